"""The simulator's compiled loops. Each runs over a batch of rows; `Simulator` gives the layout."""

import numpy as np

from itoagc_gym.arrays import Bools, Floats, Floats32, Ints
from itoagc_gym.compiled import compiled


@compiled
def command(
    action: Floats, column: Ints, reserve: Floats, setpoint: Floats, clipped: Bools
) -> bool:
    """Turn actions into set-points. If one is not finite, change nothing and return False."""
    finite = True
    for value in action.flat:
        finite &= abs(value) < np.inf
    if not finite:
        return False
    for env in range(len(action)):
        given, sent = action[env], setpoint[env]
        beyond = False
        for entry in range(len(given)):
            beyond |= abs(given[entry]) > 1.0
        clipped[env] = beyond
        for generator in range(len(sent)):
            share = given[np.uint64(column[generator])]
            sent[generator] = min(max(share, -1.0), 1.0) * reserve[generator]
    return True


@compiled
def copy(source: Floats, target: Floats) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@compiled
def gather(
    now: Floats, then: Floats, kicks: Floats, sample: int, acting: Floats, power: Floats, step: int
) -> None:
    """Write the sample's inputs before the state; the held ones go into the next rows too."""
    setpoints = kicks.shape[2]
    sites = setpoints + acting.shape[1]
    for env in range(len(now)):
        injection = power[env if len(power) > 1 else 0, step]
        copy(kicks[env, sample], now[env])
        copy(acting[env], now[env, setpoints:])
        copy(acting[env], then[env, setpoints:])
        copy(injection, now[env, sites:])
        copy(injection, then[env, sites:])


@compiled
def outside(values: Floats, lower: Floats, upper: Floats) -> bool:
    result = False
    for index in range(len(values)):
        result |= (values[index] < lower[index]) | (values[index] > upper[index])
    return result


@compiled
def read_generation(row: Floats, sources: Ints, droop: Floats, generation: Floats) -> None:
    """Pm is a column of the row, less 1/R times another where no lag carries the droop."""
    power, frequency = sources[0], sources[1]
    for unit in range(len(generation)):
        own = row[np.uint64(frequency[unit])]
        generation[unit] = row[np.uint64(power[unit])] - droop[unit] * own


@compiled
def score(
    rows: Floats,
    flow: Floats,
    setpoint: Floats,
    sources: Ints,
    droop: Floats,
    bounds: Floats,
    weights: Floats,
    is_first: bool,
    generation: Floats,
    ledger: Floats,
    violated: Bools,
) -> None:
    """Add one sample to the step's score.

    A row ends with Δf and each area's ACE. A ledger holds the step's objective, each area's ACE
    cost and each area's ACE integral. The weights are those of ACE², u² and ACE.
    """
    areas, generators = (ledger.shape[1] - 1) // 2, generation.shape[1]
    first_ace = rows.shape[1] - areas
    lower, upper = bounds[0], bounds[1]
    for env in range(len(rows)):
        row, account, broken = rows[env], ledger[env], violated[env]
        if is_first:
            effort = 0.0
            for value in setpoint[env]:
                effort += value * value
            account[0] = weights[1] * effort
            account[1 : 1 + areas] = 0.0
            broken[:] = False
        for area in range(areas):
            ace = row[first_ace + area]
            account[0] += weights[0] * ace * ace
            account[1 + area] += weights[0] * ace * ace
            account[1 + areas + area] += weights[2] * ace
        read_generation(row, sources, droop, generation[env])
        broken[0] |= not lower[0] <= row[first_ace - 1] <= upper[0]
        broken[1] |= outside(generation[env], lower[1:], upper[1:])
        broken[2] |= outside(flow[env], lower[1 + generators :], upper[1 + generators :])


@compiled
def scaled(source: Floats, gain: Floats, target: Floats32, start: int) -> int:
    factors, part = gain[start:], target[start:]
    for index in range(len(source)):
        part[index] = source[index] * factors[index]
    return start + len(source)


@compiled
def observe(
    rows: Floats,
    ledger: Floats,
    preview: Floats,
    step: int,
    spans: Ints,
    gain: Floats,
    observation: Floats32,
) -> None:
    """`spans` holds the steps in an episode, the preview's width and the rows' wind and rest."""
    areas = (ledger.shape[1] - 1) // 2
    steps, ahead, wind, rest, end = spans[0], spans[1], spans[2], spans[3], spans[4]
    for env in range(len(rows)):
        row, seen, forecast = rows[env], observation[env], preview[env if len(preview) > 1 else 0]
        seen[0] = step / steps
        at = scaled(row[len(row) - areas - 1 :], gain, seen, 1)
        at = scaled(ledger[env, 1 + areas :], gain, seen, at)
        at = scaled(row[wind:rest], gain, seen, at)
        at = scaled(forecast[step * areas : step * areas + ahead], gain, seen, at)
        scaled(row[rest:end], gain, seen, at)
