"""The kicks of a batch of episodes."""

from collections.abc import Sequence

import numpy as np

from itoagc_gym.arrays import Floats
from itoagc_gym.compiled import compiled
from itoagc_gym.wind.farms import Farms

_KICKS_PER_BLOCK = 8192


class WindStream:
    """Each episode draws from its own generator, a block of samples at a time."""

    def __init__(self, farms: Farms, episodes: int, samples: int) -> None:
        self._farms, self._samples = farms, samples
        width = farms.substeps_per_sample * len(farms)
        length = samples if farms.recording else max(1, _KICKS_PER_BLOCK // max(width, 1))
        self._block = np.zeros((episodes, min(length, samples), width))

    def start(self, rngs: Sequence[np.random.Generator]) -> Floats:
        """Begin new episodes, and return each farm's first deviation."""
        farms, self._rngs = self._farms, list(rngs)
        if farms.recording is None:
            self._deviation, self._drawn = np.tile(farms.start, (len(rngs), 1)), 0
            return self._deviation.copy()
        times_s = farms.substep_s * np.arange(self._samples * farms.substeps_per_sample + 1.0)
        path = farms.rating * np.array([farms.recording.draw(rng, times_s) for rng in rngs])
        root = np.exp(-farms.paces / 2)
        # The kicks that carry the model's wind through the measured values.
        self._block[:] = (path[:, 1:] / root - root * path[:, :-1]).reshape(self._block.shape)
        self._drawn = self._samples
        return np.asarray(path[:, 0])

    def block_of(self, sample: int) -> Floats:
        """(episodes, length, sub-steps × farms), with this sample's kicks at `sample % length`.

        Samples are asked for in order.
        """
        if sample == self._drawn:
            farms, length = self._farms, min(self._block.shape[1], self._samples - sample)
            for rng, deviation, block in zip(self._rngs, self._deviation, self._block, strict=True):
                kicks = block[:length].reshape(length * farms.substeps_per_sample, len(farms))
                _draw_normals(rng, kicks.reshape(-1))
                if not farms.are_independent:
                    kicks[:] = kicks @ farms.mixing
                farms.rule.apply(deviation, kicks)
            self._drawn += length
        return self._block


def whole_episodes(farms: Farms, rngs: Sequence[np.random.Generator], samples: int) -> Floats:
    """(samples, episodes, sub-steps × farms)."""
    stream = WindStream(farms, len(rngs), samples)
    stream.start(rngs)
    blocks = enumerate(map(stream.block_of, range(samples)))
    return np.array([block[:, sample % block.shape[1]].copy() for sample, block in blocks])


@compiled
def _draw_normals(rng: np.random.Generator, normals: Floats) -> None:
    """What `rng.standard_normal(out=normals)` draws, in half its time."""
    for index in range(len(normals)):
        normals[index] = rng.standard_normal()
