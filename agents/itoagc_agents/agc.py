"""AGC as utilities run it: filtered ACE, PI, sharing within ramps, and batteries on the rest."""

from typing import Any

import numpy as np

from itoagc_agents.agc_law import Law, Tuning
from itoagc_agents.agc_search import search
from itoagc_agents.policy import Policy
from itoagc_agents.turns import Turn, recall, require_turn, steps_done
from itoagc_gym import Case, CaseSource, InputError, load_case
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import suggest
from itoagc_gym.simulation.seeds import require_count

_CONTROL_ROOM = Tuning(
    kp=np.array([0.54, 0.038, 0.051]),
    ki=np.array([0.072, 0.038, 0.031]),
    filter_s=np.array([0.076, 1.1, 9.2]),
    dead_band_mw=np.array([0.34, 0.099, 0.29]),
    follow_s=np.array([4.1, 7.0, 0.35]),
    recharge_s=np.array([3500.0, 13_000.0, 100_000.0]),
    windup_s=np.array([0.64, 5.8, 1.3]),
)
"""To two digits, `search(preset, Tuning(ki=0.025), episodes=64, rounds=60)`."""


class AGC(Policy):
    """`settings` are any of `Tuning`'s. With none, it searches for them all, unless the case is
    `ieee118-control-room`, for which the search has been made.

    It has a memory. Give it each step's observation in turn, with each episode in its own row.
    """

    def __init__(self, case: CaseSource, **settings: Any) -> None:
        super().__init__(case, "generators", "operator")
        given = {name: self._checked(name, value) for name, value in settings.items()}
        is_known = _is_the_control_room(self.case)
        usual = Tuning(ki=0.1 / self.case.settings.time.step_s)
        self.tuning = (_CONTROL_ROOM if is_known else usual)._replace(**given)
        self._law = Law(self.case)
        self._last: Turn | None = None
        if not (given or is_known):
            self.tuning = self.tuned().tuning

    def tuned(self, episodes: int = 32, rounds: int = 30) -> "AGC":
        """The AGC that a search from this one finds, with new `episodes` of tuning wind in each
        round. A zero stays zero."""
        require_count("episodes", episodes)
        require_count("rounds", rounds)
        found = search(self.case.without_replay(), self.tuning, episodes, rounds)
        return AGC(self.case, **found._asdict())

    def reset(self) -> None:
        """Forget the episodes in hand."""
        self._last = None

    def act(self, observations: Floats) -> Floats:
        steps = steps_done(observations, self._steps)
        require_turn("AGC", steps, observations, self._last)
        before = recall(steps, self._last, self._law.memory_size)
        setpoints, after = self._law.advance(self.tuning, before, observations)
        self._last = Turn(steps, observations.copy(), before, after)
        return setpoints / self.case.bounds.reserve

    def _checked(self, name: str, value: Any) -> Floats:
        if name not in Tuning._fields:
            raise InputError(f"AGC has no setting {name!r}. {suggest(name, Tuning._fields)}")
        areas = len(self.case.areas)
        try:
            result = np.array(np.broadcast_to(value, areas), float)
        except (TypeError, ValueError):
            result = np.full(1, np.nan)
        if not np.all((result >= 0) & np.isfinite(result)):
            raise InputError(
                f"{name} must be a number from zero up, or one for each of {areas} areas, not "
                f"{value!r:.60}."
            )
        return result


def _is_the_control_room(case: Case) -> bool:
    """But for its horizon and its limits, which the law does not look at."""

    def essentials(own: Case) -> dict[str, Any]:
        settings = own.to_dict()
        del settings["limits"], settings["time"]["horizon_s"]
        return settings

    has_batteries = len(case.units.batteries) > 0
    return has_batteries and essentials(case) == essentials(load_case("ieee118-control-room"))
