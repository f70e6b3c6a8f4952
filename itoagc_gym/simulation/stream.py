"""The kicks of a batch of episodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from itoagc_gym.case.farms import Farms
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.common.compiled.decorators import compiled
from itoagc_gym.common.compiled.lanes import Tiling, multiply, width
from itoagc_gym.simulation.bits import sources_of
from itoagc_gym.simulation.normals import standard_normal
from itoagc_gym.wind.kicks import turn_into_kicks

_KICKS_PER_BLOCK = 8192


class WindStream:
    """Each episode draws from its own generator, a block of samples at a time."""

    def __init__(self, farms: Farms, tiling: Tiling, samples: int) -> None:
        self._farms, self._tiling, self._samples = farms, tiling, samples
        kicks = farms.substeps_per_sample * len(farms)
        length = samples if farms.recording else max(1, _KICKS_PER_BLOCK // max(kicks, 1))
        self._block = tiling.zeros(min(length, samples), kicks)
        self._deviation, self._normals = tiling.zeros(len(farms)), tiling.scratch(2, kicks)
        self._rngs: list[np.random.Generator] = []
        self._sources: Ints | None = None
        """Addresses in this process, which a copy must find anew."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_sources": None}

    def start(self, rngs: Sequence[np.random.Generator]) -> Floats:
        """Begin new episodes, and return each farm's first deviation."""
        farms = self._farms
        if self._rngs != list(rngs):
            self._rngs, self._sources = list(rngs), None
        if farms.recording is None:
            first, self._drawn = np.tile(farms.start, (len(rngs), 1)), 0
            self._tiling.write(self._deviation, first)
            return first
        times_s = farms.substep_s * np.arange(self._samples * farms.substeps_per_sample + 1.0)
        path = farms.rating * np.array([farms.recording.draw(rng, times_s) for rng in rngs])
        root = np.exp(-farms.paces / 2)
        # The kicks that carry the model's wind through the measured values.
        kicks = path[:, 1:] / root - root * path[:, :-1]
        self._tiling.write(self._block, kicks.reshape(len(rngs), *self._block.shape[1:3]))
        self._drawn = self._samples
        return np.asarray(path[:, 0])

    def block_of(self, sample: int) -> Floats:
        """Rows of sub-steps × farms, by tile and sample. This sample is at `sample % length`.

        Samples are asked for in order.
        """
        if sample == self._drawn:
            farms, length = self._farms, min(self._block.shape[1], self._samples - sample)
            if self._sources is None:
                self._sources = sources_of(self._rngs)
            mixing = np.empty((0, 0)) if farms.are_independent else farms.mixing
            rule = farms.rule.constants, farms.rule.variance
            _draw(self._sources, mixing, rule, self._deviation, self._normals, self._block, length)
            self._drawn += length
        return self._block

    def kicks_of(self, sample: int) -> Floats:
        """As `block_of`, for one sample: (episodes, sub-steps × farms). It may be a view."""
        block = self.block_of(sample)
        return self._tiling.read(block[:, sample % block.shape[1]])


def whole_episodes(farms: Farms, rngs: Sequence[np.random.Generator], samples: int) -> Floats:
    """(samples, episodes, sub-steps × farms)."""
    stream = WindStream(farms, Tiling(len(rngs)), samples)
    stream.start(rngs)
    return np.array([stream.kicks_of(sample).copy() for sample in range(samples)])


@compiled
def _draw(
    sources: Ints,
    mixing: Floats,
    rule: tuple[Floats, Floats],
    deviation: Floats,
    work: Floats,
    block: Floats,
    samples: int,
) -> None:
    normals, mixed, farms = work[0], work[1], len(mixing)
    by_lane = normals.reshape(len(normals), width(normals))
    for tile in range(len(block)):
        own = sources[tile * width(normals) :][: width(normals)]
        for sample in range(samples):
            for lane, source in enumerate(own):
                for row in range(len(by_lane)):
                    by_lane[row, lane] = standard_normal(source)
            if farms:
                for at in range(0, len(normals), farms):
                    multiply(normals[at : at + farms], mixing, mixed[at : at + farms])
            drawn = mixed if farms else normals
            turn_into_kicks(deviation[tile], drawn, block[tile, sample], *rule)
