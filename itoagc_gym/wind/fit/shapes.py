"""The law of each family that is nearest to a sample. All have the sample's variance."""

import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage, optimize

from itoagc_gym.common.arrays import Floats
from itoagc_gym.wind.density import PiecewiseLinear
from itoagc_gym.wind.laws import Beta, Gamma, Gaussian, Laplace, Law, Tabulated

_SHARES = (np.arange(1000) + 0.5) / 1000
_TABLE_CELLS = 60
_GAMMA_SHAPES = (0.5, 400.0)


class Sample:
    """Deviations with a mean of zero, per unit of the rating."""

    def __init__(self, values: Floats) -> None:
        self.values = values
        self.std = float(values.std())
        self._quantiles = np.quantile(values, _SHARES)

    def distance(self, law: Law) -> float:
        """The largest gap between the sample's distribution function and the centred law's."""
        return float(np.abs(law.distribution().cdf(self._quantiles + law.mean) - _SHARES).max())


def gaussian(sample: Sample) -> Law:
    return Gaussian(std=_short(sample.std))


def laplace(sample: Sample) -> Law:
    return Laplace(scale=_short(sample.std / math.sqrt(2)))


def gamma(sample: Sample) -> Law:
    def law(log_shape: float) -> Law:
        shape = math.exp(log_shape)
        return Gamma(shape=_short(shape), rate=_short(math.sqrt(shape) / sample.std))

    return _nearest(sample, law, math.log(_GAMMA_SHAPES[0]), math.log(_GAMMA_SHAPES[1]))


def beta(sample: Sample) -> Law | None:
    """None if the sample is wider than any law between zero and the rating."""

    def law(log_odds: float) -> Law:
        mean = 1 / (1 + math.exp(-log_odds))
        total = mean * (1 - mean) / sample.std**2 - 1
        return Beta(a=_short(mean * total), b=_short((1 - mean) * total))

    if sample.std >= 0.4:
        return None
    # The mean sets the skew. This near an edge, the smaller parameter is about one half.
    edge = min(0.45, sample.std * (0.7 + sample.std))
    reach = math.log((1 - edge) / edge)
    return _nearest(sample, law, -reach, reach)


def table(sample: Sample) -> Law:
    """A smoothed histogram, with cells that widen towards the tails, where samples are few."""
    scale = max(float(np.quantile(np.abs(sample.values), 0.25)), sample.std / 20)
    stretched = np.arcsinh(sample.values / scale)
    counts, edges = np.histogram(stretched, _TABLE_CELLS)
    silverman = 0.9 * stretched.std() * len(stretched) ** -0.2 / (edges[1] - edges[0])
    smooth = ndimage.gaussian_filter1d(counts.astype(float), max(silverman, 0.5))
    # A continuous process cannot cross a stretch of zero density to reach a lone outlier.
    z = scale * np.sinh(edges)
    heights = np.maximum(smooth, 0.1) / np.diff(z)
    z, density = np.r_[z[0], (z[1:] + z[:-1]) / 2, z[-1]], np.r_[0.0, heights, 0.0]
    smoothed = PiecewiseLinear(z, density)
    z = (z - smoothed.mean()) * sample.std / math.sqrt(smoothed.var())
    density /= np.trapezoid(density, z)
    return Tabulated(z=tuple(map(_short, z)), density=tuple(map(_short, density)))


def _nearest(sample: Sample, law: Callable[[float], Law], lower: float, upper: float) -> Law:
    best = optimize.minimize_scalar(
        lambda x: sample.distance(law(x)), bounds=(lower, upper), options={"xatol": 1e-3}
    )
    return law(best.x)


def _short(value: float) -> float:
    """Five digits: enough for any fit, and easy to read in a case file."""
    return float(f"{value:.5g}")
