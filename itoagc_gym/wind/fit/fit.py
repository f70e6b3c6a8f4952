"""Fit the paper's wind model, a law and a correlation time, to a measured deviation."""

import math
from dataclasses import dataclass

import numpy as np

from itoagc_gym.common.errors import InputError, suggest
from itoagc_gym.readers.series.deviation import Deviation
from itoagc_gym.wind.fit import shapes
from itoagc_gym.wind.fit.correlation import Correlation, measure_correlation
from itoagc_gym.wind.laws import Law

# Table I, the simplest first.
_FAMILIES = (shapes.gaussian, shapes.laplace, shapes.gamma, shapes.beta)
LAW_CHOICES = ("best", "gaussian", "laplace", "gamma", "beta", "table")

_CLOSE_ENOUGH = 0.03
_NO_BETTER = 0.004
_FEW_INDEPENDENT = 200
_WINDOW_IN_CORRELATION_TIMES = 30
_MOST_STILL = 0.05


@dataclass(frozen=True, eq=False)
class WindFit:
    deviation: Deviation
    law: Law
    correlation: Correlation
    distances: dict[str, float]
    """By law, the largest gap between its distribution function and the data's."""
    independent_samples: float

    @property
    def rating_mw(self) -> float:
        return float(self.deviation.series.rating_mw[0])

    @property
    def std_mw(self) -> float:
        return self.rating_mw * float(self.deviation.per_unit.std())

    def cautions(self, step_s: float) -> list[str]:
        """What the data cannot say about a case with this control step."""
        series, time_s = self.deviation.series, self.correlation.time_s
        window_s, cautions = series.settings.window_s, []
        if series.interval_s > 1.01 * step_s:
            cautions.append(
                f"The samples are {series.interval_s:g} s apart, too far to say anything about the "
                f"control step of {step_s:g} s. At that pace the model is an extrapolation."
            )
        if not self.correlation.is_resolved:
            cautions.append(
                "Neighbouring samples are already unrelated, so the correlation time of "
                f"{time_s:.3g} s is only an upper bound. Measure more often."
            )
        if window_s is not None and window_s < _WINDOW_IN_CORRELATION_TIMES * time_s:
            cautions.append(
                f"The spread and the correlation time depend on the moving mean's {window_s:g} s. "
                "Set --window-s to the period of your dispatch, or name a --forecast column."
            )
        if self.independent_samples < _FEW_INDEPENDENT:
            cautions.append(
                f"The series is worth only about {self.independent_samples:.0f} independent "
                "samples, so the fit is rough. Use a longer one."
            )
        still = np.mean(np.abs(self.deviation.per_unit - np.median(self.deviation.per_unit)) < 1e-9)
        if window_s is not None and still > _MOST_STILL:
            cautions.append(
                f"The power stands still in {still:.0%} of the samples, as in an outage or a "
                "curtailment, and that narrows the law. Leave them out with --where or --missing."
            )
        return cautions


def fit_wind(deviation: Deviation, law: str = "best") -> WindFit:
    """Fit one column. `law` names a family, 'table' for the data's own density, or 'best'."""
    if law not in LAW_CHOICES:
        raise InputError(f"There is no law '{law}' to fit. {suggest(law, LAW_CHOICES)}")
    series, (values,) = deviation.series, deviation.per_unit.T
    correlation = measure_correlation(series.times_s, values, series.interval_s)
    independent = len(values) * math.tanh(series.interval_s / (2 * correlation.time_s))

    sample = shapes.Sample(values)
    laws = {fitted.name: fitted for family in _FAMILIES if (fitted := family(sample))}
    distances = {name: sample.distance(fitted) for name, fitted in laws.items()}
    if law == "best":
        law = _best(distances, chance=1 / math.sqrt(independent))
    if law == "table":
        laws[law] = shapes.table(sample)
        distances[law] = sample.distance(laws[law])
    if law not in laws:
        raise InputError(
            f"No {law} law has a spread of {sample.std:.2f} of the rating. "
            "Check --rating-mw, or choose another --law."
        )
    return WindFit(deviation, laws[law], correlation, distances, independent)


def _best(distances: dict[str, float], chance: float) -> str:
    """The simplest family that is as near as any, or 'table' if none is near.

    `chance` is about the distance of a sample of this size from its own law.
    """
    least = min(distances.values())
    if least > max(_CLOSE_ENOUGH, 1.5 * chance):
        return "table"
    margin = _NO_BETTER + chance / 2
    return next(name for name, distance in distances.items() if distance <= least + margin)
