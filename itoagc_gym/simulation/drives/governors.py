"""Governors with a dead band, a ramp-rate limit and output limits.

    banded = f − clip(f, ±dead band)
    Tg d(valve)/dt = command − valve, with the valve held inside the output limits
    d(turbine)/dt = clip((valve − turbine) / Tt, ±ramp)

Each unit's `Diagram` is the linear rest: its command and its power, and any states of its own.
Over each short tick the governors see the frequency predicted for its middle, and the rotors get
their mean power: second order.
"""

from typing import NamedTuple

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.common.arrays import Floats, Ints, Records, records
from itoagc_gym.common.compiled.decorators import helper
from itoagc_gym.common.compiled.lane_type import above
from itoagc_gym.common.compiled.lanes import clip, copy, load, store
from itoagc_gym.simulation.drives.diagrams import Signals, Wiring, build_wiring
from itoagc_gym.simulation.grid.stage import Grid
from itoagc_gym.simulation.product import compute
from itoagc_gym.simulation.rows import RowPlan, numbers


class Units(NamedTuple):
    """An array for each constant, not one table: so the loop over them vectorises for one env."""

    lower: Floats
    upper: Floats
    ramp: Floats
    """In a tick."""
    valve_left: Floats
    valve_mean: Floats
    turbine_left: Floats
    turbine_mean: Floats
    """These four are those of `_lag_factors`."""


class Governors(NamedTuple):
    """On a linear plant they are part of the grid's matrices, and this has no unit."""

    signals: Signals
    wiring: Wiring
    units: Units
    watchers: Records
    """Each unit that has a governor: its dead band, its frequency's row, and its area."""
    response: slice
    """The share of their stated response that each area's governors give, if it is hidden."""
    instant: Ints
    """The units with no lag and no ramp."""


def longest_tick_s(case: Case) -> float:
    """Short beside the fastest swing, lag, droop and block. A linear plant needs no ticks."""
    plant, fleet = case.plant, case.fleet
    if fleet.is_linear:
        return np.inf
    rotors = plant.frequencies.stop
    fastest = np.abs(np.linalg.eigvals(plant.swing[:rotors, :rotors]).imag).max()
    lags_s = np.append(fleet.governor_lag_s, fleet.turbine_lag_s)
    inertia = np.bincount(plant.machine_of_generator, fleet.inertia)[plant.machine_of_generator]
    droop_rate = (fleet.governor / np.where(fleet.inertia > 0, fleet.inertia, inertia)).max()
    blocks = np.abs(np.diag(plant.derivative)[plant.blocks]) / 2
    return float(1 / max(10.0, fastest / 1.2, 4 * droop_rate, *(2 / lags_s[lags_s > 0]), *blocks))


def stepped(case: Case) -> tuple[Ints, Ints]:
    """The generators whose power the ticks move, and those of them that have a governor."""
    fleet = case.fleet
    has_governor = (fleet.governor != 0) | [not diagram.is_plain for diagram in fleet.diagrams]
    moves = has_governor.copy()
    moves[case.units.generator] = True
    moves[[diagram.second for diagram in fleet.diagrams if diagram.second is not None]] = True
    is_stepped = not fleet.is_linear
    return np.flatnonzero(moves & is_stepped), np.flatnonzero(has_governor & is_stepped)


def build_governors(
    case: Case, grid: Grid, setpoints: slice, response: slice, plan: RowPlan
) -> Governors:
    fleet, (moving, watchers) = case.fleet, stepped(case)
    tick_s = case.settings.time.sample_interval_s / grid.ticks
    signals, wiring = build_wiring(case, moving, watchers, tick_s, grid, setpoints, plan)
    units = Units(
        fleet.output[moving, 0],
        fleet.output[moving, 1],
        fleet.ramp_per_s[moving] * tick_s,
        *_lag_factors(fleet.governor_lag_s[moving], tick_s),
        *_lag_factors(fleet.turbine_lag_s[moving], tick_s),
    )
    at_end = numbers(grid.frequencies)[case.plant.machine_of_generator[watchers]]
    area = case.areas.of_generator[watchers]
    is_instant = (fleet.governor_lag_s + fleet.turbine_lag_s == 0) & np.isinf(fleet.ramp_per_s)
    return Governors(
        signals=signals,
        wiring=wiring,
        units=units,
        watchers=records(band_hz=fleet.dead_band_hz[watchers], row_at_end=at_end, area=area),
        response=response,
        instant=np.flatnonzero(is_instant[moving]),
    )


def _lag_factors(lag_s: Floats, tick_s: float) -> tuple[Floats, Floats]:
    """What is left of a lag's error at the end of a tick, and on average over it."""
    with np.errstate(divide="ignore"):
        left = np.exp(-tick_s / lag_s)
    return left, lag_s / tick_s * (1 - left)


@helper
def govern(governors: Governors, rows: Floats) -> None:
    """One tick, which ends with each unit's mean power in the grid's drive."""
    if not len(governors.units.ramp):
        return
    signals, wiring = governors.signals, governors.wiring
    _apply_dead_bands(governors, rows)
    compute(wiring.command_in_mid_tick, rows)
    _move_valves_and_turbines(governors.units, signals, rows)
    compute(wiring.mean_power, rows)
    compute(wiring.next_blocks, rows)
    copy(rows[wiring.next_blocks.result], rows[signals.blocks])


@helper
def settle(governors: Governors, rows: Floats) -> None:
    """Each unit's power at the sample's end. An instant one follows the frequency of that time."""
    signals = governors.signals
    if len(governors.instant):
        for index in range(len(governors.watchers)):
            at_end = load(rows, governors.watchers[index]["row_at_end"])
            store(rows[signals.frequency], index, at_end)
        _apply_dead_bands(governors, rows)
        compute(governors.wiring.command, rows)
        for index in governors.instant:
            wanted = load(rows[signals.command], index)
            power = clip(wanted, governors.units.lower[index], governors.units.upper[index])
            store(rows[signals.turbine], index, power)
    compute(governors.wiring.power, rows)


@helper
def _apply_dead_bands(governors: Governors, rows: Floats) -> None:
    frequency, banded = rows[governors.signals.frequency], rows[governors.signals.banded]
    response = rows[governors.response]
    for index in range(len(banded)):
        watcher, f = governors.watchers[index], load(frequency, index)
        beyond = f - clip(f, -watcher["band_hz"], watcher["band_hz"])
        store(banded, index, beyond * load(response, watcher["area"]) if len(response) else beyond)


@helper
def _move_valves_and_turbines(units: Units, signals: Signals, rows: Floats) -> None:
    commands, valves, turbines = rows[signals.command], rows[signals.valve], rows[signals.turbine]
    mean_valves, mean_turbines = rows[signals.mean_valve], rows[signals.mean_turbine]
    for index in range(len(commands)):
        lower, upper, ramp = units.lower[index], units.upper[index], units.ramp[index]
        command, before = load(commands, index), load(turbines, index)
        error = load(valves, index) - command
        valve = clip(command + error * units.valve_left[index], lower, upper)
        flow = clip(command + error * units.valve_mean[index], lower, upper)

        gap, has_lag = before - flow, units.turbine_mean[index] > 0
        lagged = flow + gap * units.turbine_left[index]
        free = (lagged if has_lag else valve) - before
        change, on_ramp = clip(free, -ramp, ramp), above(max(free, 0.0 - free), ramp)
        mean = flow + gap * units.turbine_mean[index]
        store(valves, index, valve)
        store(turbines, index, before + change)
        store(mean_valves, index, flow)
        store(mean_turbines, index, mean + on_ramp * (before + 0.5 * change - mean))
