"""A tick in the swing modes, each of which moves by itself. `case/modes.py` finds them."""

from typing import NamedTuple

import numpy as np

from itoagc_gym.case.modes import Modes
from itoagc_gym.common.arrays import Floats, Ints, Records, records, transposed
from itoagc_gym.common.compiled.decorators import helper
from itoagc_gym.common.compiled.lanes import copy, load, multiply, store, width
from itoagc_gym.simulation.rows import RowPlan


class Modal(NamedTuple):
    """Matrices are transposed, as `multiply` takes them."""

    angle: slice
    frequency: slice
    drive_force: slice
    site_force: slice
    """These four have a row for each mode."""
    push: slice
    """What the kicks and the wind make of the next [wind, angle, frequency]."""
    ahead: slice
    """The wind, then each mode's frequency in half a tick."""
    swings: Records
    """The factors that give each mode's next angle, next frequency and mid-tick frequency."""
    drive_forces: Floats
    site_forces: Floats
    pushes: Floats
    shares: Floats
    timing: Floats
    to_angles: Floats
    to_frequencies: Floats
    to_watched: Floats


def build_modal(
    modes: Modes | None, half: Modes | None, watched: Ints, drives: int, plan: RowPlan
) -> Modal:
    """With no modes, one that has no row."""
    modes = modes or Modes.empty()
    lasting, half = plan.state if half else plan.scratch, half or modes
    count, farms = modes.shares.shape
    shapes, by_wind = half.frequencies[watched[:count]], half.pushes[farms + count :, :farms]
    factors = {"angle": modes.swings[:, 0], "frequency": modes.swings[:, 1]}
    factors["ahead"] = half.swings[:, 1]
    sources = tuple(enumerate(("angle", "frequency", "force")))
    return Modal(
        angle=plan.state(count),
        frequency=plan.state(count),
        drive_force=lasting(count),
        site_force=plan.scratch(count),
        push=plan.scratch(farms + 2 * count),
        ahead=plan.scratch(farms + count),
        swings=records(
            **{f"{to}_by_{by}": factors[to][:, i] for to in factors for i, by in sources}
        ),
        drive_forces=transposed(modes.forces[:, :drives]),
        site_forces=transposed(modes.forces[:, drives:]),
        pushes=transposed(modes.pushes),
        shares=np.ascontiguousarray(modes.shares),
        timing=np.empty((0, 0, 2)) if modes.timing is None else np.ascontiguousarray(modes.timing),
        to_angles=transposed(modes.angles),
        to_frequencies=transposed(modes.frequencies),
        to_watched=transposed(np.hstack([shapes @ by_wind, shapes])),
    )


@helper
def look_ahead(modal: Modal, rows: Floats, wind: Floats, watched: Floats) -> None:
    """The watched frequencies in half a tick, if the last forces stay."""
    angle, frequency = rows[modal.angle], rows[modal.frequency]
    by_drive, by_sites = rows[modal.drive_force], rows[modal.site_force]
    ahead = rows[modal.ahead]
    copy(wind, ahead)
    for mode in range(len(angle)):
        swing = modal.swings[mode]
        value = swing["ahead_by_angle"] * load(angle, mode)
        value += swing["ahead_by_frequency"] * load(frequency, mode)
        value += swing["ahead_by_force"] * (load(by_drive, mode) + load(by_sites, mode))
        store(ahead, len(wind) + mode, value)
    multiply(ahead, modal.to_watched, watched)


@helper
def advance(modal: Modal, rows: Floats, kicks_and_wind: Floats, wind: Floats) -> None:
    angle, frequency = rows[modal.angle], rows[modal.frequency]
    by_drive, by_sites = rows[modal.drive_force], rows[modal.site_force]
    push, farms, modes = rows[modal.push], len(wind), len(angle)
    # For one episode, a dense product vectorises and the shorter sum does not.
    if len(modal.timing) and width(rows) > 1:
        _push_by_shares(modal, kicks_and_wind, push)
    else:
        multiply(kicks_and_wind, modal.pushes, push)
    copy(push[:farms], wind)
    for mode in range(modes):
        swing = modal.swings[mode]
        a, f, p = (
            load(angle, mode),
            load(frequency, mode),
            load(by_drive, mode) + load(by_sites, mode),
        )
        next_a = swing["angle_by_angle"] * a + swing["angle_by_frequency"] * f
        next_f = swing["frequency_by_angle"] * a + swing["frequency_by_frequency"] * f
        next_a += swing["angle_by_force"] * p + load(push, farms + mode)
        next_f += swing["frequency_by_force"] * p + load(push, farms + modes + mode)
        store(angle, mode, next_a)
        store(frequency, mode, next_f)


@helper
def show(modal: Modal, rows: Floats, angles: Floats, frequencies: Floats) -> None:
    """The machines' angles and frequencies, from the modes'."""
    multiply(rows[modal.angle], modal.to_angles, angles)
    multiply(rows[modal.frequency], modal.to_frequencies, frequencies)


@helper
def _push_by_shares(modal: Modal, kicks_and_wind: Floats, push: Floats) -> None:
    """The product with `pushes`, in two thirds of the arithmetic."""
    (modes, farms), times = modal.shares.shape, modal.timing.shape[1]
    for farm in range(farms):
        wind = 0.0
        for row in range(farm, times * farms, farms):
            wind += modal.pushes[row, farm] * load(kicks_and_wind, row)
        store(push, farm, wind)
    for mode in range(modes):
        shares, timing, angle, frequency = modal.shares[mode], modal.timing[mode], 0.0, 0.0
        for time in range(times):
            force = 0.0
            for farm in range(farms):
                force += shares[farm] * load(kicks_and_wind, time * farms + farm)
            angle += timing[time, 0] * force
            frequency += timing[time, 1] * force
        store(push, farms + mode, angle)
        store(push, farms + modes + mode, frequency)
