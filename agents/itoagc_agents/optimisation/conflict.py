"""Tell a user which limits a planner cannot hold."""

from contextlib import suppress

import numpy as np

from itoagc_agents.optimisation import qp
from itoagc_agents.optimisation.interior import UnfinishedError
from itoagc_agents.optimisation.planes import Planes
from itoagc_gym.linear.model import StepModel

_FEW_PLANES = 512
_WIDEST_WEIGHTS = 1e6


def name_conflict(model: StepModel, planes: Planes) -> str:
    """The limit that the best attempt breaks most, and the other kinds that it trades with."""
    multipliers = planes.multipliers  # of the last round: a conflict has already swollen them
    if len(multipliers) <= _FEW_PLANES:
        none_hard = np.zeros(len(multipliers), bool)
        with suppress(UnfinishedError):
            multipliers = qp.break_least(planes.gram, planes.bounds, none_hard, multipliers > 0)
    involved = np.argsort(-multipliers)[: np.sum(multipliers > 1e-4 * multipliers.max())]
    by_kind: dict[str, str] = {}
    for side, step, row in planes.origins[involved]:
        kind = next(name for name, rows in model.rows.items() if row in rows)
        if kind not in by_kind:
            by_kind[kind] = model.describe_limit(step, row, 2 * side - 1)
    first, *others = by_kind.values()
    return first + (f", together with {' and '.join(others)}" if others else "")


def doubt(model: StepModel) -> str:
    """A sentence to add where rounding, and not the limits, may be at fault."""
    weight = model.case.settings.objective
    if max(weight.ace, weight.terminal_ace) <= _WIDEST_WEIGHTS * weight.control:
        return ""
    return " The solver may also lack the precision for so small an objective.control: raise it."
