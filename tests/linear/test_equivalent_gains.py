"""Statistical linearisation against closed forms, quadrature and the nonlinear simulator."""

import math

import numpy as np
import pytest
from scipy.integrate import quad_vec

from agents.small_cases import WIDE, small
from itoagc_agents import LQR, PI, LinearPolicy
from itoagc_agents.design import design_model
from itoagc_gym import assess, evaluate, linear_model
from itoagc_gym.linear import loop
from itoagc_gym.linear.assessment import law_on
from itoagc_gym.linear.equivalent import clip_moments, linearise
from itoagc_gym.linear.noise import case_noise


def windy(**grid):
    """Gaussian wind alone, under governors that are strong beside the damping."""
    wind = {"law": {"name": "gaussian", "std": 0.1}, "correlation_time_s": 5, "forecast_mw": 0}
    grid = {"governor_mw_per_hz": 300, **grid}
    return small("lags", grid=grid, wind=wind, limits=WIDE, time={"horizon_s": 200})


@pytest.mark.parametrize("band", [0.1, 1, 3])
def test_a_dead_bands_gain_has_its_closed_form(band):
    square, product, _ = clip_moments(0.0, 0.8, -band, band)
    assert 1 - product / square == pytest.approx(math.erfc(band / 0.8 / math.sqrt(2)), rel=1e-9)


@pytest.mark.parametrize("limits", [(-1, 1), (-0.2, 3), (0, np.inf), (-np.inf, np.inf), (-1, 0)])
def test_the_moments_of_a_clipped_gaussian_are_its_integrals(limits):
    def integrand(z, mean, std):
        x, g = mean + std * z, np.clip(mean + std * z, *limits)
        return np.array([x * x, x * g, g * g]) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    for each in ((0.5, 1.0), (-2.0, 0.3), (9.0, 0.1), (2.0, 0.0)):
        integrals = quad_vec(integrand, -9, 9, args=each)[0]
        np.testing.assert_allclose(clip_moments(*each, *limits), integrals, atol=1e-6)


def test_the_gain_agrees_with_the_spread_that_it_leaves():
    case = windy(dead_band_hz=0.015)
    law = law_on(case, PI(case, 0.3, 0.05))
    gains = linearise(case, case_noise(case), lambda _: law).gains
    std_hz = assess(case, PI(case, 0.3, 0.05)).std("frequencies_hz")[-1]
    closed_form = [math.erfc(0.015 / each / math.sqrt(2)) for each in std_hz]
    np.testing.assert_allclose(gains[0], closed_form, atol=0.02)
    np.testing.assert_array_equal(gains[1:], 1)


@pytest.mark.parametrize(
    "grid",
    [
        {"dead_band_hz": 0.015},
        {"output_mw": 0.8},
        {"ramp_mw_per_s": [0.15, 0.15, 100]},
    ],
    ids=["dead band", "stops", "ramp"],
)
def test_the_prediction_is_far_nearer_than_the_linear_parts(grid):
    case = windy(**grid)
    simulated = evaluate(LinearPolicy(case), episodes=48, trajectories=True).trajectories
    std_hz = simulated.frequency_hz[:, 50:].std()
    plain, equivalent = (assess(each).std("frequency_hz")[-1] for each in (windy(), case))
    assert abs(equivalent - std_hz) < 0.4 * abs(plain - std_hz)


def test_each_kind_of_controller_is_designed_at_its_own_spread():
    case = small(windy(dead_band_hz=0.015), objective={"control": 300})
    plant = case.plant

    def gain(model):
        lags = slice(plant.frequencies.stop, plant.states)
        own, whole = (
            each.derivative[lags, plant.frequencies].sum() for each in (model.plant, plant)
        )
        return own / whole

    none, state = (gain(design_model(case, kind)) for kind in ("none", "state"))
    assert none == pytest.approx(gain(linear_model(case, LinearPolicy(case))), abs=0.02)
    assert state == pytest.approx(gain(linear_model(case, LQR(case))), abs=0.02)
    assert state < gain(design_model(case, "wind")) < none < gain(linear_model(case)) == 1


def test_rough_variances_are_those_of_each_stretchs_middle():
    case = small(windy(), load={"random": {"mean_interval_s": 5, "std_mw": 2}})
    model, noise = linear_model(case), case_noise(case)
    gain = np.zeros_like(model.G.T)
    exact = loop.variances(model, noise, [gain] * 200)
    rough = loop.rough_variances(model, noise, gain, 200)
    np.testing.assert_allclose(rough[16::32], exact[16::32], rtol=1e-6)
