"""The laws of the wind: the paper's Table I, and any other density by its Proposition 1.

A farm follows dZ = −(Z − E Z)/τ dt + sqrt(σ²(Z)/τ) dW, per unit of its rating. A law is the
stationary distribution of Z together with the σ² that produces it.
"""

import math
from abc import abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import ConfigDict, ValidationError, model_validator

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import suggest
from itoagc_gym.common.messages import explain
from itoagc_gym.common.values import NotNegative, Number, Positive, Table, plain_data

if TYPE_CHECKING:
    from itoagc_gym.wind.density import Tabulation

TAIL_STDS = 40.0
Polynomial = tuple[float, float, float]


class Law(Table):
    name: str

    is_gentle: ClassVar[bool] = False
    """Whether ten sub-steps in a correlation time reproduce the law at any parameters."""

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @property
    @abstractmethod
    def variance(self) -> float: ...

    @abstractmethod
    def distribution(self) -> Any:
        """The law as an object with scipy.stats' `pdf` and `cdf`."""

    @property
    def polynomial(self) -> Polynomial | None:
        """(a, b, c) where σ² = a + b y + c y², with y = z − mean."""
        return None

    def diffusion(self, z: Floats) -> Floats:
        """σ²(z)."""
        assert self.polynomial is not None
        a, b, c = self.polynomial
        y = z - self.mean
        return np.maximum(a + b * y + c * y**2, 0.0)

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @property
    def span(self) -> tuple[float, float]:
        """The finite part of the support on which σ² is tabulated."""
        reach = TAIL_STDS * math.sqrt(self.variance)
        return max(self.support[0], self.mean - reach), min(self.support[1], self.mean + reach)

    @property
    def has_fourth_moment(self) -> bool:
        return True


def _stats() -> Any:
    from scipy import stats  # late: it would double the time to make an env

    return stats


class Gaussian(Law):
    name: Literal["gaussian"] = "gaussian"
    std: Positive
    is_gentle: ClassVar[bool] = True

    @property
    def mean(self) -> float:
        return 0.0

    @property
    def variance(self) -> float:
        return self.std**2

    @property
    def polynomial(self) -> Polynomial:
        return 2 * self.variance, 0.0, 0.0

    def distribution(self) -> Any:
        return _stats().norm(scale=self.std)


class Laplace(Law):
    name: Literal["laplace"] = "laplace"
    scale: Positive
    is_gentle: ClassVar[bool] = True

    @property
    def mean(self) -> float:
        return 0.0

    @property
    def variance(self) -> float:
        return 2 * self.scale**2

    def diffusion(self, z: Floats) -> Floats:
        return 2 * self.scale * np.abs(z) + 2 * self.scale**2

    def distribution(self) -> Any:
        return _stats().laplace(scale=self.scale)


class Beta(Law):
    name: Literal["beta"] = "beta"
    a: Positive
    b: Positive

    @property
    def mean(self) -> float:
        return self.a / (self.a + self.b)

    @property
    def variance(self) -> float:
        return self.mean * (1 - self.mean) / (self.a + self.b + 1)

    @property
    def polynomial(self) -> Polynomial:
        factor = 2 / (self.a + self.b)  # σ² = factor · z (1 − z)
        return factor * self.mean * (1 - self.mean), factor * (1 - 2 * self.mean), -factor

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def distribution(self) -> Any:
        return _stats().beta(self.a, self.b)


class Gamma(Law):
    name: Literal["gamma"] = "gamma"
    shape: Positive
    rate: Positive

    @property
    def mean(self) -> float:
        return self.shape / self.rate

    @property
    def variance(self) -> float:
        return self.shape / self.rate**2

    @property
    def polynomial(self) -> Polynomial:
        return 2 * self.mean / self.rate, 2 / self.rate, 0.0  # σ² = 2 z / rate

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def distribution(self) -> Any:
        return _stats().gamma(self.shape, scale=1 / self.rate)


class AnyDensity(Law):
    """A law whose σ² comes from its density."""

    @abstractmethod
    def _frozen(self, density: Any) -> Any:
        """The distribution, built with the `density` module."""

    def distribution(self) -> Any:
        from itoagc_gym.wind import density  # late, as for `_stats`

        return self._frozen(density)

    @cached_property
    def tabulation(self) -> "Tabulation":
        from itoagc_gym.wind.density import tabulate

        return tabulate(self.distribution(), TAIL_STDS)

    @model_validator(mode="after")
    def _can_be_tabulated(self) -> Self:
        _ = self.tabulation
        return self

    @property
    def mean(self) -> float:
        return self.tabulation.mean

    @property
    def variance(self) -> float:
        return self.tabulation.variance

    @property
    def polynomial(self) -> Polynomial | None:
        return self.tabulation.polynomial

    def diffusion(self, z: Floats) -> Floats:
        return np.interp(z, self.tabulation.z, self.tabulation.diffusion)

    @property
    def support(self) -> tuple[float, float]:
        return self.tabulation.support

    @property
    def span(self) -> tuple[float, float]:
        return float(self.tabulation.z[0]), float(self.tabulation.z[-1])

    @property
    def has_fourth_moment(self) -> bool:
        return bool(np.isfinite(self.distribution().stats(moments="k")))


class Scipy(AnyDensity):
    """A distribution of scipy.stats. Its parameters are the table's other keys."""

    model_config = ConfigDict(extra="allow")
    name: Literal["scipy"] = "scipy"

    def _frozen(self, density: Any) -> Any:
        return density.named_distribution(dict(self.model_extra or {}))

    def __hash__(self) -> int:
        return hash(repr(self))


class Tabulated(AnyDensity):
    """A density that is linear between points and zero outside them."""

    name: Literal["table"] = "table"
    z: tuple[Number, ...]
    density: tuple[NotNegative, ...]

    def _frozen(self, density: Any) -> Any:
        return density.PiecewiseLinear(np.array(self.z), np.array(self.density))


LAWS: dict[str, type[Law]] = {
    "gaussian": Gaussian,
    "laplace": Laplace,
    "beta": Beta,
    "gamma": Gamma,
    "scipy": Scipy,
    "table": Tabulated,
}


def parse_law(value: Any) -> Law:
    """A law from a case file's table or from a frozen scipy.stats distribution."""
    if isinstance(value, Law):
        return value
    if hasattr(value, "cdf"):
        from itoagc_gym.wind.density import describe_distribution

        value = plain_data(describe_distribution(value))
    if not isinstance(value, dict) or not isinstance(value.get("name"), str):
        raise ValueError('must be a table such as { name = "laplace", scale = 0.05 }')
    name = value["name"]
    if name not in LAWS:
        raise ValueError(f"names the unknown law '{name}'. {suggest(name, LAWS)}")
    try:
        return LAWS[name](**value)
    except ValidationError as error:
        raise ValueError(f"({name}): {explain(error, LAWS[name])}") from None


def parse_laws(value: Any) -> Law | tuple[Law, ...]:
    return tuple(map(parse_law, value)) if isinstance(value, list | tuple) else parse_law(value)


def dump_laws(value: Law | tuple[Law, ...]) -> Any:
    if isinstance(value, tuple):
        return [dump_laws(law) for law in value]
    return value.model_dump(mode="json")
