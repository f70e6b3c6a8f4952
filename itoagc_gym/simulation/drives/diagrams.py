"""The linear part of every governor, as products over the simulator's rows."""

from typing import NamedTuple

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.case.plant import hold
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.simulation.grid.stage import Grid
from itoagc_gym.simulation.product import Product, build_product
from itoagc_gym.simulation.rows import ZERO, RowPlan, numbers, within


class Signals(NamedTuple):
    blocks: slice
    """The diagrams' own states."""
    frequency: slice
    banded: slice
    """These two have a row for each unit that has a governor, and all that follow for each unit."""
    command: slice
    valve: slice
    turbine: slice
    mean_valve: slice
    mean_turbine: slice
    power: slice


class Wiring(NamedTuple):
    command_in_mid_tick: Product
    """From the valves and turbines at the tick's start."""
    mean_power: Product
    next_blocks: Product
    """These two are from their means over the tick."""
    command: Product
    power: Product


def build_wiring(
    case: Case,
    moving: Ints,
    watchers: Ints,
    tick_s: float,
    grid: Grid,
    setpoints: slice,
    plan: RowPlan,
) -> tuple[Signals, Wiring]:
    """`moving` and `watchers` are those of `governors.stepped`."""
    command, power, mid_command, mid_power, after = _matrices(case, moving, tick_s)
    states, units = len(after), len(moving)
    drive, turbine = slice(grid.drive.start, grid.drive.start + units), plan.state(units)
    # Where each unit's power is just its turbine's, the two share their rows.
    is_turbine = np.array_equal(power, np.eye(units, power.shape[1], states + 4 * units))
    computed = slice(0 if is_turbine else units)
    signals = Signals(
        blocks=plan.state(states),
        frequency=grid.watched,
        banded=plan.scratch(len(watchers)),
        command=plan.scratch(units),
        valve=plan.state(units),
        turbine=turbine,
        mean_valve=plan.scratch(units),
        mean_turbine=drive if is_turbine else plan.scratch(units),
        power=turbine if is_turbine else plan.state(units),
    )

    asked, banded, frequency = np.full((3, len(case.fleet)), ZERO)
    asked[case.units.generator] = numbers(setpoints)
    banded[watchers], frequency[watchers] = numbers(signals.banded), numbers(signals.frequency)
    inputs = np.concatenate(
        [numbers(signals.blocks), asked[moving], banded[moving], frequency[moving]]
    )
    now = np.append(inputs, numbers(signals.valve, signals.turbine))
    means = np.append(inputs, numbers(signals.mean_valve, signals.mean_turbine))

    def product(matrix: Floats, sources: Ints, result: slice) -> Product:
        return build_product(matrix, sources, within(result, slice(0, len(matrix))), plan)

    return signals, Wiring(
        command_in_mid_tick=product(mid_command, now, signals.command),
        mean_power=product(mid_power[computed], means, drive),
        next_blocks=product(after, means, plan.scratch(states)),
        command=product(command, now, signals.command),
        power=product(power[computed], now, signals.power),
    )


def _matrices(case: Case, moving: Ints, tick_s: float) -> tuple[Floats, ...]:
    """The commands and powers, the same in half a tick, and the blocks' states after a tick."""
    diagrams, units = [case.fleet.diagrams[index] for index in moving], len(moving)
    states = sum(diagram.states for diagram in diagrams)
    # The columns are [blocks, set-points, banded, frequency, valves, turbines], five for each unit.
    command, power, mid_command, mid_power = np.zeros((4, units, states + 5 * units))
    after, first = np.zeros((states, states + 5 * units)), 0
    for unit, diagram in enumerate(diagrams):
        own = np.arange(first, first := first + diagram.states)
        columns = np.append(own, states + unit + units * np.arange(5))
        derivative, outputs = np.split(diagram.matrix, [diagram.states])
        to_middle = np.eye(len(columns))
        if diagram.states:
            after[np.ix_(own, columns)] = hold(derivative, tick_s)
            to_middle[: diagram.states] = hold(derivative, tick_s / 2)
        for commands, powers, (own_command, own_power, second_power) in (
            (command, power, outputs),
            (mid_command, mid_power, outputs @ to_middle),
        ):
            commands[unit, columns] = own_command
            powers[unit, columns] += own_power
            if diagram.second is not None:
                powers[np.searchsorted(moving, diagram.second), columns] += second_power
    return command, power, mid_command, mid_power, after
