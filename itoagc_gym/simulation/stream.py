"""Where each episode's wind comes from: its generator's bits, or a window of a measured series."""

from collections.abc import Sequence

import numpy as np

from itoagc_gym.case.farms import Farms
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.compiled.decorators import compiled
from itoagc_gym.common.compiled.lanes import copy
from itoagc_gym.common.compiled.pcg64 import Words, words_of
from itoagc_gym.common.compiled.tiling import Tiling
from itoagc_gym.simulation.normals import standard_normal
from itoagc_gym.simulation.rows import RowPlan
from itoagc_gym.simulation.wind import Wind, blow, build_wind

_KICKS_PER_BLOCK = 8192
"""An episode that is cut short still uses up its wind to the end of such a block. The episodes
that follow a released seed depend on it."""


class WindStream:
    """It reads a generator's state once, and from then on draws from its own copy."""

    def __init__(self, farms: Farms, tiling: Tiling, samples: int) -> None:
        self._farms, self._tiling, self._samples = farms, tiling, samples
        self._kicks = farms.substeps_per_sample * len(farms)
        self._rngs: list[np.random.Generator | None] = [None] * tiling.episodes
        self.generators: Words = np.zeros((tiling.episodes, 4), np.uint64)
        self.replayed = tiling.scratch(0, 0, 0)
        """The kicks of measured wind: rows for each tile and sample."""

    def start(self, rngs: Sequence[np.random.Generator], samples_done: int = 0) -> Floats:
        """Begin new episodes, and return each farm's first deviation.

        A generator that was given last time goes on from that episode, which had `samples_done`.
        """
        farms = self._farms
        if farms.recording is not None:
            return self._replay(rngs)
        new = [index for index, rng in enumerate(rngs) if rng is not self._rngs[index]]
        block = max(1, _KICKS_PER_BLOCK // max(self._kicks, 1))
        unused = min(-samples_done % block, self._samples - samples_done)
        self.generators, self._rngs = self.generators.copy(), list(rngs)  # a fork may share them
        if unused and len(new) < len(rngs):
            _skip(self.generators, unused * self._kicks)
        if new:
            self.generators[new] = np.array([words_of(rngs[index]) for index in new], np.uint64)
        return farms.start[None].repeat(len(rngs), axis=0)

    def _replay(self, rngs: Sequence[np.random.Generator]) -> Floats:
        farms = self._farms
        assert farms.recording is not None
        times_s = farms.substep_s * np.arange(self._samples * farms.substeps_per_sample + 1.0)
        path = farms.rating * np.array([farms.recording.draw(rng, times_s) for rng in rngs])
        root = np.exp(-farms.paces / 2)
        # The kicks that carry the model's wind through the measured values.
        kicks = path[:, 1:] / root - root * path[:, :-1]
        self.replayed = self._tiling.tiled(kicks.reshape(len(rngs), self._samples, self._kicks))
        return np.asarray(path[:, 0])


def whole_episodes(farms: Farms, rngs: Sequence[np.random.Generator], samples: int) -> Floats:
    """The kicks that these generators give: (samples, episodes, sub-steps × farms)."""
    tiling, plan, count = Tiling(len(rngs)), RowPlan(), farms.substeps_per_sample * len(farms)
    stream, wind = WindStream(farms, tiling, samples), build_wind(farms, plan, plan.scratch(count))
    rows, kicks = tiling.zeros(plan.count), tiling.zeros(samples, count)
    tiling.write(rows[:, wind.deviation], stream.start(rngs))
    _draw(wind, rows, stream.generators, stream.replayed, kicks)
    return np.ascontiguousarray(tiling.read(kicks).swapaxes(0, 1))


@compiled
def _draw(wind: Wind, rows: Floats, generators: Words, replayed: Floats, kicks: Floats) -> None:
    for tile in range(len(rows)):
        for sample in range(kicks.shape[1]):
            blow(wind, rows[tile], generators, replayed, tile, sample)
            copy(rows[tile][wind.kicks], kicks[tile, sample])


@compiled
def _skip(generators: Words, normals: int) -> None:
    for index in range(len(generators)):
        for _ in range(normals):
            standard_normal(generators[index])
