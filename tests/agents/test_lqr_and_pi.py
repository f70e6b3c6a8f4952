"""LQR against Riccati's equation from scipy and against the plain optimum; PI's search."""

from itertools import product

import numpy as np
import pytest
from scipy.linalg import solve_continuous_lyapunov, solve_discrete_are

from agents.small_cases import WIDE, small
from itoagc_agents import LQR, PI, SCPOpt
from itoagc_experiments import plain
from itoagc_gym import InputError, ItoAGCEnv, assess, evaluate, load_case
from itoagc_gym.case.plant import hold
from itoagc_gym.simulation.seeds import episode_seeds


def test_the_bound_grows_by_the_riccati_value_each_step():
    std = 0.04
    wind = {"law": {"name": "gaussian", "std": std}, "forecast_mw": 0}
    short, long = (small("lags", wind=wind, time={"horizon_s": s}) for s in (100, 200))
    plant, farms, weight = short.plant, short.farms, short.settings.objective
    held = hold(plant.derivative, 1.0)
    A, B = held[:, : plant.states], held[:, plant.setpoints]
    Q = weight.ace * plant.ace[:, : plant.states].T @ plant.ace[:, : plant.states]
    P = solve_discrete_are(A, B, Q, weight.control * np.eye(3))
    # A step's noise in continuous time, from the stationary covariance with no control.
    power = np.zeros(plant.states)
    power[plant.wind] = 2 * (std * farms.rating) ** 2 / farms.correlation_time_s
    stationary = solve_continuous_lyapunov(plant.derivative[:, : plant.states], -np.diag(power))
    W = stationary - A @ stationary @ A.T
    per_step = (LQR(long).lower_bound - LQR(short).lower_bound) / 100
    assert per_step == pytest.approx(np.trace(P @ W), rel=5e-3)


@pytest.mark.parametrize("feature", ["lags", "delay", "samples", "announced load", "start"])
def test_without_noise_it_costs_the_unlimited_optimum(feature):
    case = small(feature, limits=WIDE)
    assert assess(case, LQR(case), order=0).objective == pytest.approx(plain.dc(case)[1], rel=1e-6)


def test_no_bound_is_claimed_where_it_does_not_hold():
    assert LQR(small("unannounced load")).lower_bound is None
    assert LQR(small(grid={"dead_band_hz": 0.015})).lower_bound is None


def test_riccati_settles_though_most_states_cost_nothing():
    gains = LQR(load_case("ieee118")).linear_law().gains
    assert len({id(gain) for gain in gains}) < 50


def test_pi_beats_its_neighbours_on_fresh_wind():
    case = small(time={"horizon_s": 40})
    policy, seeds = PI(case), episode_seeds(5, 250)
    own = evaluate(policy, case, seeds=seeds)
    for by_kp, by_ki in set(product((0.5, 1, 2), repeat=2)) - {(1, 1)}:
        neighbour = PI(case, policy.kp * by_kp, max(policy.ki, 0.005) * by_ki)
        assert evaluate(neighbour, case, seeds=seeds).compare(own).objective_ci[1] > 0


def test_pi_stays_clear_of_the_swing_that_a_ramp_limit_can_start():
    def with_load_step(mw):
        load = {"steps": [{"bus": 1, "time_s": 0, "mw": mw}]}
        return load_case("two-area", grid={"ramp_mw_per_s": 20}, load=load)

    tuned, larger = PI(with_load_step(30)), with_load_step(70)
    result = evaluate(PI(larger, tuned.kp, tuned.ki), episodes=1)
    assert result.objective < evaluate(PI(larger, 0, 0), episodes=1).objective


def test_pi_keeps_a_gain_that_is_given():
    assert PI(small(), ki=0.02).ki == 0.02


def test_scp_opt_draws_no_random_number(monkeypatch):
    def refuse(*_, **__):
        raise AssertionError("a generator was made")

    case, before = small("scipy law", time={"horizon_s": 13}), np.random.get_state()  # noqa: NPY002
    for name in ("default_rng", "Generator", "RandomState", "SeedSequence"):
        monkeypatch.setattr(np.random, name, refuse)
    SCPOpt(case, policy="quadratic")
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002


def test_pi_takes_a_negative_gain():
    observation = ItoAGCEnv(small("start")).reset(seed=0)[0]
    action = PI(small("start"), 0.2, 0)(observation)
    assert action.all()
    np.testing.assert_array_equal(PI(small("start"), -0.2, 0)(observation), -action)


def test_what_the_gains_do_not_hold_is_not_assessed():
    with pytest.raises(InputError, match="another forecast"):
        assess(small(wind={"forecast_mw": 5}), LQR(small()))
    with pytest.raises(InputError, match="not linear"):
        assess(small(), PI(small(), 0.3, 0.1, action="dispatch"))
