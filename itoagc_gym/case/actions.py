"""What a policy may send: the action's entries, and the set-points that follow from them."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.common.arrays import Ints, Records, records
from itoagc_gym.common.errors import InputError, suggest

ActionMode = Literal["generators", "areas", "dispatch"]


def require_mode(kind: str, mode: str, modes: Sequence[str]) -> None:
    if mode not in modes:
        raise InputError(f"There is no {kind} mode {mode!r}. {suggest(str(mode), modes)}")


def action_columns(case: Case, mode: str) -> tuple[Ints, int]:
    """The entry of the action that each unit follows, and the action's size."""
    require_mode("action", mode, get_args(ActionMode))
    if mode == "generators":
        return np.arange(len(case.units)), len(case.units)
    return case.units.area, len(case.areas)


def dispatch_lines(case: Case) -> Records:
    """How action="dispatch" shares an area's power, which is its entry times its whole reserve.

    The cost is the sum of the set-points' squares, so it is least when all units that are not at a
    limit have one level. With the k nearest limits reached, that level is the line

        slope · entry − offset = (power − the sum of those k limits) / (units − k)

    The true level is the largest of an area's lines going up, and the least going down.
    """
    area, bounds = case.units.area, case.bounds
    slope, offsets = np.empty(len(area)), np.empty((len(area), 2))
    for members in (np.flatnonzero(area == each) for each in np.unique(area)):
        free = np.arange(len(members), 0, -1)
        limits = np.sort(np.abs(bounds.setpoint[members]), axis=0) * [-1.0, 1.0]
        slope[members] = bounds.reserve[members].sum() / free
        offsets[members] = (np.cumsum(limits, axis=0) - limits) / free[:, None]
    return records(area=area, slope=slope, lower_offset=offsets[:, 0], upper_offset=offsets[:, 1])
