"""A tick in the swing modes, each of which moves by itself. `case/modes.py` finds them."""

from typing import NamedTuple

import numpy as np

from itoagc_gym.case.modes import Modes
from itoagc_gym.common.arrays import Floats, Ints, transposed
from itoagc_gym.common.compiled.decorators import helper
from itoagc_gym.common.compiled.lanes import copy, load, multiply, store, width
from itoagc_gym.simulation.rows import RowPlan


class Modal(NamedTuple):
    """Matrices are transposed, as `multiply` takes them."""

    angle: slice
    frequency: slice
    by_drive: slice
    by_sites: slice
    """Each mode's angle and frequency, and the two parts of its force."""
    push: slice
    """What the kicks and the wind make of the next [wind, angle, frequency]."""
    ahead: slice
    """The wind, then each mode's frequency in half a tick."""
    next_angle: Floats
    next_frequency: Floats
    mid_frequency: Floats
    """These three are (3, modes): the factors of each mode's angle, frequency and force."""
    drive_forces: Floats
    site_forces: Floats
    pushes: Floats
    shares: Floats
    timing: Floats
    to_angles: Floats
    to_frequencies: Floats
    to_watched: Floats


class Now(NamedTuple):
    """The first four of those, as the rows themselves."""

    angle: Floats
    frequency: Floats
    by_drive: Floats
    by_sites: Floats


def build_modal(
    modes: Modes | None, half: Modes | None, watched: Ints, drives: int, plan: RowPlan
) -> Modal:
    """With no modes, one that has no row."""
    modes = modes or Modes.empty()
    lasting, half = plan.state if half else plan.scratch, half or modes
    count, farms = modes.shares.shape
    shapes, by_wind = half.frequencies[watched[:count]], half.pushes[farms + count :, :farms]
    return Modal(
        angle=plan.state(count),
        frequency=plan.state(count),
        by_drive=lasting(count),
        by_sites=plan.scratch(count),
        push=plan.scratch(farms + 2 * count),
        ahead=plan.scratch(farms + count),
        next_angle=transposed(modes.swings[:, 0]),
        next_frequency=transposed(modes.swings[:, 1]),
        mid_frequency=transposed(half.swings[:, 1]),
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
    now = Now(rows[modal.angle], rows[modal.frequency], rows[modal.by_drive], rows[modal.by_sites])
    ahead = rows[modal.ahead]
    copy(wind, ahead)
    frequency = ahead[len(wind) :]
    for mode in range(len(frequency)):
        store(frequency, mode, _follow(modal.mid_frequency, now, mode))
    multiply(ahead, modal.to_watched, watched)


@helper
def advance(modal: Modal, rows: Floats, kicks_and_wind: Floats, wind: Floats) -> None:
    now = Now(rows[modal.angle], rows[modal.frequency], rows[modal.by_drive], rows[modal.by_sites])
    farms, modes = len(wind), len(now.angle)
    # For one episode, a dense product vectorises and the shorter sum does not.
    if len(modal.timing) and width(rows) > 1:
        for mode in range(modes):
            on_angle, on_frequency = _push_by_shares(modal, kicks_and_wind, mode)
            _swing(modal, now, mode, on_angle, on_frequency)
        for farm in range(farms):
            after = 0.0
            for row in range(farm, len(kicks_and_wind), farms):
                after += modal.pushes[row, farm] * load(kicks_and_wind, row)
            store(wind, farm, after)
        return
    push = rows[modal.push]
    multiply(kicks_and_wind, modal.pushes, push)
    copy(push[:farms], wind)
    on_angles, on_frequencies = push[farms:], push[farms + modes :]
    for mode in range(modes):
        _swing(modal, now, mode, load(on_angles, mode), load(on_frequencies, mode))


@helper
def show(modal: Modal, rows: Floats, angles: Floats, frequencies: Floats) -> None:
    """The machines' angles and frequencies, from the modes'."""
    multiply(rows[modal.angle], modal.to_angles, angles)
    multiply(rows[modal.frequency], modal.to_frequencies, frequencies)


@helper
def _follow(factors: Floats, now: Now, mode: int) -> float:
    """What a mode's angle, frequency and force lead to."""
    force = load(now.by_drive, mode) + load(now.by_sites, mode)
    own = factors[0, mode] * load(now.angle, mode) + factors[1, mode] * load(now.frequency, mode)
    result: float = own + factors[2, mode] * force
    return result


@helper
def _swing(modal: Modal, now: Now, mode: int, on_angle: float, on_frequency: float) -> None:
    angle = _follow(modal.next_angle, now, mode) + on_angle
    frequency = _follow(modal.next_frequency, now, mode) + on_frequency
    store(now.angle, mode, angle)
    store(now.frequency, mode, frequency)


@helper
def _push_by_shares(modal: Modal, kicks_and_wind: Floats, mode: int) -> tuple[float, float]:
    """This mode's part of the product with `pushes`, in two thirds of the arithmetic."""
    shares, timing, angle, frequency = modal.shares[mode], modal.timing[mode], 0.0, 0.0
    for time in range(len(timing)):
        force = 0.0
        for farm in range(len(shares)):
            force += shares[farm] * load(kicks_and_wind, time * len(shares) + farm)
        angle += timing[time, 0] * force
        frequency += timing[time, 1] * force
    return angle, frequency
