"""The rows through which the stages talk.

While a tile of episodes is worked on, each of its quantities is a row of one array, as in
`lanes.py`. A stage holds the slices of the rows that it reads and writes, under their names.
"""

from bisect import bisect_left
from dataclasses import dataclass, field

import numpy as np

from itoagc_gym.common.arrays import Ints

ZERO = 0
"""A row that is always zero."""


@dataclass
class RowPlan:
    """Hands out rows, one slice after another."""

    count: int = ZERO + 1
    kept: list[int] = field(default_factory=list)
    """The rows that each episode keeps from one sample to the next."""

    def scratch(self, count: int) -> slice:
        """Rows that are written before they are read, in every sample."""
        self.count += int(count)
        return slice(self.count - int(count), self.count)

    def state(self, count: int) -> slice:
        """Rows that last. They start each episode at zero."""
        rows = self.scratch(count)
        self.kept += range(rows.start, rows.stop)
        return rows

    def in_state(self, rows: slice) -> slice:
        """Where these lasting rows are among `kept`."""
        first = bisect_left(self.kept, rows.start)
        return slice(first, first + rows.stop - rows.start)


def numbers(*parts: slice) -> Ints:
    """The rows of these slices, one by one."""
    return np.concatenate([np.arange(part.start, part.stop) for part in parts])


def within(rows: slice, part: slice) -> slice:
    """A part of these rows, counted from their first."""
    return slice(rows.start + part.start, rows.start + part.stop)
