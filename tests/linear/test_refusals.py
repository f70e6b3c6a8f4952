"""What cannot be assessed is refused with its cause."""

import numpy as np
import pytest

from itoagc_agents import MPC, PI
from itoagc_gym import InputError, Quadratic, assess
from linear.monte_carlo import dense_policy, small_case


@pytest.mark.parametrize("order", [-1, 1.5, True, "first", None])
def test_orders(order):
    with pytest.raises(InputError, match="order must be"):
        assess(small_case(), order=order)


def test_policies_that_are_not_linear():
    case = small_case()
    for policy in (MPC(case), np.tanh):
        with pytest.raises(InputError, match="not a linear policy"):
            assess(case, policy)
    with pytest.raises(InputError, match="is a class"):
        assess(case, PI)


@pytest.mark.parametrize(
    "other",
    [
        {"time": {"horizon_s": 8}},
        {"time": {"horizon_s": 20, "step_s": 2}},
        {"wind": {"buses": [3], "rating_mw": 40, "correlation_time_s": 1}},
    ],
    ids=["horizon", "step", "farms"],
)
def test_a_policy_of_another_case(other):
    with pytest.raises(InputError, match="Build it on this case"):
        assess(small_case(**other), dense_policy(small_case()))


def test_gains_on_lags_are_not_read_as_gains_on_a_queue_of_the_same_size():
    policy = dense_policy(small_case(grid={"turbine_lag_s": 0.5}))
    with pytest.raises(InputError, match="'lags'"):
        assess(small_case(grid={"delay_s": 1}), policy)


def test_a_loop_that_overflows():
    case = small_case(time={"horizon_s": 200})
    with pytest.raises(InputError, match="unstable"):
        assess(case, PI(case, kp=1000, ki=0)).std("frequency_hz")


@pytest.mark.parametrize(
    ("form", "message"),
    [
        (Quadratic("frequency"), "Did you mean 'frequency_hz'"),
        (Quadratic("ace_mw", np.eye(3)), "2 by 2"),
        (Quadratic("ace_mw", vector=[1, 2, 3]), "2 entries"),
        (Quadratic("ace_mw", [[1, 2], [3]]), "finite numbers"),
        (Quadratic("ace_mw", [1, np.nan]), "finite numbers"),
        (Quadratic([]), "at least one output"),
        ("frequency_hz", "Quadratic"),
        (np.square, "Quadratic"),
    ],
)
def test_assessment_functions(form, message):
    with pytest.raises(InputError, match=message):
        assess(small_case()).expected(form)
