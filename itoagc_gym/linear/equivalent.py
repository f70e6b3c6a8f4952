"""Statistical linearisation: a gain in place of each dead band, stop and ramp limit.

    k = E[x g(x)] / E[x²]        with x Gaussian at each instant

k x is the best fit to the element g. A dead band is fitted to the whole episode at once, since the
large swings are those that cost. A limit takes the mean of each instant's k: fitted at once, one
brief transient would slow its unit for the whole episode.

The mean and spread of x depend on the gains, and on the controller that is designed for them, so
the gains are iterated until they agree with both.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from itoagc_gym.case.case import Case
from itoagc_gym.case.plant import Plant
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputWarning
from itoagc_gym.common.threads import one_thread
from itoagc_gym.linear import loop
from itoagc_gym.linear.feedback import LinearLaw, as_state_feedback
from itoagc_gym.linear.model import plant_with, step_model
from itoagc_gym.linear.noise import Noise, case_noise
from itoagc_gym.wind.moments import Order

_AGREED = 0.01
_MOST_ROUNDS = 40
_MOST_PARTS = 8


class Equivalent(NamedTuple):
    gains: Floats
    """(3, generators), of dead bands, stops and ramp limits."""
    residual_variance: Floats
    """Of what the gains miss in each generator, as if it were added to its set-point."""


def clip_moments(mean: Floats, std: Floats, lower: Floats, upper: Floats) -> Floats:
    """E[x²], E[x g] and E[g²], for a Gaussian x and g = clip(x, lower, upper)."""
    std = np.maximum(std, 1e-12)
    # A limit that is eight deviations away is as good as none, and this keeps infinity out.
    lower, upper = np.maximum(lower, -abs(mean) - 8 * std), np.minimum(upper, abs(mean) + 8 * std)
    a, b = (lower - mean) / std, (upper - mean) / std
    below, above = ndtr(a), ndtr(-b)
    at_a, at_b = (std * np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi) for edge in (a, b))
    square = mean**2 + std**2
    between = square * (1 - below - above) + (mean + lower) * at_a - (mean + upper) * at_b
    product = between + lower * (mean * below - at_a) + upper * (mean * above + at_b)
    return np.array([square, product, between + lower**2 * below + upper**2 * above])


def plant_under(case: Case, law: LinearLaw, order: Order = "exact") -> Plant:
    """The linear plant that best stands for the case's own while this law controls it."""
    if case.fleet.is_linear:
        return case.plant
    return plant_with(case, linearise(case, case_noise(case, order), lambda _: law).gains)


def linearise(
    case: Case, noise: Noise, law_for: Callable[[Plant], LinearLaw], least_gain: float = 0.01
) -> Equivalent:
    """`law_for` gives the controller for a plant, or the same one whatever the plant.

    No stop or ramp limit gets less than `least_gain`: at zero, its unit would not move at all.
    """
    fine, gains = _sampled_finely(case), np.ones((3, len(case.fleet)))
    if replace(case.fleet, has_hidden_response=False).is_linear:
        return Equivalent(gains, np.zeros(len(case.fleet)))
    # A loop can have a second answer, a lasting swing. Start from rest, as an episode does.
    gains[0, case.fleet.dead_band_hz * case.fleet.governor > 0] = 0.0
    pace, last_change = 1.0, np.zeros_like(gains)
    for _ in range(_MOST_ROUNDS):
        plant = plant_with(case, gains)
        with one_thread(), np.errstate(over="ignore", invalid="ignore"):
            fitted, residual = _fitted(fine, plant, gains, noise, law_for(plant))
        fitted[1:] = np.maximum(fitted[1:], least_gain)
        if not np.isfinite(change := fitted - gains).all():
            # The loop is unstable, which whoever asks for its moments is told.
            return Equivalent(gains, np.zeros(len(case.fleet)))
        if last_change.any():
            # Aitken's rule. Whole steps overshoot: more gain leaves less spread, so less gain.
            turn = change - last_change
            aitken = -pace * np.sum(last_change * turn) / (np.sum(turn**2) or 1.0)
            pace = min(max(aitken, 0.1), 1.0) if aitken > 0 else 1.0
        gains, last_change = gains + pace * change, change
        if np.abs(change).max() < _AGREED:
            return Equivalent(gains, residual)
    warnings.warn(
        f"The equivalent gains of the case '{case.name}' did not settle, so its linear model is a "
        "rough one. The loop may swing against its limits: check it with evaluate().",
        InputWarning,
        stacklevel=2,
    )
    return Equivalent(gains, residual)


def _fitted(case: Case, plant: Plant, gains: Floats, noise: Noise, law: LinearLaw) -> Equivalent:
    """The gains that fit the moments of this closed loop."""
    fleet, (_, stops, ramp) = case.fleet, gains
    frequency = np.eye(plant.states, plant.sites.stop)[plant.frequencies]
    rate = plant.turbine[:, : plant.states] @ plant.derivative
    # The plant's valve and rate come after their gains, and the elements' inputs before them.
    inputs = [
        frequency[plant.machine_of_generator],
        plant.valve / stops[:, None],
        rate / ramp[:, None],
    ]
    band = fleet.dead_band_hz * (fleet.governor > 0)
    lower = np.concatenate([-band, fleet.output[:, 0], -fleet.ramp_per_s])
    upper = np.concatenate([band, fleet.output[:, 1], fleet.ramp_per_s])
    exists = np.append(band > 0, (np.isfinite(lower) | np.isfinite(upper))[len(band) :])

    model = step_model(case, plant, {"inputs": np.vstack(inputs)[exists]})
    model, feedback, offsets = as_state_feedback(model, law)
    rows = model.rows["inputs"].ravel()
    model = replace(model, C=model.C[rows], D=model.D[rows], H=model.H[rows])
    mean = loop.respond(model, feedback, offsets, model.start[None], model.mean_drive)
    std = np.sqrt(loop.rough_variances(model, noise, feedback[0], case.steps))
    mean, std = (each.reshape(-1, exists.sum()) for each in (mean, std))

    square, product, clipped = clip_moments(mean, std, lower[exists], upper[exists])
    is_band = np.flatnonzero(exists) < len(band)
    fit = np.where(is_band, product.sum(0) / square.sum(0), np.mean(product / square, axis=0))
    fitted, missed = np.ones_like(gains), np.zeros_like(gains)
    # A dead band is its input less that input clipped to the band.
    fitted.flat[exists] = np.where(is_band, 1 - fit, fit)
    missed.flat[exists] = np.mean(clipped - 2 * fit * product + fit**2 * square, axis=0)
    as_setpoint = np.array([fleet.governor, np.ones(len(fleet)), fleet.turbine_lag_s])
    return Equivalent(fitted, np.sum(np.maximum(missed, 0.0) * as_setpoint**2, axis=0))


def _sampled_finely(case: Case) -> Case:
    """A unit moves fastest just after a set-point arrives, and the case's samples can miss that.
    The wind's sub-steps are kept, so the noise is the same."""
    time, substeps = case.settings.time, case.farms.substeps_per_sample
    parts = max(count for count in range(1, _MOST_PARTS + 1) if substeps % count == 0)
    finer = time.model_copy(update={"sample_s": time.sample_interval_s / parts})
    return replace(
        case,
        settings=case.settings.model_copy(update={"time": finer}),
        farms=replace(case.farms, substeps_per_sample=substeps // parts),
    )
