"""One output of many episodes."""

import numpy as np

from itoagc_agents.policy import Policy
from itoagc_gym import evaluate
from itoagc_gym.common.arrays import Floats, Ints

_EPISODES_AT_ONCE = 250  # trajectories hold every line and generator too


def sample_output(policy: Policy, seeds: Ints, output: str) -> Floats:
    """(episodes, samples, ...), as in `Trajectories`."""
    parts = np.split(seeds, range(_EPISODES_AT_ONCE, len(seeds), _EPISODES_AT_ONCE))
    results = (evaluate(policy, seeds=part, trajectories=True) for part in parts)
    return np.concatenate([getattr(result.trajectories, output) for result in results])
