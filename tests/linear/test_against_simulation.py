"""Exact moments lie in the Monte Carlo band."""

import numpy as np
import pytest

from itoagc_agents import LQR, PI, SCPOpt
from itoagc_gym import Quadratic, assess, load_case
from linear.monte_carlo import (
    LAWS,
    assert_matches_simulation,
    dense_policy,
    simulate,
    small_case,
    standard_errors,
)

AWAY = {"frequency_hz": -0.04, "wind_mw": [7, -2.5, 9]}
STEPS = [
    {"bus": 9, "time_s": 2, "mw": 12, "announced": True},
    {"bus": 2, "time_s": 0, "mw": -5},
    {"bus": 13, "time_s": 4.5, "mw": 8},
]
RANDOM = {"mean_interval_s": 2, "std_mw": 4, "buses": [2, 10]}
LAGS = {"governor_lag_s": [0.2, 0, 0.3, 0.2, 0], "turbine_lag_s": [0.5, 0.4, 0, 0.6, 0]}
FEATURES = {
    "lags": {"grid": LAGS},
    "delay": {"grid": {"delay_s": 2}},
    "samples": {"time": {"step_s": 2, "sample_s": 0.5}},
    "load-steps": {"load": {"steps": STEPS}},
    "random-load": {"load": {"random": RANDOM}},
    "everything": {
        "grid": LAGS | {"delay_s": 1.5},
        "time": {"sample_s": 0.5},
        "load": {"steps": STEPS, "random": RANDOM},
        "start": AWAY,
    },
}
POLICIES = {"pi": lambda case: PI(case, kp=0.3, ki=0.1), "lqr": LQR, "dense": dense_policy}


@pytest.mark.parametrize("start", [{}, AWAY], ids=["rest", "away"])
@pytest.mark.parametrize("law", LAWS)
def test_every_law(law, start):
    case = small_case(law, start=start)
    assert assert_matches_simulation(case, POLICIES["pi"](case)).is_exact


def test_a_law_for_each_farm():
    case = small_case([LAWS["humps"], LAWS["laplace"], LAWS["gamma"]], start=AWAY)
    assert assert_matches_simulation(case, LQR(case)).is_exact


@pytest.mark.parametrize(
    "law",
    [{"name": "gamma", "shape": 0.7, "rate": 10}, {"name": "beta", "a": 0.8, "b": 0.8}],
    ids=["gamma", "beta"],
)
def test_mass_at_an_edge_where_kicks_are_trimmed(law):
    case = small_case(law, time={"horizon_s": 5})
    assert_matches_simulation(case, POLICIES["pi"](case))


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("feature", FEATURES)
def test_every_feature_of_the_plant(feature, policy):
    case = small_case(**FEATURES[feature])
    assert assert_matches_simulation(case, POLICIES[policy](case), episodes=4000).is_exact


def test_gains_by_area_on_the_operators_observation():
    case = small_case(**FEATURES["everything"])
    assert_matches_simulation(case, dense_policy(case, "areas", "operator"), episodes=4000)


def test_a_case_with_no_wind_has_no_spread():
    case = load_case("two-area", time={"horizon_s": 20})
    assessment = assert_matches_simulation(case, PI(case, kp=0.0, ki=0.2), episodes=2)
    assert not assessment.std("flow_mw").any()


def test_a_policy_keeps_its_megawatts_under_other_wind():
    policy = dense_policy(small_case("gaussian"))
    other = small_case("beta", limits={"generator_mw": 300}, wind={"forecast_mw": [[0, 3]]})
    assert_matches_simulation(other, policy, episodes=4000)


def test_a_design_meets_lags_and_a_delay_that_it_did_not_expect():
    policy = SCPOpt(small_case())
    assert_matches_simulation(small_case(**FEATURES["everything"]), policy, episodes=4000)


def test_quadratic_forms_with_cross_terms():
    case = small_case("gamma", **FEATURES["everything"])
    policy, rng = POLICIES["pi"](case), np.random.default_rng(2)
    # Neither symmetric nor definite, and with hertz weighted up to matter beside megawatts.
    weight = np.array([100.0, 1, 1, 1, 1, 1])
    A, a = rng.normal(size=(6, 6)) * np.outer(weight, weight), rng.normal(size=6) * weight
    alpha = Quadratic(["frequency_hz", "ace_mw", "wind_mw"], A, a, 3.0)
    beta = Quadratic("ace_mw", [[0, 40], [0, 0]], [5, -5], -2.0)

    runs = simulate(case, policy).trajectories
    y = np.dstack([runs.frequency_hz, runs.ace_mw, runs.wind_mw])
    north, south = np.moveaxis(runs.ace_mw, 2, 0)
    running = 0.5 * np.cumsum(np.sum(y @ A * y, axis=2) + y @ a + 3.0, axis=1)
    last = 40 * north * south + 5 * (north - south) - 2.0

    exact, mean_only = assess(case, policy), assess(case, policy, 0)
    assert standard_errors(running, exact.expected(alpha)) < 4
    assert standard_errors(last, exact.expected(beta=beta)) < 4
    assert standard_errors(running + last, exact.expected(alpha, beta)) < 4
    assert standard_errors(last, mean_only.expected(beta=beta)) > 10


@pytest.mark.parametrize("correlation", [0.8, -0.4, 1.0])
def test_correlated_gaussian_farms_are_exact(correlation):
    case = small_case("gaussian", wind={"correlation": correlation})
    assert assert_matches_simulation(case, POLICIES["pi"](case), episodes=4000).is_exact


@pytest.mark.parametrize("law", ["laplace", "gamma"])
def test_other_correlated_farms_are_close_and_not_called_exact(law):
    case = small_case(law, wind={"correlation": 0.7})
    policy = POLICIES["pi"](case)
    assessment, runs = assess(case, policy), simulate(case, policy).trajectories
    assert not assessment.is_exact
    predicted = np.sum(assessment.std("frequency_hz") ** 2)
    # Three standard errors are 4%. Ignoring the correlation would lose half.
    assert predicted == pytest.approx(runs.frequency_hz.var(axis=0).sum(), rel=0.08)


def test_what_else_is_not_called_exact():
    assert not assess(small_case(), order=1).is_exact
    assert not assess(small_case(grid={"dead_band_hz": 0.02})).is_exact
    assert not assess(small_case(start={"wind_mw": 160})).is_exact
