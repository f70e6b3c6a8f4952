"""Step the grid a tick at a time: in its modes if it has them, or else by one dense product."""

from typing import NamedTuple

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.common.arrays import Floats, Ints, transposed
from itoagc_gym.common.compiled.decorators import helper
from itoagc_gym.common.compiled.lanes import copy, load, multiply, store
from itoagc_gym.simulation.grid import modal
from itoagc_gym.simulation.grid.motion import Motion
from itoagc_gym.simulation.rows import RowPlan, within


class Grid(NamedTuple):
    kicks: slice
    x: slice
    drive: slice
    sites: slice
    """These four follow each other, and are those of `Motion`."""
    wind: slice
    angles: slice
    frequencies: slice
    """These three are parts of x."""
    watched: slice
    """The frequency in mid-tick of each machine that has a governor to watch it."""
    ticks: int
    ticks_per_kick: int
    modes: modal.Modal
    transition: Floats
    to_watched: Floats
    next_x: slice
    """These three serve a grid without modes."""

    def starting_from(self, frequencies: Floats) -> tuple[slice, Floats]:
        """The lasting rows, and their values, that give the machines these frequencies."""
        if len(self.transition):
            return self.frequencies, frequencies
        return self.modes.frequency, frequencies @ np.linalg.inv(self.modes.to_frequencies)

    def show_in(self, rows: Floats) -> None:
        """`show`, for rows that lie along the last axis."""
        if not len(self.transition):
            rows[:, self.angles] = rows[:, self.modes.angle] @ self.modes.to_angles
            rows[:, self.frequencies] = rows[:, self.modes.frequency] @ self.modes.to_frequencies


def build_grid(case: Case, motion: Motion, watched: Ints, plan: RowPlan) -> Grid:
    plant, modes, half = case.plant, motion.modes, motion.half or motion
    states, sites = len(motion.held), plant.sites.stop - plant.sites.start
    kicks = plan.scratch(case.farms.substeps_per_sample * len(case.farms))
    wind = plan.state(plant.wind.stop)
    x = slice(wind.start, (plan.scratch if modes else plan.state)(states - plant.wind.stop).stop)
    drives = motion.held.shape[1] - states - sites
    none = np.empty((0, 0))
    return Grid(
        kicks=kicks,
        x=x,
        drive=plan.state(drives),
        sites=plan.state(sites),
        wind=wind,
        angles=within(x, plant.angles),
        frequencies=within(x, plant.frequencies),
        watched=plan.scratch(len(watched)),
        ticks=motion.ticks,
        ticks_per_kick=motion.ticks_per_kick,
        modes=modal.build_modal(
            modes, half.modes if modes and motion.half else None, watched, drives, plan
        ),
        transition=none if modes else transposed(np.hstack([motion.kicked, motion.held])),
        to_watched=none if modes else transposed(half.held[plant.frequencies][watched]),
        next_x=plan.scratch(0 if modes else states),
    )


@helper
def begin_tick(grid: Grid, rows: Floats, tick: int) -> None:
    """Add a kick if one is due, and predict the watched frequencies under the last tick's drive."""
    if tick == 0 and not len(grid.transition):
        multiply(rows[grid.sites], grid.modes.site_forces, rows[grid.modes.by_sites])
    if not grid.ticks_per_kick:
        return
    wind, watched = rows[grid.wind], rows[grid.watched]
    if tick % grid.ticks_per_kick == grid.ticks_per_kick // 2:
        kicks = rows[grid.kicks][tick // grid.ticks_per_kick * len(wind) :]
        for farm in range(len(wind)):
            store(wind, farm, load(wind, farm) + load(kicks, farm))
    if len(grid.transition):
        multiply(rows[grid.x.start : grid.sites.stop], grid.to_watched, watched)
    else:
        modal.look_ahead(grid.modes, rows, wind, watched)


@helper
def end_tick(grid: Grid, rows: Floats) -> None:
    first = grid.x.start if grid.ticks_per_kick else grid.kicks.start
    if len(grid.transition):
        multiply(rows[first : grid.sites.stop], grid.transition, rows[grid.next_x])
        copy(rows[grid.next_x], rows[grid.x])
    else:
        multiply(rows[grid.drive], grid.modes.drive_forces, rows[grid.modes.by_drive])
        modal.advance(grid.modes, rows, rows[first : grid.wind.stop], rows[grid.wind])


@helper
def show(grid: Grid, rows: Floats) -> None:
    """Bring x up to date, for the stages that read it."""
    if not len(grid.transition):
        modal.show(grid.modes, rows, rows[grid.angles], rows[grid.frequencies])
