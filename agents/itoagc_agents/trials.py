"""Episodes for a search, each of which may have settings of its own."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from itoagc_gym import Case, ItoAGCVectorEnv
from itoagc_gym.case.actions import ActionMode
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.common.threads import one_thread

_BATCH_NUMBERS = 2e7


def objectives(
    case: Case, action: ActionMode, act: Callable[[Floats, slice], Floats], seeds: Ints
) -> Floats:
    """`act` is given the operator's observations, and which of the episodes they belong to."""
    result = np.zeros(len(seeds))
    together = math.ceil(_BATCH_NUMBERS / max(case.schedule.injection.size, 1))
    for part in (slice(first, first + together) for first in range(0, len(seeds), together)):
        envs = ItoAGCVectorEnv(len(seeds[part]), case, action, "operator")
        observations, _ = envs.reset(seed=seeds[part].tolist())
        with one_thread():
            for _ in range(case.steps):
                actions: Any = act(observations.astype(np.float64), part)
                observations, *_, info = envs.step(actions)
                result[part] += info["objective"]
    return result
