"""A model's limits as a planner holds them."""

from dataclasses import dataclass

import numpy as np

from itoagc_gym.common.arrays import Bools, Floats, Ints
from itoagc_gym.linear.model import StepModel

HAIR = 1e-5
"""Plans stay this share inside each limit, since observations and actions pass through float32."""
SOLVED = HAIR / 2


@dataclass(frozen=True, eq=False)
class PlanningLimits:
    """One value for each output of a step."""

    lower: Floats
    upper: Floats
    size: Floats
    """The unit in which an excess is measured."""
    is_range: Bools
    """The action's range and its ramps, which no plan can exceed."""

    @classmethod
    def of(cls, model: StepModel) -> "PlanningLimits":
        lower, upper = model.limits()
        size = np.where(np.isfinite(upper), np.maximum(-lower, upper), 1.0)
        own = [model.rows[name] for name in ("setpoint_mw", "move_mw") if name in model.rows]
        is_range = np.isin(np.arange(len(size)), own)
        return cls(lower + HAIR * size, upper - HAIR * size, size, is_range)


def worst_broken(excess: Floats, most: int) -> Ints:
    """The flat positions of up to `most` limits that are exceeded, the worst of them."""
    broken = np.flatnonzero(excess > SOLVED)
    # An output at rest holds a limit of zero, even if no set-point can move it a hair inside.
    broken = broken[np.abs(excess.ravel()[broken] - HAIR) > 1e-12 * HAIR]
    if len(broken) <= most:
        return broken
    return broken[np.argpartition(-excess.ravel()[broken], most)[:most]]
