"""The simulator's compiled loops: one sample of a batch of episodes.

Each episode has a row of inputs and a row of outputs, and one matrix takes the first to the second:

    inputs   [kicks | u | p | x]          outputs   [x | Δf, ACE | Pm]

Pm is there only under nonlinear governors. Rows end in zeros that pad them for the processor.
The linear plant takes a batch a tile at a time, so that its rows stay in the processor's cache.
"""

from typing import Any, NamedTuple

import numpy as np

from itoagc_gym.arrays import Bools, Floats, Floats32, Ints
from itoagc_gym.compiled import compiled, helper

# The columns of a report; each area's ACE and each farm's wind follow, in MW.
OBJECTIVE, COST, FREQUENCY, CLIPPED, FIRST_ACE = range(5)
# The entries of `Rules.sizes`.
STEPS, SAMPLES, STATES, AREAS, FARMS, KNOWN, AHEAD, FIRST_AGE = range(8)

Arrays = tuple[tuple[Any, ...], tuple[Any, ...]]
"""`Rules` and `Batch` as plain tuples, which numba takes in half the time."""
Tile = tuple[int, int]
"""Its first episode, and the one after its last."""


class Rules(NamedTuple):
    """The case, in few arrays because each one adds to the cost of a call."""

    sizes: Ints
    """Ends with how many steps old the acting set-point is at each sample."""
    transition: Floats
    flow_factors: Floats
    flow_indices: Ints
    """The flows from [p, x] as a sparse matrix: where each line's factors end, then each factor's
    column. A line depends only on the machines around it. Its factors come in fours."""
    columns: Ints
    """(3, generators): the action's entry; the output that is Pm, or −1; the own frequency."""
    factors: Floats
    """(2, generators): the set-point for an action of one, and 1/R."""
    bounds: Floats
    """(2, 1 + generators + lines)."""
    weights: Floats
    """Of ACE² at a sample, of u² over a step, of ACE² at the end, of ACE in its integral; and MW
    in a unit."""
    gain: Floats
    """From each reading to its observation."""


class Batch(NamedTuple):
    """What changes. `injection` and `preview` may have one episode that stands for all."""

    inputs: Floats
    """A row for each episode of a tile."""
    line_work: Floats
    """A column for each episode of a tile: [p, x], one line's flow, and how many lines broke."""
    outputs: Floats
    """A row for each episode of the batch, as in all that follow."""
    sent: Floats
    """The set-points of this step, then those of the steps before."""
    generation: Floats
    ledger: Floats
    """Each area's ACE cost in this step, then each area's ACE integral."""
    injection: Floats
    preview: Floats
    violated: Bools


@compiled
def linear_sample(
    arrays: Arrays,
    action: Floats,
    kicks: Floats,
    sample: int,
    observation: Floats32,
    report: Floats,
) -> bool:
    """`begin_sample`, the linear plant and `end_sample`, in one call."""
    if not _are_finite(action):
        return False
    rules, batch = Rules(*arrays[0]), Batch(*arrays[1])
    for first in range(0, len(action), len(batch.inputs)):
        tile = first, min(first + len(batch.inputs), len(action))
        _begin(rules, batch, tile, action, kicks, sample, report)
        if len(action) > 1:
            np.dot(
                batch.inputs[: tile[1] - first], rules.transition, batch.outputs[first : tile[1]]
            )
        else:  # BLAS would wake its threads for this
            _multiply_one(batch.inputs[0], rules.transition, batch.outputs[0])
        _end(rules, batch, tile, sample, observation, report)
    return True


@compiled
def begin_sample(
    arrays: Arrays, action: Floats, kicks: Floats, sample: int, report: Floats
) -> bool:
    """Fill the inputs of a batch that is one tile, unless an action is not finite."""
    if not _are_finite(action):
        return False
    _begin(Rules(*arrays[0]), Batch(*arrays[1]), (0, len(action)), action, kicks, sample, report)
    return True


@compiled
def end_sample(arrays: Arrays, sample: int, observation: Floats32, report: Floats) -> None:
    """Score the outputs, and observe them if the step ends."""
    _end(Rules(*arrays[0]), Batch(*arrays[1]), (0, len(report)), sample, observation, report)


@compiled
def observe_start(arrays: Arrays, observation: Floats32) -> None:
    _observe(Rules(*arrays[0]), Batch(*arrays[1]), (0, len(observation)), 0, observation)


@helper
def _begin(
    rules: Rules,
    batch: Batch,
    tile: Tile,
    action: Floats,
    kicks: Floats,
    sample: int,
    report: Floats,
) -> None:
    step, within = sample // rules.sizes[SAMPLES], sample % rules.sizes[SAMPLES]
    if within == 0:
        _command(rules, batch, tile, action, report)
    age, drawn = rules.sizes[FIRST_AGE + within], sample % kicks.shape[1]
    for env in range(*tile):
        row = batch.inputs[env - tile[0]]
        at = _copy(kicks[env, drawn], row, 0)
        at = _copy(batch.sent[env, age], row, at)
        at = _copy(batch.injection[_own(batch.injection, env), step], row, at)
        _copy(batch.outputs[env, : rules.sizes[STATES]], row, at)


@helper
def _end(
    rules: Rules, batch: Batch, tile: Tile, sample: int, observation: Floats32, report: Floats
) -> None:
    _check_lines(rules, batch, tile, sample // rules.sizes[SAMPLES])
    _score(rules, batch, tile, sample, report)
    if (sample + 1) % rules.sizes[SAMPLES] == 0:
        _observe(rules, batch, tile, (sample + 1) // rules.sizes[SAMPLES], observation)


@helper
def _own(shared: Floats, env: int) -> int:
    """This episode's row, in an array that may have one for all."""
    return min(env, len(shared) - 1)


@helper
def _multiply_one(row: Floats, matrix: Floats, result: Floats) -> None:
    for column in range(len(result)):
        result[column] = 0.0
    for first in range(0, len(row), 4):
        a, b, c, d = row[first], row[first + 1], row[first + 2], row[first + 3]
        A, B, C, D = matrix[first], matrix[first + 1], matrix[first + 2], matrix[first + 3]
        for column in range(len(result)):
            result[column] += a * A[column] + b * B[column] + c * C[column] + d * D[column]


@helper
def _are_finite(values: Floats) -> bool:
    result = True
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            result &= abs(values[row, column]) < np.inf
    return result


@helper
def _copy(source: Floats, target: Floats, start: int) -> int:
    """Returns where the copy ends."""
    part = target[start:]
    for index in range(len(source)):
        part[index] = source[index]
    return start + len(source)


@helper
def _command(rules: Rules, batch: Batch, tile: Tile, action: Floats, report: Floats) -> None:
    column, reserve = rules.columns[0], rules.factors[0]
    for env in range(*tile):
        given, sent = action[env], batch.sent[env]
        for age in range(len(sent) - 1, 0, -1):
            _copy(sent[age - 1], sent[age], 0)
        setpoint, clipped, effort = sent[0], False, 0.0
        for entry in range(len(given)):
            clipped |= abs(given[entry]) > 1.0
        for unit in range(len(setpoint)):
            setpoint[unit] = min(max(given[np.uint64(column[unit])], -1.0), 1.0) * reserve[unit]
        for unit in range(len(setpoint)):
            effort += setpoint[unit] ** 2
        report[env, OBJECTIVE], report[env, CLIPPED] = rules.weights[1] * effort, clipped
        for area in range(rules.sizes[AREAS]):
            batch.ledger[env, area] = 0.0
        for kind in range(batch.violated.shape[1]):
            batch.violated[env, kind] = False


@helper
def _check_lines(rules: Rules, batch: Batch, tile: Tile, step: int) -> None:
    """With the episodes along the last axis, the sparse product runs on many of them at once."""
    work, sites, envs = batch.line_work, batch.injection.shape[2], tile[1] - tile[0]
    flow, broken = work[-2, :envs], work[-1, :envs]
    for slot in range(envs):
        env = tile[0] + slot
        power, row = batch.injection[_own(batch.injection, env), step], batch.outputs[env]
        for site in range(sites):
            work[site, slot] = power[site]
        for state in range(len(work) - 2 - sites):
            work[sites + state, slot] = row[state]
        broken[slot] = 0.0
    first_line, factors = 1 + batch.generation.shape[1], rules.flow_factors
    lines = rules.bounds.shape[1] - first_line
    columns, start = rules.flow_indices[lines:], 0
    for line in range(lines):
        end = rules.flow_indices[line]
        lower, upper = rules.bounds[0, first_line + line], rules.bounds[1, first_line + line]
        if envs == 1:
            alone = _sparse_dot(factors, columns, start, end, work[:, 0])
            if alone < lower or alone > upper:
                broken[0] += 1
        else:
            _sparse_dots(factors, columns, start, end, work, flow)
            for slot in range(envs):
                broken[slot] += (flow[slot] < lower) | (flow[slot] > upper)
        start = end
    for slot in range(envs):
        batch.violated[tile[0] + slot, 2] |= broken[slot] > 0


@helper
def _sparse_dot(factors: Floats, columns: Ints, start: int, end: int, source: Floats) -> float:
    total = 0.0
    for group in range(start, end, 4):
        for offset in range(4):
            entry = np.uint64(group + offset)
            total += factors[entry] * source[np.uint64(columns[entry])]
    return total


@helper
def _sparse_dots(
    factors: Floats, columns: Ints, start: int, end: int, sources: Floats, totals: Floats
) -> None:
    for env in range(len(totals)):
        totals[env] = 0.0
    for entry in range(start, end, 4):
        a, b, c, d = factors[entry], factors[entry + 1], factors[entry + 2], factors[entry + 3]
        A, B = sources[columns[entry]], sources[columns[entry + 1]]
        C, D = sources[columns[entry + 2]], sources[columns[entry + 3]]
        for env in range(len(totals)):
            totals[env] += a * A[env] + b * B[env] + c * C[env] + d * D[env]


@helper
def _outside(values: Floats, lower: Floats, upper: Floats) -> bool:
    result = False
    for index in range(len(values)):
        result |= (values[index] < lower[index]) | (values[index] > upper[index])
    return result


@helper
def _score(rules: Rules, batch: Batch, tile: Tile, sample: int, report: Floats) -> None:
    sizes, weights, lower, upper = rules.sizes, rules.weights, rules.bounds[0], rules.bounds[1]
    states, areas, age = sizes[STATES], sizes[AREAS], sizes[FIRST_AGE + sample % sizes[SAMPLES]]
    weight = weights[0] + weights[2] * (sample == sizes[STEPS] * sizes[SAMPLES] - 1)
    power, frequency, governor = rules.columns[1], rules.columns[2], rules.factors[1]
    for env in range(*tile):
        row, told, ledger = batch.outputs[env], report[env], batch.ledger[env]
        sites = batch.injection[_own(batch.injection, env), sample // sizes[SAMPLES]]
        for area in range(areas):
            ace = row[states + 1 + area]
            told[OBJECTIVE] += weight * ace**2
            told[FIRST_ACE + area] = ace * weights[4]
            ledger[area] += weight * ace**2
            ledger[areas + area] += weights[3] * ace
        for farm in range(sizes[FARMS]):
            told[FIRST_ACE + areas + farm] = (sites[farm] + row[farm]) * weights[4]

        generation, acting = batch.generation[env], batch.sent[env, age]
        for unit in range(len(generation)):
            if power[unit] < 0:
                generation[unit] = acting[unit] - governor[unit] * row[np.uint64(frequency[unit])]
            else:
                generation[unit] = row[np.uint64(power[unit])]
        broken = batch.violated[env]
        broken[0] |= not lower[0] <= row[states] <= upper[0]
        broken[1] |= _outside(generation, lower[1:], upper[1:])
        told[FREQUENCY], told[COST] = row[states], broken[0] | broken[1] | broken[2]


@helper
def _scale(source: Floats, gain: Floats, target: Floats32, start: int) -> int:
    factors, part = gain[start:], target[start:]
    for index in range(len(source)):
        part[index] = source[index] * factors[index]
    return start + len(source)


@helper
def _observe(rules: Rules, batch: Batch, tile: Tile, step: int, observation: Floats32) -> None:
    sizes, gain = rules.sizes, rules.gain
    states, areas, farms = sizes[STATES], sizes[AREAS], sizes[FARMS]
    for env in range(*tile):
        row, seen = batch.outputs[env], observation[env]
        forecast = batch.preview[_own(batch.preview, env), step * areas :]
        seen[0] = step / sizes[STEPS]
        at = _scale(row[states : states + 1 + areas], gain, seen, 1)
        at = _scale(batch.ledger[env, areas:], gain, seen, at)
        at = _scale(row[:farms], gain, seen, at)
        at = _scale(forecast[: sizes[AHEAD]], gain, seen, at)
        if at < len(seen):
            at = _scale(row[farms:states], gain, seen, at)
            for age in range(batch.sent.shape[1] - 1):
                at = _scale(batch.sent[env, age], gain, seen, at)
            load = batch.injection[_own(batch.injection, env), step - 1, sizes[KNOWN] :]
            for site in range(len(load)):
                seen[at + site] = load[site] * gain[at + site] if step else 0.0
