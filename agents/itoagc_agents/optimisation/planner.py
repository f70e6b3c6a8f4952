"""Solve a whole horizon's convex program by adding its limits as they are broken.

    minimise    |v|² + |g|²
    subject to  lower ≤ mean(v) − below(g)  and  mean(v) + above(g) ≤ upper,  each output and step

v moves the mean set-points away from the unlimited optimum, and g does so for the gains on the
wind. The margins are convex in g, so a broken limit enters as its tangent plane. Every round solves
a relaxation, and so the first answer that holds every limit is the whole program's optimum.
"""

import logging
import warnings
from contextlib import suppress

import numpy as np

from itoagc_agents.optimisation.conflict import doubt, name_conflict
from itoagc_agents.optimisation.horizon import Horizon, require_room_for_planes
from itoagc_agents.optimisation.interior import UnfinishedError
from itoagc_agents.optimisation.plan import Effort, Plan
from itoagc_agents.optimisation.search import NEW_PLANES, Search
from itoagc_agents.optimisation.spread import Spread
from itoagc_gym import InfeasibleError, InputWarning
from itoagc_gym.common.arrays import Floats
from itoagc_gym.linear.model import StepModel
from itoagc_gym.simulation.seeds import require_count

__all__ = ["Effort", "Planner"]

_MOST_ROUNDS = 400
_MOST_WORK = 8e11  # planes² × variables, over the rounds that have many planes: some minutes
_log = logging.getLogger(__name__)


class Planner:
    """The program for one mean drive. `solve` can be called with one spread after another.

    `max_rounds` replaces both of the usual bounds, on rounds and on their arithmetic.
    """

    def __init__(self, model: StepModel, drive: Floats, max_rounds: int | None = None) -> None:
        if max_rounds is not None:
            require_count("max_rounds", max_rounds)
        require_room_for_planes(model, NEW_PLANES)
        self._horizon, self._max_rounds = Horizon(model, drive), max_rounds or _MOST_ROUNDS
        self._most_work = np.inf if max_rounds else _MOST_WORK

    def solve(self, who: str, remedy: str, spread: Spread | None = None) -> Plan:
        """If the work reaches its bound, it gives the plan so far that breaks the limits least."""
        search, model = Search(self._horizon, spread), self._horizon.model
        work = 0.0
        with suppress(UnfinishedError):
            while not search.is_done:
                work += search.next_work()
                if is_spent := search.rounds >= self._max_rounds or work > self._most_work:
                    break
                _log.info("round %d, %d limits broken", search.rounds, search.broken_count)
                if not search.advance():
                    conflict = name_conflict(model, search.planes)
                    raise InfeasibleError(f"{who} cannot hold {conflict}. {remedy}{doubt(model)}")
        if not search.is_done:
            search.measure()
            more = " Or set max_rounds higher, which may take hours." if is_spent else ""
            warnings.warn(
                f"{who} stopped unfinished in round {search.rounds}, as it can where very many "
                f"limits bind or can only just be held. Its plan is up to {search.best.excess:.2%} "
                f"past a limit. {remedy}{more}",
                InputWarning,
                stacklevel=1,
            )
        return search.plan()
