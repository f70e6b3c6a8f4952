"""Batteries: each gives what it is asked for, until it is empty or full.

d(charge)/dt = −power / (η E) while it discharges, and −η power / E while it charges
"""

from typing import NamedTuple

from itoagc_gym.case.case import Case
from itoagc_gym.common.arrays import Floats, Records, records
from itoagc_gym.common.compiled.decorators import helper
from itoagc_gym.common.compiled.lanes import clip, load, store
from itoagc_gym.simulation.rows import RowPlan, within


class Batteries(NamedTuple):
    power: slice
    """It comes in as the set-point that acts, and leaves as what the battery can give of it."""
    charge: slice
    """As a share of the battery's energy."""
    cells: Records
    """The power that would take a battery from full to empty in a sample, and the reverse."""


def build_batteries(case: Case, acting: slice, plan: RowPlan) -> Batteries:
    own = case.units.batteries
    in_a_sample = own.energy / case.settings.time.sample_interval_s
    cells = records(emptying=in_a_sample * own.efficiency, filling=in_a_sample / own.efficiency)
    return Batteries(within(acting, case.units.battery_entries), plan.state(len(own)), cells)


@helper
def exchange(batteries: Batteries, rows: Floats) -> None:
    powers, charges = rows[batteries.power], rows[batteries.charge]
    for index in range(len(charges)):
        cell, charge = batteries.cells[index], load(charges, index)
        emptying, filling = cell["emptying"], cell["filling"]
        power = clip(load(powers, index), (charge - 1.0) * filling, charge * emptying)
        used = max(power, 0.0) * (1 / emptying) + min(power, 0.0) * (1 / filling)
        store(powers, index, power)
        store(charges, index, clip(charge - used, 0.0, 1.0))
