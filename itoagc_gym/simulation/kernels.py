"""The simulator's compiled loops: one sample of a batch of episodes, a tile at a time.

Arrays of rows are as in `lanes.py`. While a tile is worked on, its signals are the rows

    [kicks | x | Pm | u | p]

of which Pm is there only under nonlinear governors.
"""

from typing import Any, NamedTuple

import numpy as np

from itoagc_gym.common.arrays import Bools, Floats, Floats32, Ints
from itoagc_gym.common.compiled.decorators import compiled, helper
from itoagc_gym.common.compiled.lanes import episode, load, multiply, store, unload, width

# The columns of a report; each area's ACE and each farm's wind follow, in MW.
OBJECTIVE, COST, FREQUENCY, CLIPPED, FIRST_ACE = range(5)
# The entries of `Rules.sizes`.
STEPS, SAMPLES, STATES, AREAS, FARMS, KNOWN, AHEAD, FIRST_X, FIRST_U, FIRST_AGE = range(10)
# The first rows of `Batch.work` once a sample is read: each kind of limit's worst excess, Δf, ACE.
_KINDS = 3

Arrays = tuple[tuple[Any, ...], tuple[Any, ...]]
"""`Rules` and `Batch` as plain tuples, which numba takes in half the time."""


class Rules(NamedTuple):
    """The case, in few arrays because each one adds to the cost of a call."""

    sizes: Ints
    """Ends with how many steps old the acting set-point is at each sample."""
    transition: Floats
    """The next state from the signals. With modes, only the push of [kicks, wind]."""
    forces: Floats
    swings: Floats
    angles: Floats
    frequencies: Floats
    shares: Floats
    timing: Floats
    """These six are those of `Modes`, transposed where `multiply` takes them, or else empty."""
    factors: Floats
    indices: Ints
    """The ACE and the limited outputs from the signals, as a sparse matrix: where each one's
    factors end, then each factor's signal. A line depends only on the machines around it."""
    entries: Ints
    """The entry of the action that each generator follows."""
    reserve: Floats
    """The set-point for an action of one."""
    bounds: Floats
    """(1 + generators + lines, 2)."""
    weights: Floats
    """Of ACE² at a sample, of u² over a step, of ACE² at the end, of ACE in its integral; and MW
    in a unit."""
    gain: Floats
    """From each reading to its observation."""


class Batch(NamedTuple):
    """What changes."""

    signals: Floats
    work: Floats
    seen: Floats
    """These three are rows, for the tile in hand."""
    state: Floats
    """Rows for each tile: [x | Pm], or the modal state."""
    sent: Floats
    """Rows for each tile and age: the set-points of this step, then those of the steps before."""
    ledger: Floats
    """By episode, as all that follow: each area's ACE cost in this step, then its integral."""
    violated: Bools
    injection: Floats
    preview: Floats
    """These two may have one episode that stands for all."""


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
    for tile in range(len(batch.state)):
        _command(rules, batch, tile, sample, action, report)
        _set_inputs(rules, batch, tile, sample)
        _copy(kicks[tile, sample % kicks.shape[1]], batch.signals)
        if len(rules.swings):
            _advance_modes(rules, batch, batch.state[tile])
        else:
            _advance(rules, batch, batch.state[tile])
        _end(rules, batch, tile, sample, observation, report)
    return True


@compiled
def begin_sample(arrays: Arrays, action: Floats, sample: int, report: Floats) -> bool:
    """Send the set-points if a step begins, unless an action is not finite."""
    if not _are_finite(action):
        return False
    rules, batch = Rules(*arrays[0]), Batch(*arrays[1])
    for tile in range(len(batch.state)):
        _command(rules, batch, tile, sample, action, report)
    return True


@compiled
def end_sample(arrays: Arrays, sample: int, observation: Floats32, report: Floats) -> None:
    """Score the state, and observe it if the step ends."""
    rules, batch = Rules(*arrays[0]), Batch(*arrays[1])
    for tile in range(len(batch.state)):
        _set_inputs(rules, batch, tile, sample)
        _copy(batch.state[tile], batch.signals[rules.sizes[FIRST_X] :])
        _end(rules, batch, tile, sample, observation, report)


@helper
def _episodes(batch: Batch, tile: int) -> tuple[int, int]:
    """A tile's first episode, and how many it has."""
    first = tile * width(batch.signals)
    return first, min(width(batch.signals), len(batch.ledger) - first)


@helper
def _own(shared: Floats, env: int) -> int:
    """This episode's row, in an array that may have one for all."""
    return min(env, len(shared) - 1)


@compiled
def _are_finite(values: Floats) -> bool:
    result, flat = True, values.reshape(-1)
    for index in range(len(flat)):
        result &= abs(flat[index]) < np.inf
    return result


@helper
def _copy(source: Floats, target: Floats) -> None:
    for row in range(len(source)):
        store(target, row, load(source, row))


@helper
def _command(
    rules: Rules, batch: Batch, tile: int, sample: int, action: Floats, report: Floats
) -> None:
    if sample % rules.sizes[SAMPLES]:
        return
    (first, count), work, sent = _episodes(batch, tile), batch.work, batch.sent[tile]
    for lane in range(count):
        _copy(action[first + lane], episode(work, lane))
    for age in range(len(sent) - 1, 0, -1):
        _copy(sent[age - 1], sent[age])
    effort, reach = 0.0, 0.0
    for entry in range(action.shape[1]):
        reach = max(reach, load(work, entry) * load(work, entry))
    for unit in range(len(rules.reserve)):
        setpoint = min(max(load(work, rules.entries[unit]), -1.0), 1.0) * rules.reserve[unit]
        store(sent[0], unit, setpoint)
        effort += setpoint * setpoint
    store(work, 0, rules.weights[1] * effort)
    store(work, 1, reach)
    for lane in range(count):
        env, own = first + lane, episode(work, lane)
        report[env, OBJECTIVE], report[env, CLIPPED] = own[0], own[1] > 1.0
        for area in range(rules.sizes[AREAS]):
            batch.ledger[env, area] = 0.0
        for kind in range(_KINDS):
            batch.violated[env, kind] = False


@helper
def _set_inputs(rules: Rules, batch: Batch, tile: int, sample: int) -> None:
    """The signals u and p."""
    sizes, (first, count) = rules.sizes, _episodes(batch, tile)
    step, age = sample // sizes[SAMPLES], sizes[FIRST_AGE + sample % sizes[SAMPLES]]
    _copy(batch.sent[tile, age], batch.signals[sizes[FIRST_U] :])
    sites = batch.signals[sizes[FIRST_U] + len(rules.reserve) :]
    for lane in range(count):
        _copy(batch.injection[_own(batch.injection, first + lane), step], episode(sites, lane))


@helper
def _advance(rules: Rules, batch: Batch, state: Floats) -> None:
    x = batch.signals[rules.sizes[FIRST_X] :]
    _copy(state, x)
    multiply(batch.signals, rules.transition, state)
    _copy(state, x)


@helper
def _advance_modes(rules: Rules, batch: Batch, state: Floats) -> None:
    signals, farms, modes = batch.signals, rules.sizes[FARMS], len(rules.swings)
    x, push, force = signals[rules.sizes[FIRST_X] :], batch.work[: len(state)], batch.work[-modes:]
    _copy(state[:farms], x)
    if len(rules.timing):
        _push_by_shares(rules, signals, push)
    else:
        multiply(signals[: len(rules.transition)], rules.transition, push)
    multiply(signals[rules.sizes[FIRST_U] :], rules.forces, force)
    _copy(push[:farms], state)
    _copy(push[:farms], x)
    for mode in range(modes):
        rows = farms + mode, farms + modes + mode
        angle, frequency = load(state, rows[0]), load(state, rows[1])
        for part in range(2):
            swing = rules.swings[mode, part]
            own = swing[0] * angle + swing[1] * frequency + swing[2] * load(force, mode)
            store(state, rows[part], own + load(push, rows[part]))
    multiply(state[farms : farms + modes], rules.angles, x[farms : farms + modes - 1])
    multiply(state[farms + modes :], rules.frequencies, x[farms + modes - 1 : len(state) - 1])


@helper
def _push_by_shares(rules: Rules, signals: Floats, push: Floats) -> None:
    """The product with `transition`, in two thirds of the arithmetic."""
    (modes, farms), times = rules.shares.shape, rules.timing.shape[1]
    for farm in range(farms):
        wind = 0.0
        for row in range(farm, times * farms, farms):
            wind += rules.transition[row, farm] * load(signals, row)
        store(push, farm, wind)
    for mode in range(modes):
        shares, timing, angle, frequency = rules.shares[mode], rules.timing[mode], 0.0, 0.0
        for time in range(times):
            force = 0.0
            for farm in range(farms):
                force += shares[farm] * load(signals, time * farms + farm)
            angle += timing[time, 0] * force
            frequency += timing[time, 1] * force
        store(push, farms + mode, angle)
        store(push, farms + modes + mode, frequency)


@helper
def _end(
    rules: Rules, batch: Batch, tile: int, sample: int, observation: Floats32, report: Floats
) -> None:
    _read_outputs(rules, batch)
    _score(rules, batch, tile, sample, report)
    if (sample + 1) % rules.sizes[SAMPLES] == 0:
        _observe(rules, batch, tile, (sample + 1) // rules.sizes[SAMPLES], observation)


@helper
def _output(rules: Rules, signals: Floats, output: int) -> float:
    columns = rules.indices[1 + rules.sizes[AREAS] + len(rules.bounds) :]
    total = 0.0
    for entry in range(np.uint64(rules.indices[output]), np.uint64(rules.indices[output + 1])):
        total += rules.factors[entry] * load(signals, columns[entry])
    return total


@helper
def _read_outputs(rules: Rules, batch: Batch) -> None:
    areas, bounds = rules.sizes[AREAS], rules.bounds
    for area in range(areas):
        store(batch.work, _KINDS + 1 + area, _output(rules, batch.signals, area))
    ends = 0, 1, 1 + len(rules.reserve), len(bounds)
    for kind in range(_KINDS):
        excess, value = 0.0, 0.0
        for limit in range(ends[kind], ends[kind + 1]):
            value = _output(rules, batch.signals, areas + limit)
            excess = max(excess, max(bounds[limit, 0] - value, value - bounds[limit, 1]))
        store(batch.work, kind, excess)
        if kind == 0:
            store(batch.work, _KINDS, value)


@helper
def _score(rules: Rules, batch: Batch, tile: int, sample: int, report: Floats) -> None:
    sizes, weights, (first, count) = rules.sizes, rules.weights, _episodes(batch, tile)
    areas, sites = sizes[AREAS], sizes[FIRST_U] + len(rules.reserve)
    weight = weights[0] + weights[2] * (sample == sizes[STEPS] * sizes[SAMPLES] - 1)
    for lane in range(count):
        read, signals = episode(batch.work, lane), episode(batch.signals, lane)
        told, ledger = report[first + lane], batch.ledger[first + lane]
        for area in range(areas):
            ace = load(read, _KINDS + 1 + area)
            told[OBJECTIVE] += weight * ace**2
            told[FIRST_ACE + area] = ace * weights[4]
            ledger[area] += weight * ace**2
            ledger[areas + area] += weights[3] * ace
        for farm in range(sizes[FARMS]):
            wind = load(signals, sites + farm) + load(signals, sizes[FIRST_X] + farm)
            store(told, FIRST_ACE + areas + farm, wind * weights[4])
        broken = batch.violated[first + lane]
        for kind in range(_KINDS):
            broken[kind] |= read[kind] > 0
        told[FREQUENCY], told[COST] = read[_KINDS], broken[0] | broken[1] | broken[2]


@helper
def _scale(source: Floats, gain: Floats, target: Floats, start: int) -> int:
    """Returns where the scaled copy ends."""
    factors, part = gain[start:], target[start:]
    for row in range(len(source)):
        store(part, row, load(source, row) * factors[row])
    return start + len(source)


@helper
def _observe(rules: Rules, batch: Batch, tile: int, step: int, observation: Floats32) -> None:
    sizes, gain, seen, (first, count) = rules.sizes, rules.gain, batch.seen, _episodes(batch, tile)
    areas, farms, x = sizes[AREAS], sizes[FARMS], batch.signals[sizes[FIRST_X] :]
    store(seen, 0, step / sizes[STEPS])
    integral = _scale(batch.work[_KINDS : _KINDS + 1 + areas], gain, seen, 1)
    forecast = _scale(x[:farms], gain, seen, integral + areas)
    for lane in range(count):
        env, own = first + lane, episode(seen, lane)
        preview = batch.preview[_own(batch.preview, env), step * areas :]
        _scale(batch.ledger[env, areas:], gain, own, integral)
        _scale(preview[: sizes[AHEAD]], gain, own, forecast)
    if forecast + sizes[AHEAD] < len(seen):
        at = _scale(x[farms : sizes[STATES]], gain, seen, forecast + sizes[AHEAD])
        for age in range(batch.sent.shape[1] - 1):
            at = _scale(batch.sent[tile, age], gain, seen, at)
        _scale(batch.signals[sizes[FIRST_U] + len(rules.reserve) + sizes[KNOWN] :], gain, seen, at)
    unload(seen, observation, first)
