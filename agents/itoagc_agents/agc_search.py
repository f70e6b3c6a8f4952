"""The search for `AGC`'s tuning, by simulation on tuning wind.

Each episode is run twice, with all the settings nudged at random one way and then the other. The
differences give the objective's slope, which Adam follows. Every round has new episodes, so no few
of them are fitted. The cost is the whole grid's: an area that minded only its own would lean on
the others.
"""

import math

import numpy as np

from itoagc_agents.agc_law import Law, Tuning
from itoagc_agents.trials import objectives
from itoagc_gym import Case, episode_seeds
from itoagc_gym.common.arrays import Floats, Ints

_NUDGE, _FIRST_STRIDE = 0.15, 0.3  # in a setting's logarithm
_SLOPE_MEMORY, _SIZE_MEMORY = 0.6, 0.9


def search(case: Case, start: Tuning, episodes: int, rounds: int) -> Tuning:
    settings = np.array([np.broadcast_to(each, len(case.areas)) for each in start], float)
    rng, slope, size = np.random.default_rng(0), np.zeros_like(settings), np.zeros_like(settings)
    for done, seeds in enumerate(np.split(episode_seeds(0, episodes * rounds, "tuning"), rounds)):
        ways = np.sign(rng.random((episodes, *settings.shape)) - 0.5)
        tried = settings * np.exp(_NUDGE * np.concatenate([ways, -ways]))
        higher, lower = costs = _costs(case, tried, np.tile(seeds, 2)).reshape(2, -1)
        found = np.tensordot(higher - lower, ways, 1) / (costs.sum() or 1.0)
        slope += (found - slope) * max(1 - _SLOPE_MEMORY, 1 / (done + 1))
        size += (found**2 - size) * max(1 - _SIZE_MEMORY, 1 / (done + 1))
        stride = _FIRST_STRIDE * math.cos(math.pi / 2 * done / rounds) ** 2
        settings *= np.exp(-stride * slope / np.sqrt(size + 1e-30))
    return Tuning(*settings)


def _costs(case: Case, settings: Floats, seeds: Ints) -> Floats:
    """Of each episode under its own (settings, areas)."""
    law = Law(case)
    memory = np.zeros((len(seeds), law.memory_size))

    def act(observations: Floats, part: slice) -> Floats:
        tuning = Tuning(*settings[part].swapaxes(0, 1))
        setpoints, memory[part] = law.advance(tuning, memory[part], observations)
        return setpoints / case.bounds.reserve

    return objectives(case, "generators", act, seeds)
