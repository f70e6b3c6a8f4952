"""Split a batch of episodes into the tiles on which compiled loops work."""

import math

import numba
import numpy as np

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.compiled.lane_type import WIDTH

_FEWEST_TILED = 6
"""Fewer episodes are faster one by one than in a tile that is mostly empty."""


class Tiling:
    """Tiled arrays are (tiles, ..., lanes). Spare lanes of the last tile are never read."""

    def __init__(self, episodes: int) -> None:
        self.episodes = episodes
        self.has_lanes = episodes >= _FEWEST_TILED and not numba.config.DISABLE_JIT
        self._lanes = (WIDTH,) if self.has_lanes else ()
        self._width = math.prod(self._lanes)
        self.tiles = -(-episodes // self._width)

    def scratch(self, *shape: int) -> Floats:
        """Zeros for one tile, starting on a cache line."""
        size = math.prod(shape) * self._width
        memory = np.zeros(size + 8)
        first = -memory.ctypes.data % 64 // 8
        return memory[first : first + size].reshape(*shape, *self._lanes)

    def zeros(self, *shape: int) -> Floats:
        return self.scratch(self.tiles, *shape)

    def read(self, tiled: Floats) -> Floats:
        """With the episodes along the first axis. It may be a view."""
        if not self.has_lanes:
            return tiled
        by_lane = tiled.transpose(0, -1, *range(1, tiled.ndim - 1))
        return by_lane.reshape(self.tiles * WIDTH, *tiled.shape[1:-1])[: self.episodes]

    def write(self, tiled: Floats, by_episode: Floats) -> None:
        if not self.has_lanes:
            tiled[:] = by_episode
            return
        for tile, first in zip(tiled, range(0, self.episodes, WIDTH), strict=True):
            part = by_episode[first : first + WIDTH].transpose(*range(1, by_episode.ndim), 0)
            tile[..., : part.shape[-1]] = part

    def tiled(self, by_episode: Floats) -> Floats:
        """A new tiled array. One episode that stands for all gives one tile that does."""
        if not self.has_lanes:
            return np.array(by_episode, order="C")
        shape = by_episode.shape[1:]
        if len(by_episode) == 1:
            result = self.scratch(1, *shape)
            result[:] = by_episode[..., None]
            return result
        result = self.zeros(*shape)
        self.write(result, by_episode)
        return result
