"""The command's stage: from an action to the set-points that reach the units, ramped and late."""

from typing import NamedTuple

import numpy as np

from itoagc_gym.case.actions import action_columns, dispatch_lines
from itoagc_gym.case.case import Case
from itoagc_gym.common.arrays import Floats, Ints, Records, records
from itoagc_gym.common.compiled.decorators import helper
from itoagc_gym.common.compiled.lane_type import above
from itoagc_gym.common.compiled.lanes import clip, copy, from_episodes, load, store
from itoagc_gym.simulation.rows import RowPlan


class Command(NamedTuple):
    action: slice
    clipped: slice
    """One row: whether the step's action was out of range."""
    sent: slice
    """The set-points of this step, then those of each step before that still matter."""
    latest: slice
    """The first part of `sent`."""
    acting: slice
    units: Records
    """Each unit's set-point is `gain` times its `entry` of the action, from `lower` to `upper`, and
    within `ramp` of its last."""
    sharing: Records
    """Under action="dispatch", the lines of `dispatch_lines`. Otherwise empty."""
    level: slice
    ages: Ints
    """For each sample of a step, how many steps ago the set-point that acts was sent."""


def build_command(case: Case, mode: str, plan: RowPlan, acting: slice) -> Command:
    entry, entries = action_columns(case, mode)
    reserve, is_dispatch = case.bounds.reserve, mode == "dispatch"
    lower, upper = case.bounds.setpoint.T if is_dispatch else (-reserve, reserve)
    gain = np.ones(len(entry)) if is_dispatch else reserve
    action, lines = plan.scratch(entries), dispatch_lines(case)
    sent = plan.state((case.queue_length + 1) * len(entry))
    return Command(
        action=action,
        clipped=plan.state(1),
        sent=sent,
        latest=slice(sent.start, sent.start + len(entry)),
        acting=acting,
        units=records(entry=entry, gain=gain, lower=lower, upper=upper, ramp=case.units.ramp),
        sharing=lines if is_dispatch else lines[:0],
        level=plan.scratch(entries) if is_dispatch else action,
        ages=np.array(case.setpoint_ages),
    )


@helper
def send(command: Command, rows: Floats, actions: Floats, tile: int) -> None:
    """Begin a step: queue the set-points that its action asks for."""
    action, sent, count = rows[command.action], rows[command.sent], len(command.units)
    from_episodes(actions, tile, action)
    reach = 0.0
    for entry in range(len(action)):
        reach = max(reach, load(action, entry) * load(action, entry))
    store(rows[command.clipped], 0, above(reach, 1.0))

    level = rows[command.level]
    if len(command.sharing):
        _share(command.sharing, action, level)
    for first in range(len(sent) - count, 0, -count):
        copy(sent[first - count : first], sent[first:])
    for index in range(count):
        unit, last = command.units[index], load(sent, index)
        wanted = clip(load(level, unit["entry"]) * unit["gain"], unit["lower"], unit["upper"])
        store(sent, index, clip(wanted, last - unit["ramp"], last + unit["ramp"]))


@helper
def deliver(command: Command, rows: Floats, sample: int) -> None:
    """Pass on the set-points that are due at this sample of the step."""
    count = len(command.units)
    copy(rows[command.sent][command.ages[sample] * count :][:count], rows[command.acting])


@helper
def _share(lines: Records, action: Floats, level: Floats) -> None:
    for area in range(len(action)):
        entry, up, down = clip(load(action, area), -1.0, 1.0), 0.0, 0.0
        for index in range(len(lines)):
            line = lines[index]
            if line["area"] == area:
                up = max(up, entry * line["slope"] - line["upper_offset"])
                down = min(down, entry * line["slope"] - line["lower_offset"])
        store(level, area, up + down)
