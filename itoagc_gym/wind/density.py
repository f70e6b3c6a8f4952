"""The paper's Proposition 1: the σ² that gives a density p under the drift −(z − m).

σ²(z) = 2 ∫_{−∞}^z (m − x) p(x) dx / p(z)
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import integrate, interpolate, stats

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import suggest

_NODES = 4097
_TAIL = 1e-11


@dataclass(frozen=True, eq=False)
class Tabulation:
    mean: float
    variance: float
    support: tuple[float, float]
    z: Floats
    diffusion: Floats
    polynomial: tuple[float, float, float] | None


def tabulate(distribution: Any, reach_stds: float) -> Tabulation:
    """σ² on an even grid that holds all but a sliver of the distribution."""
    mean, variance = float(distribution.mean()), float(distribution.var())
    if not (np.isfinite(mean) and 0 < variance < np.inf):
        raise ValueError(
            "it has no finite variance, so the objective's expected value would be infinite. "
            "Choose a law with lighter tails, or truncate it"
        )
    lower, upper = map(float, distribution.support())
    reach = reach_stds * np.sqrt(variance)
    start = lower if lower > mean - reach else max(distribution.ppf(_TAIL), mean - reach)
    stop = upper if upper < mean + reach else min(distribution.isf(_TAIL), mean + reach)
    z = np.linspace(start, stop, _NODES)

    # By parts, from the nearer tail: this stays accurate where p is tiny or unbounded.
    below = (mean - z) * distribution.cdf(z) + _running_integral(distribution.cdf, lower, z)
    above = (z - mean) * distribution.sf(z) + _running_integral(distribution.sf, upper, z[::-1])[
        ::-1
    ]
    flux, density = np.where(z < mean, below, above), distribution.pdf(z)
    gaps = (density <= 0) & (flux > _TAIL * np.sqrt(variance))
    if gaps.any():
        raise ValueError(
            f"its density is zero at {z[gaps][0]:.4g}, between parts that are not, and a "
            "continuous process cannot cross such a gap. Give the gap a small density"
        )
    diffusion = np.divide(2 * flux, density, out=np.zeros_like(z), where=density > 0)
    polynomial = _as_polynomial(z - mean, diffusion, np.diff(distribution.cdf(z), prepend=0.0))
    return Tabulation(mean, variance, (lower, upper), z, diffusion, polynomial)


def _running_integral(function: Any, end: float, z: Floats) -> Floats:
    """|∫ function| from `end` to each z."""
    points, weights = np.polynomial.legendre.leggauss(4)
    half = (z[1] - z[0]) / 2
    cells = function((z[:-1] + half)[:, None] + half * points) @ weights * abs(half)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # far out, the tail is below quad's tolerance
        tail = abs(integrate.quad(function, end, z[0], epsabs=0.0)[0])
    return np.concatenate([[tail], tail + np.cumsum(cells)])


def _as_polynomial(y: Floats, diffusion: Floats, mass: Floats) -> tuple[float, float, float] | None:
    weight = np.sqrt(np.maximum(mass, 0.0))
    a, b, c = np.polynomial.polynomial.polyfit(y, diffusion, 2, w=weight)
    misfit = np.linalg.norm(weight * (a + b * y + c * y**2 - diffusion))
    return (a, b, c) if misfit < 1e-4 * np.linalg.norm(weight * diffusion) else None


class PiecewiseLinear:
    """A tabulated density, scaled to integrate to one, with the methods of scipy.stats."""

    def __init__(self, z: Floats, density: Floats) -> None:
        if len(z) != len(density) or len(z) < 2:
            raise ValueError(
                f"z has {len(z)} values and density has {len(density)}. Give as many of each, "
                "and at least two"
            )
        if np.any(np.diff(z) <= 0) or not density.any():
            raise ValueError("z must rise from point to point, and density must not be all zero")
        first, last = np.flatnonzero(density)[[0, -1]]
        kept = slice(max(first - 1, 0), last + 2)
        self._z = z[kept]
        self._density = density[kept] / np.trapezoid(density, z)
        self._cdf = interpolate.make_interp_spline(self._z, self._density, k=1).antiderivative()

    def support(self) -> tuple[float, float]:
        return self._z[0], self._z[-1]

    def pdf(self, z: Floats) -> Floats:
        return np.interp(z, self._z, self._density, left=0.0, right=0.0)

    def cdf(self, z: Floats) -> Floats:
        return np.asarray(self._cdf(np.clip(z, *self.support())))

    def sf(self, z: Floats) -> Floats:
        return np.maximum(1 - self.cdf(z), 0.0)

    def ppf(self, share: float) -> float:
        return float(np.interp(share, self.cdf(self._z), self._z))

    def isf(self, share: float) -> float:
        return self.ppf(1 - share)

    def mean(self) -> float:
        return self._moment(1, 0.0)

    def var(self) -> float:
        return self._moment(2, self.mean())

    def stats(self, moments: str) -> float:
        assert moments == "k"
        return self._moment(4, self.mean()) / self.var() ** 2 - 3

    def _moment(self, power: int, centre: float) -> float:
        points, weights = np.polynomial.legendre.leggauss(3)
        half = np.diff(self._z)[:, None] / 2
        z = self._z[:-1, None] + half * (1 + points)
        return float(np.sum((z - centre) ** power * self.pdf(z) * half * weights))


def named_distribution(keys: dict[str, Any]) -> Any:
    """The frozen distribution that a `scipy` law names."""
    name = keys.pop("distribution", None)
    if not isinstance(name, str):
        raise ValueError('it needs a name from scipy.stats, such as distribution = "weibull_min"')
    family = getattr(stats, name, None)
    if not isinstance(family, stats.rv_continuous):
        known = [key for key, item in vars(stats).items() if isinstance(item, stats.rv_continuous)]
        raise ValueError(f"scipy.stats has no continuous law '{name}'. {suggest(name, known)}")
    shapes = _shape_names(family)
    are_numbers = all(type(value) in (int, float) for value in keys.values())
    if not (are_numbers and set(shapes) <= set(keys) <= {*shapes, "loc", "scale"}):
        wanted = ", ".join([*shapes, "loc (optional)", "scale (optional)"])
        raise ValueError(f"{name} takes the numbers {wanted}, but was given {keys}")
    frozen = family(**keys)
    if np.isnan(frozen.support()).any():
        raise ValueError(f"{name} is not defined for {keys}. See its page in SciPy's manual")
    return frozen


def describe_distribution(distribution: Any) -> dict[str, Any]:
    """A distribution from Python as a case file's law, so that the case can be stored."""
    family = getattr(distribution, "dist", None)
    name = getattr(family, "name", None) or ""
    if isinstance(family, stats.rv_continuous) and type(getattr(stats, name, 0)) is type(family):
        positional = zip([*_shape_names(family), "loc", "scale"], distribution.args, strict=False)
        return {"name": "scipy", "distribution": name, **dict(positional), **distribution.kwds}
    if not hasattr(distribution, "pdf") or isinstance(family, stats.rv_discrete):
        raise ValueError("must be a continuous distribution")
    if getattr(distribution, "shapes", None):
        raise ValueError("must be frozen: call it with its parameters, as in weibull_min(2)")
    # SciPy's newer random variables, mixtures among them, name these two differently.
    is_classic = hasattr(distribution, "ppf")
    if not np.isfinite(distribution.var() if is_classic else distribution.variance()):
        raise ValueError("has no finite variance. Choose a law with lighter tails")
    ends = (distribution.ppf if is_classic else distribution.icdf)(np.array([1e-9, 1 - 1e-9]))
    z = np.linspace(ends[0], ends[1], 1025)
    return {"name": "table", "z": z, "density": distribution.pdf(z)}


def _shape_names(family: Any) -> list[str]:
    return [name.strip() for name in family.shapes.split(",")] if family.shapes else []
