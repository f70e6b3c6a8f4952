"""The model has one frequency, so the network must be in one piece."""

import numpy as np

from itoagc_gym.common.arrays import Ints
from itoagc_gym.common.errors import InputError, some


def require_one_island(buses: Ints, start: Ints, end: Ints) -> None:
    """`start` and `end` are each line's positions in `buses`."""
    # Each bus takes the least label among its neighbours until none changes. SciPy's csgraph
    # would do as well, but its import would slow the making of every env.
    island, before = np.arange(len(buses)), None
    while before is None or np.any(island != before):
        before = island.copy()
        np.minimum.at(island, start, island[end])
        np.minimum.at(island, end, island[start])
        island = island[island]
    apart = island != np.bincount(island).argmax()
    if apart.any():
        raise InputError(
            f"the network falls into {len(np.unique(island))} islands: no line in service joins "
            f"bus {some(buses[apart], 20)} to the largest. Connect them, or take them out of "
            "service: the model has one frequency."
        )
