"""The variances of a large grid's design, against the covariance recursion."""

import numpy as np
import pytest

from agents.small_cases import FEATURES, SKEWED, small
from itoagc_agents import SCPOpt
from itoagc_agents.optimisation import moment_spread
from itoagc_agents.optimisation.kick_variances import KickVariances
from itoagc_gym.linear.loop import variances
from itoagc_gym.linear.model import step_model
from itoagc_gym.linear.noise import case_noise, with_squares


def assert_same_variances(model, noise):
    gain = np.zeros(model.G.shape[::-1])
    states = [0, 1, *range(len(step_model(model.case).F), len(model.F))]
    gain[:, states] = np.random.default_rng(0).normal(0, 0.3, (len(gain), len(states)))
    expected = variances(model, noise, [gain] * model.case.steps)
    assert KickVariances(model, noise)(gain) == pytest.approx(expected, rel=1e-7, abs=1e-18)
    return expected


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_of_a_case(feature):
    case = small(feature)
    assert assert_same_variances(step_model(case), case_noise(case)).max() > 1e-6


def test_an_episode_that_outlasts_the_response():
    case = small(time={"horizon_s": 200})
    assert assert_same_variances(step_model(case), case_noise(case)).max() > 1e-6


def test_the_squares_of_skewed_wind():
    case = small(wind={"law": SKEWED})
    model, noise, _ = with_squares(step_model(case), case_noise(case))
    assert assert_same_variances(model, noise).max() > 1e-6


def test_no_noise_has_no_variance():
    assert not assert_same_variances(step_model(small()), case_noise(small(), 0)).any()


def test_a_design_is_the_same_by_either_method(monkeypatch):
    objectives = []
    for are_few in (False, True):
        monkeypatch.setattr(moment_spread, "are_kicks_few", lambda _, are_few=are_few: are_few)
        objectives.append(SCPOpt(small()).predicted_objective)
    assert objectives[1] == pytest.approx(objectives[0], rel=1e-6)
