"""What the grid's stage steps, and in what ticks."""

import math
from dataclasses import dataclass

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.case.modes import Modes, find_modes
from itoagc_gym.case.plant import hold
from itoagc_gym.common.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Motion:
    """Over one tick, x⁺ = kicked @ kicks + held @ [x, drive, sites].

    A linear plant takes a sample in one tick. Its governors are part of x, and the set-points
    drive it. Otherwise x ends with the rotors, and the drive is each unit's mean power.
    """

    held: Floats
    kicked: Floats
    modes: Modes | None
    ticks: int = 1
    """In a sample."""
    ticks_per_kick: int = 0
    """Zero where the kicks are in `kicked`."""
    half: "Motion | None" = None
    """The same over half a tick."""


def motion_of(case: Case, longest_tick_s: float, moving: Ints) -> Motion:
    """`moving` are the generators that drive the ticks, if there are any."""
    plant, farms = case.plant, case.farms
    if math.isinf(longest_tick_s):
        return Motion(*case.sample_matrices, case.modes)
    rotors = plant.frequencies.stop
    parts = plant.swing[:, :rotors], plant.acceleration[:, moving], plant.swing[:, plant.sites]
    derivative, kicked = np.hstack(parts)[:rotors], np.empty((rotors, 0))

    def over(duration_s: float) -> tuple[Floats, Floats, Modes | None]:
        held = hold(derivative, duration_s)
        return held, kicked, find_modes(plant, held, kicked, derivative)

    # An even number, so that a kick falls between two ticks.
    per_kick = 2 * math.ceil(farms.substep_s / longest_tick_s / 2)
    tick_s, ticks = farms.substep_s / per_kick, per_kick * farms.substeps_per_sample
    return Motion(*over(tick_s), ticks, per_kick, Motion(*over(tick_s / 2)))
