"""The Kalman filter against the simulator, and Estimated's memory."""

import pickle
from functools import cache

import gymnasium as gym
import numpy as np
import pytest

from agents.small_cases import FEATURES, NO_FARM, WIDE, agrees, small
from itoagc_agents import LQR, MPC, PI, SMPC, Estimated, LinearPolicy
from itoagc_gym import InputError, ItoAGCEnv, ItoAGCVectorEnv, assess, evaluate, linear_model

GAUSSIAN = {"law": {"name": "gaussian", "std": 0.04}}
RANDOM_LOAD = {"random": {"mean_interval_s": 2, "std_mw": 2}}


@cache
def hard():
    """Lags, a delay, samples within a step and load that nothing announces."""
    time = {"sample_s": 0.5, "horizon_s": 30}
    grid = {"delay_s": 1.5}
    return small("lags", grid=grid, time=time, wind=GAUSSIAN, load=RANDOM_LOAD, limits=WIDE)


@cache
def lqg():
    return Estimated(LQR(hard()))


def run(policy, envs, steps, seed=0, **reset):
    """Each step's observations and actions."""
    observation, seen = envs.reset(seed=seed, **reset)[0], []
    for _ in range(steps):
        seen.append((observation, policy(observation)))
        observation = envs.step(seen[-1][1])[0]
    return [np.array(each) for each in zip(*seen, strict=True)]


def test_innovations_are_white_and_errors_have_the_predicted_variance():
    policy, model, episodes = lqg(), linear_model(hard()), 1000
    envs = ItoAGCVectorEnv(episodes, hard())
    observation, innovations = envs.reset(seed=0)[0], []
    for _ in range(hard().steps):
        action = policy(observation)
        innovations.append(policy.innovations)
        errors = model.state(observation) - policy.estimates
        observation = envs.step(action)[0]
    settled = np.array(innovations[10:]) / np.sqrt(np.diag(policy.filter.innovation_covariance))
    error = 1 / np.sqrt(len(settled) * episodes)
    # Load steps have heavy tails, which doubles a variance's standard error of √2.
    np.testing.assert_allclose(np.mean(settled**2, axis=(0, 1)), 1, atol=4 * 2.8 * error)
    for lag in (1, 2, 5):
        products = np.einsum("tei,tej->ij", settled[lag:], settled[:-lag]) / episodes
        assert np.abs(products / (len(settled) - lag)).max() < 5 * error
    for part in ("frequencies", "lags"):
        rows = model.states[part]
        predicted = np.diag(policy.filter.error_covariance)[rows]
        np.testing.assert_allclose(errors[:, rows].var(axis=0), predicted, rtol=0.3)


@pytest.mark.parametrize("feature", [*FEATURES, "hard"])
def test_the_exact_objective_agrees_with_simulation(feature):
    case = hard() if feature == "hard" else small(feature, limits=WIDE)
    lqr = LQR(case)
    policy = Estimated(lqr)
    # Paired with LQR, so that what the filter loses is itself put to the test.
    extra = evaluate(policy, case, 250).objectives - evaluate(lqr, case, 250).objectives
    predicted = policy.predicted_objective - lqr.predicted_objective
    assert agrees(extra + 1, predicted + 1)
    assert policy.prediction_is_exact == lqr.prediction_is_exact


def test_it_is_assessed_on_a_grid_that_it_was_not_built_for():
    other = small(hard(), grid={"inertia_s": 3.5})
    assert agrees(evaluate(lqg(), other, 500).objectives, assess(other, lqg()).objective)
    with pytest.raises(InputError, match="other states"):
        assess(small(hard(), grid={"delay_s": 0}), lqg())


def test_it_finds_a_load_step_that_nothing_announced():
    case = small("unannounced load", wind=NO_FARM, limits=WIDE)
    policy = Estimated(LQR(case))
    run(policy, ItoAGCEnv(case, observation="operator"), case.steps)
    load = policy.estimates[0, linear_model(case).states["load"]]
    assert load * 100 == pytest.approx([4], rel=0.01)


def test_it_follows_a_forecast_given_at_reset():
    case, forecast = small(limits=WIDE, time={"horizon_s": 10}), [[0, 0], [3, 0], [6, -15], [9, 5]]
    told = small(case, wind={"forecast_mw": forecast})
    own = run(Estimated(LQR(told)), ItoAGCEnv(told), 10)[1]
    other = run(Estimated(LQR(case)), ItoAGCEnv(case), 10, options={"forecast_mw": forecast})[1]
    np.testing.assert_allclose(other, own, atol=1e-6)


def test_a_users_loop_gets_the_evaluators_scores_through_an_autoreset():
    steps, envs = hard().steps, ItoAGCVectorEnv(3, hard(), observation="operator")
    observation, objectives = envs.reset(seed=5)[0], []
    for _ in range(2 * steps + 1):
        observation, *_, info = envs.step(lqg().predict(observation)[0])
        objectives.append(info["objective"])
    first = evaluate(lqg(), seeds=[5, 6, 7]).objectives
    np.testing.assert_allclose(np.sum(objectives[:steps], axis=0), first, rtol=1e-6)
    observations, actions = run(lqg(), envs, 2 * steps + 1)
    fresh = Estimated(LQR(hard()))
    np.testing.assert_array_equal(list(map(fresh, observations[-steps:])), actions[-steps:])


def test_a_new_episode_clears_the_memory_of_the_policy_behind():
    class Smoothed(LQR):
        def reset(self):
            self.sent = 0.0

        def act(self, observations):
            self.sent = (self.sent + super().act(observations)) / 2
            return self.sent

    policy, env = Estimated(Smoothed(small())), ItoAGCEnv(small(), observation="operator")
    np.testing.assert_array_equal(run(policy, env, 5)[1], run(policy, env, 5)[1])


def test_rows_may_start_their_episodes_at_different_times():
    def env(steps):
        return lambda: gym.wrappers.TimeLimit(ItoAGCEnv(hard(), observation="operator"), steps)

    observations, actions = run(lqg(), gym.vector.SyncVectorEnv([env(3), env(5)]), 12)
    for row in range(2):
        np.testing.assert_allclose(list(map(lqg(), observations[:, row])), actions[:, row], 0, 1e-8)


def test_steps_out_of_turn_are_refused_and_change_nothing():
    policy = lqg()
    observations, actions = run(policy, ItoAGCVectorEnv(2, hard(), observation="operator"), 5)
    policy.reset()
    with pytest.raises(InputError, match="step 1 first"):
        policy(observations[1])
    for step in (0, 1, 1, 2, 2):
        np.testing.assert_array_equal(policy(observations[step]), actions[step])
    for wrong, message in (
        (observations[4], "step 4 after step 2"),
        (observations[1], "step 1 after step 2"),
        (observations[2, ::-1], "two different observations of step 2"),
        (observations[3, 0], "1 episodes under way, after 2"),
        (observations[3] * np.nan, "NaN"),
    ):
        with pytest.raises(InputError, match=message):
            policy(wrong)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(policy))(observations[3]), actions[3])


def test_smpcs_margins_allow_for_the_estimates_error():
    case = small("lags", load={"random": {"mean_interval_s": 1, "std_mw": 0.3}})
    smpc = SMPC(case)
    before = smpc._margins.copy()
    wider = Estimated(smpc).policy._margins
    np.testing.assert_array_equal(smpc._margins, before)
    # The first step's scatter, as the filter's own statistics give it.
    kalman, model = Estimated(LQR(case)).filter, linear_model(case)
    row = model.outputs["frequency"][0]
    from_error = model.C[row] @ kalman.error_covariance @ model.C[row]
    assert from_error > 0
    assert wider[0, row] ** 2 - before[0, row] ** 2 == pytest.approx(3.5**2 * from_error)


def test_only_a_linear_policy_is_predicted_and_only_a_state_policy_is_taken():
    policy = Estimated(MPC(small()))
    assert not hasattr(policy, "predicted_objective")
    with pytest.raises(InputError, match="not a linear policy"):
        assess(small(), policy)
    assert Estimated(LinearPolicy(small(), action="areas")).action_size == 2
    with pytest.raises(InputError, match="without Estimated"):
        Estimated(PI(small(), 1, 0))
    with pytest.raises(InputError, match="takes a Policy"):
        Estimated(LQR)
