"""The search for `AGC`'s tuning, by simulation on tuning wind."""

import numpy as np

from itoagc_agents.agc_law import Law, Tuning
from itoagc_gym import Case
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.common.threads import one_thread
from itoagc_gym.simulation.seeds import episode_seeds, generators
from itoagc_gym.simulation.simulator import Simulator

_BATCH_NUMBERS = 2e7
_FIRST_STRIDE, _LAST_STRIDE = 2.0, 1.15
_NOTICED = 2e-4  # a smaller gain is not worth following


def search(case: Case, start: Tuning, episodes: int, rounds: int) -> Tuning:
    """Try each area's each setting a stride higher and lower, then all that helped together.

    The cost is the whole grid's. An area that minded only its own would lean on the others.
    """
    is_random = len(case.farms) or case.schedule.jump_variance.any()
    seeds = episode_seeds(0, episodes if is_random else 1, "tuning")
    best = np.ravel([np.broadcast_to(setting, len(case.areas)) for setting in start]).astype(float)
    strides, cost = np.full(len(best), _FIRST_STRIDE), _costs(case, best[None], seeds)[0]
    for _ in range(rounds):
        live = np.flatnonzero((strides > _LAST_STRIDE) & (best > 0))
        if not len(live):
            break
        ways = np.eye(len(best))[live]
        singles = best * strides ** np.vstack([ways, -ways])
        higher, lower = costs = _costs(case, singles, seeds).reshape(2, -1)
        helped = np.sign(lower - higher) * (costs.min(axis=0) < cost * (1 - _NOTICED))
        together = best * strides ** np.outer([0.25, 0.5, 1.0], helped @ ways)
        costs = np.concatenate([[cost], higher, lower, _costs(case, together, seeds)])
        best, cost = np.vstack([best, singles, together])[costs.argmin()], costs.min()
        strides[live[helped == 0]] **= 0.5
    return Tuning(*best.reshape(len(start), -1))


def _costs(case: Case, candidates: Floats, seeds: Ints) -> Floats:
    """The mean objective of each row of settings, side by side in a batch."""
    numbers = len(candidates) * len(seeds) * case.schedule.injection.size
    if numbers > _BATCH_NUMBERS and len(candidates) > 1:
        return np.hstack([_costs(case, half, seeds) for half in np.array_split(candidates, 2)])
    tuning = Tuning(*np.hsplit(np.repeat(candidates, len(seeds), axis=0), len(Tuning._fields)))
    law, envs = Law(case), len(candidates) * len(seeds)
    simulator = Simulator(case, envs, "generators", "operator")
    observations = simulator.reset(generators(np.tile(seeds, len(candidates))))
    memory, costs = np.zeros((envs, law.memory_size)), np.zeros(envs)
    with one_thread():
        for _ in range(case.steps):
            setpoints, memory = law.advance(tuning, memory, observations.astype(np.float64))
            observations = simulator.step(setpoints / case.bounds.reserve)
            costs += simulator.objective
    return np.asarray(costs.reshape(len(candidates), len(seeds)).mean(axis=1))
