"""Call the compiled sample, on one thread or several."""

import copy
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import Any, Self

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
        self._run: Callable[..., bool] | None = None
        self._pools: dict[int, ThreadPoolExecutor] = {}
        """By process, since a forked one has none of its parent's threads."""

    def run(self, *arguments: Any) -> bool:
        """`sample.run`, from its episodes on."""
        run, hands = self._run or self._bind(arguments), self._hands
        if len(hands) == 1:
            return run(hands[0], *arguments)
        if os.getpid() not in self._pools:
            self._pools = {os.getpid(): ThreadPoolExecutor(len(hands) - 1)}
        others = [self._pools[os.getpid()].submit(run, hand, *arguments) for hand in hands[1:]]
        return all([run(hands[0], *arguments), *(each.result() for each in others)])

    def another(self) -> Self:
        """One that can work at the same time as this."""
        twin = copy.copy(self)
        twin._run = self._run
        twin._hands = [
            own._replace(rows=self._tiling.scratch(len(own.rows))) for own in self._hands
        ]
        return twin

    def _bind(self, arguments: tuple[Any, ...]) -> Callable[..., bool]:
        stages = parcel(self._stages)
        self._run = partial(fixed_to(sample.run, stages, self._hands[0], *arguments), stages)
        return self._run

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_run": None, "_pools": {}}
