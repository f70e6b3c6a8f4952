"""What a planner needs to know of the wind's noise."""

from typing import Protocol

from itoagc_gym.common.arrays import Floats, Ints


class Spread(Protocol):
    """How the outputs scatter about their mean, as a function of g, which stands for the gains."""

    @property
    def size(self) -> int: ...

    def gains(self, g: Floats) -> Floats: ...

    def margins(self, g: Floats, rows: Ints | None = None) -> Floats:
        """(2, steps, rows): below and above the mean. Given `rows`, the others' may be zero."""

    def slopes(self, sides: Ints, steps: Ints, rows: Ints) -> Floats:
        """(limits, size): the gradients in g of these of the last `margins`."""

    def curvature(self, steps: Ints, rows: Ints, weights: Floats) -> Floats | None:
        """(size, size): about the Hessian in g of this weighted sum of the last `margins`."""
