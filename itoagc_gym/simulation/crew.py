"""Call the compiled sample, on one thread or several."""

import copy
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, Self

import numpy as np

from itoagc_gym.common.compiled.decorators import fixed_to
from itoagc_gym.common.compiled.parcel import parcel
from itoagc_gym.common.compiled.tiling import Tiling
from itoagc_gym.simulation import sample
from itoagc_gym.simulation.seeds import require_count


class Crew:
    """Each thread has rows of its own and whole tiles, so their number cannot change a result."""

    def __init__(self, stages: sample.Stages, rows: int, tiling: Tiling, threads: int) -> None:
        require_count("threads", threads)
        count = min(threads, tiling.tiles)
        edges = [tiling.tiles * index // count for index in range(count + 1)]
        self._stages, self._tiling = stages, tiling
        self._hands = [sample.Hand(tiling.scratch(rows), *own) for own in pairwise(edges)]
        self._pools: dict[int, ThreadPoolExecutor] = {}
        """By process, since a forked one has none of its parent's threads."""

    def take(self, episodes: sample.Episodes) -> None:
        self._episodes = episodes
        vars(self).pop("run", None)

    @cached_property
    def run(self) -> Callable[..., bool]:
        """`sample.run` on the episodes last taken, from its actions on."""
        runs = [partial(self._compiled, parcel((own, self._episodes))) for own in self._hands]
        return runs[0] if len(runs) == 1 else partial(self._side_by_side, runs)

    def another(self) -> Self:
        """One that can work at the same time as this, once it has taken its episodes."""
        twin = copy.copy(self)
        twin._compiled = self._compiled
        twin._hands = [
            own._replace(rows=self._tiling.scratch(len(own.rows))) for own in self._hands
        ]
        return twin

    @cached_property
    def _compiled(self) -> Callable[..., bool]:
        stages, work = parcel(self._stages), parcel((self._hands[0], self._episodes))
        doubles, singles = np.empty((1, 1)), np.empty((1, 1), np.float32)
        return partial(fixed_to(sample.run, stages, work, doubles, 0, 0, singles, doubles), stages)

    def _side_by_side(self, runs: Sequence[Callable[..., bool]], *arguments: Any) -> bool:
        if os.getpid() not in self._pools:
            self._pools = {os.getpid(): ThreadPoolExecutor(len(runs) - 1)}
        others = [self._pools[os.getpid()].submit(run, *arguments) for run in runs[1:]]
        return all([runs[0](*arguments), *(each.result() for each in others)])

    def __getstate__(self) -> dict[str, Any]:
        made_again = "run", "_compiled"
        return {key: own for key, own in vars(self).items() if key not in made_again} | {
            "_pools": {}
        }
