"""The orders of the series, against each other and against closed forms."""

import numpy as np
import pytest

from itoagc_agents import PI
from itoagc_gym import InputError, Quadratic, assess, load_case
from linear.monte_carlo import LAWS, OUTPUTS, dense_policy, small_case

AWAY = {"wind_mw": [7, -2.5, 9]}


@pytest.mark.parametrize("start", [{}, AWAY], ids=["rest", "away"])
@pytest.mark.parametrize("law", ["gaussian", "gamma"])
def test_order_one_is_exact_where_the_diffusion_is_linear(law, start):
    case = small_case(law, start=start)
    first, exact = (assess(case, dense_policy(case), order) for order in (1, "exact"))
    for output in OUTPUTS:
        np.testing.assert_allclose(first.std(output), exact.std(output), rtol=1e-9)


def test_order_one_gives_half_the_variance_of_laplace_wind():
    # σ² = 2b|z| + 2b² is 2b² at the mean, and 4b² on average.
    case = small_case("laplace", time={"horizon_s": 40})
    first, exact = (assess(case, PI(case, 0.3, 0.1), order) for order in (1, "exact"))
    for output in OUTPUTS:
        halved = exact.std(output)[-1] ** 2 / 2
        np.testing.assert_allclose(first.std(output)[-1] ** 2, halved, rtol=1e-3, atol=1e-20)


@pytest.mark.parametrize("start", [{}, AWAY], ids=["rest", "away"])
def test_higher_orders_converge_for_beta_wind(start):
    case = small_case("beta", start=start)
    policy = dense_policy(case)
    exact = assess(case, policy).objective
    errors = np.array([assess(case, policy, order).objective - exact for order in range(9)])
    ratios = errors[1:] / errors[:-1]
    # Each term is at most 1/(a + b) of the last, with the other sign.
    assert np.all((ratios < 0) & (ratios > -1 / 4.5))
    assert abs(errors[-1]) < 1e-5 * exact


def test_order_n_of_beta_wind_is_a_geometric_sum():
    case = small_case("beta", time={"horizon_s": 40})
    mean, total = 1.5 / 4.5, 4.5
    for order in (1, 2, 3):
        variance = mean * (1 - mean) * sum((-1) ** n / total ** (n + 1) for n in range(order))
        expected_mw = np.array([40, 30, 50]) * np.sqrt(variance)
        np.testing.assert_allclose(assess(case, None, order).std("wind_mw")[-1], expected_mw, 2e-3)


def test_a_scipy_law_with_a_polynomial_diffusion_has_every_order():
    named = small_case({"name": "scipy", "distribution": "beta", "a": 1.5, "b": 3})
    found, expected = (assess(case, None, 3).objective for case in (named, small_case("beta")))
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "law", ["laplace", "weibull", "humps", [LAWS["beta"], LAWS["beta"], LAWS["laplace"]]]
)
def test_order_two_is_refused_where_it_does_not_exist(law):
    with pytest.raises(InputError, match=r"Order 2 does not exist.*not a polynomial"):
        assess(small_case(law), order=2)


def test_order_zero_is_the_square_of_the_mean():
    case = small_case(load={"random": {"mean_interval_s": 2, "std_mw": 4}})
    policy, square = dense_policy(case), Quadratic("frequency_hz")
    mean_hz = assess(case, policy).mean("frequency_hz")
    np.testing.assert_allclose(assess(case, policy, 0).expected(beta=square), mean_hz**2)


def test_wind_relaxes_as_an_ornstein_uhlenbeck_process():
    assessment = assess(small_case("gaussian", start=AWAY, wind={"forecast_mw": [[0, 0]]}))
    decay = np.exp(-assessment.time_s[:, None] / [1, 2, 1.5])
    std_mw = 0.07 * np.array([40, 30, 50]) * np.sqrt(1 - decay**2)
    np.testing.assert_allclose(assessment.mean("wind_mw"), AWAY["wind_mw"] * decay, atol=1e-9)
    np.testing.assert_allclose(assessment.std("wind_mw"), std_mw, rtol=1e-3)


def test_the_spread_of_frequency_with_no_control():
    # M dΔf/dt = wind − β Δf, under six farms of variance 2 · 0.05² and τ = 1 s.
    case = load_case("ieee118")
    response, inertia = (120 + 80) / 100, 2 * 4 * 9966.2 / (50 * 100)
    expected_hz = np.sqrt(0.03 / (response * (response + inertia)))
    assert assess(case).std("frequency_hz")[-1] == pytest.approx(expected_hz, rel=1e-3)


def test_each_machine_settles_at_the_textbook_frequency():
    assessment = assess("two-area")
    np.testing.assert_allclose(assessment.mean("frequencies_hz")[-1], -0.3, atol=1e-6)
    # 84.5 MW flow to the first machine, over 2,000 MW/rad.
    np.testing.assert_allclose(assessment.mean("angles_rad")[-1], 84.5 / 2000, atol=1e-6)


def test_the_objective_is_an_assessment_function():
    case = small_case(time={"step_s": 2, "sample_s": 0.5})
    assessment = assess(case, dense_policy(case))
    per_mw2 = 100.0**-2
    alpha = Quadratic(["ace_mw", "setpoint_mw"], np.repeat([10_000, 70_000], [2, 5]) * per_mw2)
    beta = Quadratic("ace_mw", 50_000 * per_mw2)
    assert assessment.expected(alpha, beta)[-1] == pytest.approx(assessment.objective)
