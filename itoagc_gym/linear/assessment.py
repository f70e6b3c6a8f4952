"""Stochastic assessment functions (the paper's Theorem 1): expectations with no sampling.

P(t) = E[ ∫₀ᵗ α(S_s) ds + β(S_t) ]        for quadratic α and β
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from itoagc_gym.case.case import Case
from itoagc_gym.case.loading import CaseSource, load_case
from itoagc_gym.case.observation import observation_layout
from itoagc_gym.common.arrays import BASE_MVA, Floats, Ints
from itoagc_gym.common.errors import InputError, suggest
from itoagc_gym.common.threads import one_thread
from itoagc_gym.linear import loop
from itoagc_gym.linear.equivalent import plant_under
from itoagc_gym.linear.feedback import LinearLaw, as_state_feedback, carried_over
from itoagc_gym.linear.model import step_model
from itoagc_gym.linear.noise import case_noise, with_squares
from itoagc_gym.wind.laws import Gaussian
from itoagc_gym.wind.moments import Order


@dataclass(frozen=True, eq=False)
class Quadratic:
    """yᵀ matrix y + vectorᵀ y + constant, where y is the named outputs one after another.

    The matrix may be a number or a diagonal, so `Quadratic("frequency_hz")` is Δf².
    """

    outputs: str | Sequence[str]
    matrix: ArrayLike = 1.0
    vector: ArrayLike = 0.0
    constant: float = 0.0


class Assessment:
    """Expectations at each sample of an episode. Make one with `assess`.

    The outputs are those of `Trajectories`, and each machine's `angles_rad` and `frequencies_hz`.
    """

    def __init__(self, case: Case, law: LinearLaw, order: Order) -> None:
        noise, plant = case_noise(case, order), plant_under(case, law, order)
        unit = np.eye(plant.states, plant.sites.stop)
        more = {"angles_rad": unit[plant.angles], "frequencies_hz": unit[plant.frequencies]}
        model = step_model(case, plant, more | {"area_frequency_hz": plant.area_frequency})
        is_quadratic = law.square_gain is not None
        if is_quadratic:
            require_exact_order(order)
            model, noise, square_mean = with_squares(model, noise)
            squares = slice(len(model.F) - len(case.farms), len(model.F))
        model, gains, offsets = as_state_feedback(model, law)
        if law.square_gain is not None:
            offsets += square_mean @ law.square_gain.T
        self._means = _finite(
            loop.respond, model, gains, offsets, model.start[None], model.mean_drive
        )
        if law.square_gain is not None:
            # Only now: the squares' states hold scatter alone, and the wind's mean would leak in.
            for gain in {id(gain): gain for gain in gains}.values():
                gain[:, squares] = law.square_gain
        self._model, self._noise, self._gains = model, noise, gains

        time = case.settings.time
        samples = case.steps * time.samples_per_step
        self.time_s: Floats = time.sample_interval_s * np.arange(1.0, samples + 1)
        reason = why_approximate(case)
        if is_quadratic and not all(each.polynomial for each in case.farms.laws):
            reason = reason or "the moments of the wind's square do not close under its law"
        if order != "exact":
            reason = reason or f"the series is cut at order {order}"
        self.why_approximate: str | None = reason
        self.is_exact: bool = reason is None
        """Whether these are the simulator's own expectations, so long as no action is clipped."""

    def mean(self, output: str) -> Floats:
        """(samples, entries), or (samples,) for `frequency_hz`."""
        rows, unit = self._find(output)
        return self._by_sample(self._means[:, 0, rows] * unit, output)

    def std(self, output: str) -> Floats:
        rows, unit = self._find(output)
        variance = self._variances(self._picking(rows)).reshape(len(self._means), *rows.shape)
        return self._by_sample(np.sqrt(variance) * unit, output)

    def expected(self, alpha: Quadratic | None = None, beta: Quadratic | None = None) -> Floats:
        """P(t) at each `time_s`. The integral is the objective's: a sum over the samples."""
        result = np.zeros(len(self.time_s))
        if alpha is not None:
            result += np.cumsum(self._expected(alpha)) * self.time_s[0]
        return result if beta is None else result + self._expected(beta)

    @cached_property
    def objective(self) -> float:
        running, last = (self._model.weights(last_step=flag) for flag in (False, True))
        rows = np.flatnonzero(last)
        squares = _finite(np.square, self._means[:, 0, rows]) + self._variances(self._picking(rows))
        return float(squares[:-1].sum(axis=0) @ running[rows] + squares[-1] @ last[rows])

    def _expected(self, form: Quadratic) -> Floats:
        if not isinstance(form, Quadratic):
            raise InputError(
                f'alpha and beta must each be a Quadratic, such as Quadratic("frequency_hz"), not '
                f"{form!r:.60}. For any other function, sample it with evaluate()."
            )
        names = [form.outputs] if isinstance(form.outputs, str) else form.outputs
        if not names:
            raise InputError('A Quadratic needs at least one output, such as "frequency_hz".')
        found = [self._find(name) for name in names]
        rows = np.hstack([rows for rows, _ in found])
        units = np.concatenate([np.full(rows.shape[1], unit) for rows, unit in found])
        matrix, vector = _coefficients(form, len(units))
        # Along the matrix's own axes, only variances enter.
        weights, axes = np.linalg.eigh(matrix)
        readout = np.vstack([(axes.T * units) @ self._picking(sample) for sample in rows])
        variance = self._variances(readout).reshape(len(self.time_s), len(units))
        mean = (self._means[:, 0, rows] * units).reshape(variance.shape)
        return np.asarray(((mean @ axes) ** 2 + variance) @ weights + mean @ vector + form.constant)

    def _find(self, output: str) -> tuple[Ints, float]:
        if output not in self._model.rows:
            raise InputError(f"There is no output {output!r}. {suggest(output, self._model.rows)}")
        return self._model.rows[output], BASE_MVA if output.endswith("_mw") else 1.0

    def _picking(self, rows: Ints) -> Floats:
        return np.asarray(rows.reshape(-1, 1) == np.arange(len(self._model.C)), float)

    def _variances(self, readout: Floats) -> Floats:
        return _finite(loop.variances, self._model, self._noise, self._gains, readout)

    def _by_sample(self, values: Floats, output: str) -> Floats:
        values = values.reshape(len(self.time_s), values.shape[-1])
        return values[:, 0] if output == "frequency_hz" else values


def assess(case: CaseSource, policy: Any = None, order: Order = "exact") -> Assessment:
    """Assess a linear policy on a case; without one, primary control alone.

    The order is 0 (no noise), 1 (the paper's), any higher one where the wind's σ² is a polynomial,
    or "exact", the sum of the series. Dead bands, stops and ramp limits enter by their equivalent
    gains. The clipping of actions is left out. `why_approximate` names anything else that is.
    """
    case = load_case(case)
    return Assessment(case, law_on(case, policy), order)


def law_on(case: Case, policy: Any) -> LinearLaw:
    """A linear policy as a law on this case's observation. None stands for no control."""
    if policy is None:
        shape = (len(case.units), observation_layout(case, "state").size)
        law = LinearLaw(np.zeros((case.steps, shape[0])), [np.zeros(shape)] * case.steps)
    elif isinstance(policy, type):
        raise InputError(f"{policy.__name__} is a class. Build the policy on the case first.")
    elif hasattr(policy, "linear_law"):
        law = carried_over(policy.linear_law(), policy.case, case)
    else:
        raise InputError(
            f"{type(policy).__name__} is not a linear policy, so only evaluate() can score it. "
            "The linear ones are PI, DC, SCPOpt, SBSP, LQR, Estimated(LQR), and your own gains in "
            "a LinearPolicy."
        )
    return law


def why_approximate(case: Case) -> str | None:
    """Why the linear model's moments are not the simulator's, if they are not."""
    if case.units.are_rationed:
        return "the set-points' ramps or the batteries' energy make the plant nonlinear"
    if case.settings.hidden.response or case.settings.hidden.delivery:
        return "the plant has hidden parameters"
    if case.settings.telemetry.is_on:
        return "the meters are not exact"
    if case.schedule.knot_std:
        return "each episode has a forecast of its own"
    if case.schedule.trips.share and case.schedule.trips.largest:
        return "a trip comes at most once, and the model takes it as one more random load step"
    if not case.fleet.is_linear:
        return "dead bands, ramp rates or output limits make the plant nonlinear"
    if case.farms.recording is not None:
        return "the wind is replayed from measurements, and does not follow the model's law"
    for law, start in zip(case.farms.laws, case.farms.start / case.farms.rating, strict=True):
        if not (law.polynomial or law.span[0] <= law.mean + start <= law.span[1]):
            return "the wind starts too far out in its law's tail for the grid of its moments"
    are_gaussian = all(isinstance(law, Gaussian) for law in case.farms.laws)
    if not (case.farms.are_independent or are_gaussian):
        return "the joint moments of correlated, non-Gaussian farms are known only approximately"
    return None


def require_exact_order(order: Order) -> None:
    if order != "exact":
        raise InputError(
            f'A quadratic policy needs order="exact", not {order!r}. At first order its F2 only '
            "shifts the mean, as U0 does, and its effect on the variance is not seen."
        )


def _finite(moments: Callable[..., Floats], *arguments: Any) -> Floats:
    with one_thread(), np.errstate(over="ignore", invalid="ignore"):
        result = moments(*arguments)
    if not np.isfinite(result).all():
        raise InputError(
            "The policy makes the loop unstable, and its moments overflow. Lower its gains, or use "
            "evaluate(), which clips its actions."
        )
    return result


def _numbers(name: str, value: ArrayLike) -> Floats:
    with suppress(TypeError, ValueError):
        result = np.asarray(value, float)
        if np.isfinite(result).all():
            return result
    raise InputError(f"A Quadratic's {name} must be an array of finite numbers, not {value!r:.60}.")


def _coefficients(form: Quadratic, size: int) -> tuple[Floats, Floats]:
    matrix, vector = _numbers("matrix", form.matrix), _numbers("vector", form.vector)
    if matrix.shape not in ((), (size,), (size, size)) or vector.shape not in ((), (size,)):
        raise InputError(
            f"The outputs have {size} entries, so the matrix must be a number, {size} numbers or "
            f"{size} by {size}, and the vector one or {size}; not {matrix.shape} and "
            f"{vector.shape}."
        )
    symmetric = (matrix + matrix.T) / 2 if matrix.ndim == 2 else matrix * np.eye(size)
    return symmetric, vector * np.ones(size)
