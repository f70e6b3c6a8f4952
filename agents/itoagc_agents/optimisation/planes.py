"""A planner's working set: the limits that were broken, as planes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve

from itoagc_agents.optimisation import qp
from itoagc_gym.common.arrays import Floats, Ints

_IDLE_ROUNDS = 4
_DAMPING_ALLOWANCE = 3
"""The damping adds to a step's cost, but takes it this far past the ceiling only where the limits'
prices have exploded: where no plan exists, or one only just does."""


class Planes:
    """rows @ x ≤ bounds, each from the limit (side, step, row) in `origins`."""

    def __init__(self) -> None:
        self.gram = np.empty((0, 0))
        self._blocks: list[Floats] = []
        """The rows, as they were added. On a large grid, copies of them all would fill memory."""
        self.bounds, self.multipliers, self._idle = np.empty((3, 0))
        self.origins = np.empty((0, 3), np.int64)

    def add(self, rows: Floats, bounds: Floats, origins: Ints) -> None:
        """Planes that have not bound for some rounds make way."""
        kept = self._idle < _IDLE_ROUNDS
        for index, part in enumerate(self._by_block(kept)):
            if not part.all():
                self._blocks[index] = self._blocks[index][part]
        across = np.vstack([np.empty((0, len(rows))), *(block @ rows.T for block in self._blocks)])
        self.gram = np.block([[self.gram[np.ix_(kept, kept)], across], [across.T, rows @ rows.T]])
        self._blocks = [*filter(len, self._blocks), rows]
        self.bounds = np.append(self.bounds[kept], bounds)
        self.origins = np.vstack([self.origins[kept], origins])
        self.multipliers = np.append(self.multipliers[kept], np.zeros(len(rows)))
        self._idle = np.append(self._idle[kept], np.zeros(len(rows)))

    def solve(self, ceiling: float) -> Floats | None:
        """The x of least |x|² within the planes, or None if there is none under the ceiling."""
        return self._nearest(self.gram, self.bounds, ceiling)

    def step(self, last: Floats, curvature: Floats, ceiling: float) -> Floats | None:
        """As `solve`, plus (g − last)ᵀ curvature (g − last) for g, the last entries of x."""
        slopes = np.vstack([block[:, -len(last) :] for block in self._blocks])
        root = cho_factor(np.eye(len(last)) + curvature, check_finite=False)
        centre, damped = cho_solve(root, curvature @ last), cho_solve(root, slopes.T)
        self._idle[self._idle > 0] = _IDLE_ROUNDS  # the curvature does the old planes' work
        gram, bounds = self.gram + slopes @ (damped - slopes.T), self.bounds - slopes @ centre
        x = self._nearest(gram, bounds, _DAMPING_ALLOWANCE * ceiling)
        if x is not None:
            x[-len(last) :] = centre - damped @ self.multipliers
        return x

    def _nearest(self, gram: Floats, bounds: Floats, ceiling: float) -> Floats | None:
        multipliers = qp.hold_all(gram, bounds, self.multipliers > 0, ceiling)
        if multipliers is None:
            return None
        self.multipliers, self._idle = multipliers, np.where(multipliers > 0, 0, self._idle + 1)
        parts = zip(self._by_block(multipliers), self._blocks, strict=True)
        return np.asarray(-sum(part @ block for part, block in parts))

    def _by_block(self, values: NDArray[Any]) -> list[NDArray[Any]]:
        return np.split(values, np.cumsum([len(block) for block in self._blocks], dtype=int))[:-1]
