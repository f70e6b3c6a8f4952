"""The telemetry's stage: what noise, lost scans and frozen meters make of the true readings."""

import math
from typing import NamedTuple

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.case.observation import Layout, meter_noise
from itoagc_gym.common.arrays import Floats, Records, records
from itoagc_gym.common.compiled.decorators import helper
from itoagc_gym.common.compiled.lane_type import above
from itoagc_gym.common.compiled.lanes import clip, episode, load, store, width
from itoagc_gym.common.compiled.pcg64 import Words, next_uniform
from itoagc_gym.simulation.normals import standard_normal
from itoagc_gym.simulation.rows import RowPlan, numbers, within


class Telemetry(NamedTuple):
    """It works on the observation's rows, in their scales. With none, it has no meter."""

    seen: slice
    ace: slice
    seen_integral: slice
    flag: slice
    """These three are parts of `seen`."""
    meters: Records
    """Each one's `entry` of the observation, its `noise`, and whether it `freezes`."""
    ranges: Records
    normals: slice
    chances: slice
    """A uniform number for each meter's freezing, and one for the scan's loss."""
    held: slice
    frozen: slice
    """For each meter, its last reading, and for how many more scans it will repeat it."""
    integral: slice
    per_scan: float
    """What a scan of the ACE adds to its integral."""
    lost_share: float
    freeze_chance: float
    freeze_scans: float


def build_telemetry(case: Case, layout: Layout, seen: slice, plan: RowPlan) -> Telemetry:
    settings, step_s, parts = case.settings.telemetry, case.settings.time.step_s, layout.slices
    noise, freezes = meter_noise(case) if settings.is_on else {}, settings.freezes
    entries = numbers(slice(0, 0), *(parts[name] for name in noise))
    stds = np.concatenate([np.empty(0), *noise.values()]) / layout.scale[entries]
    can_freeze = ~np.isin(entries, numbers(parts.get("charge", slice(0, 0))))
    ranges = np.empty((0, 2)) if layout.ranges is None else layout.ranges
    ace_scale, integral_scale = (layout.scale[parts[name]][0] for name in ("ace", "ace_integral"))
    return Telemetry(
        seen=seen,
        ace=within(seen, parts["ace"]),
        seen_integral=within(seen, parts["ace_integral"]),
        flag=within(seen, parts.get("lost", slice(0, 0))),
        meters=records(entry=entries, noise=stds, freezes=can_freeze),
        ranges=records(low=ranges[:, 0], high=ranges[:, 1]),
        normals=plan.scratch(len(entries)),
        chances=plan.scratch(len(entries) + 1),
        held=plan.state(len(entries)),
        frozen=plan.state(len(entries)),
        integral=plan.state(len(case.areas) if settings.is_on else 0),
        per_scan=float(step_s * ace_scale / integral_scale),
        lost_share=settings.lost_scans,
        freeze_chance=-math.expm1(-step_s / freezes.mean_interval_s) if freezes else 0.0,
        freeze_scans=float(math.ceil(freezes.duration_s / step_s)) if freezes else 0.0,
    )


@helper
def scan(telemetry: Telemetry, rows: Floats, generators: Words, tile: int, step: int) -> None:
    """The first scan of an episode is never lost, since there is no value that could stand."""
    if not len(telemetry.meters):
        return
    seen, held, frozen = rows[telemetry.seen], rows[telemetry.held], rows[telemetry.frozen]
    normals, chances, is_later = rows[telemetry.normals], rows[telemetry.chances], step > 0
    _draw(generators[tile * width(rows) :][: width(rows)], normals, chances)
    lost = above(telemetry.lost_share * is_later, load(chances, len(held)))
    for index in range(len(held)):
        meter = telemetry.meters[index]
        begins = above(telemetry.freeze_chance * is_later * meter["freezes"], load(chances, index))
        left = max(load(frozen, index) - 1.0, begins * telemetry.freeze_scans)
        stands = max(lost, above(left, 0.0))
        fresh = load(seen, meter["entry"]) + meter["noise"] * load(normals, index)
        reading = stands * load(held, index) + (1.0 - stands) * fresh
        store(frozen, index, left)
        store(held, index, reading)
        store(seen, meter["entry"], reading)
    store(rows[telemetry.flag], 0, lost)
    _stop_at_ranges(telemetry.ranges, seen)

    # The control room sums its own scans: the true integral would tell what the meters hide.
    ace, integral = rows[telemetry.ace], rows[telemetry.integral]
    for area in range(len(integral)):
        total = load(integral, area) + telemetry.per_scan * is_later * load(ace, area)
        store(integral, area, total)
        store(rows[telemetry.seen_integral], area, total)
    _stop_at_ranges(telemetry.ranges, seen)


@helper
def _draw(generators: Words, normals: Floats, chances: Floats) -> None:
    """The same numbers whatever the settings, so that one fault does not move another."""
    for lane in range(len(generators)):
        own_normals, own_chances = episode(normals, lane), episode(chances, lane)
        for row in range(len(normals)):
            store(own_normals, row, standard_normal(generators[lane]))
        for row in range(len(chances)):
            store(own_chances, row, next_uniform(generators[lane]))


@helper
def _stop_at_ranges(ranges: Records, seen: Floats) -> None:
    for entry in range(len(ranges)):
        store(seen, entry, clip(load(seen, entry), ranges[entry]["low"], ranges[entry]["high"]))
