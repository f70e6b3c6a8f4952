"""Feedback on the wind's squares, which brings in its third and fourth moments."""

import numpy as np
import pytest

from itoagc_agents import SCPOpt
from itoagc_gym import InputError, assess
from linear.monte_carlo import assert_matches_simulation, small_case

STUDENT = {"name": "scipy", "distribution": "t", "df": 3.5, "scale": 0.04}


def strongly_quadratic(case):
    """A design's own F2 is too small to show an error, so this one dominates the set-points."""
    policy = SCPOpt(case)
    policy.F2 = np.random.default_rng(3).normal(0, 3, policy.F2.shape)
    return policy


@pytest.mark.parametrize("start", [{}, {"wind_mw": [7, -2.5, 9]}], ids=["rest", "away"])
@pytest.mark.parametrize("law", ["gaussian", "gamma", "beta"])
def test_moments_match_simulation(law, start):
    case = small_case(law, start=start, grid={"delay_s": 0.5}, time={"sample_s": 0.5})
    assert assert_matches_simulation(case, strongly_quadratic(case)).is_exact


def test_other_laws_are_close_and_not_called_exact():
    case = small_case("weibull")
    assert not assert_matches_simulation(case, strongly_quadratic(case)).is_exact


def test_the_design_is_no_worse_than_affine_under_skewed_wind():
    case = small_case("gamma")
    quadratic = assert_matches_simulation(case, SCPOpt(case, policy="quadratic"))
    assert quadratic.objective <= SCPOpt(case).predicted_objective


def test_a_law_without_a_fourth_moment_is_refused():
    case = small_case(STUDENT)
    assert np.isfinite(SCPOpt(case).predicted_objective)
    with pytest.raises(InputError, match="fourth moment"):
        SCPOpt(case, policy="quadratic")
    with pytest.raises(InputError, match="fourth moment"):
        assess(case, strongly_quadratic(small_case()))


def test_a_finite_order_and_correlated_farms_are_refused():
    policy = strongly_quadratic(small_case("gaussian"))
    with pytest.raises(InputError, match='needs order="exact"'):
        assess(policy.case, policy, 1)
    with pytest.raises(InputError, match="independent farms"):
        assess(small_case("gaussian", wind={"correlation": 0.5}), policy)
