from dataclasses import replace

import numpy as np
import pytest
import torch

from itoagc_agents import LinearPolicy
from itoagc_agents.rl.gusts import varied_forecasts
from itoagc_agents.rl.settings import choose_settings
from itoagc_agents.rl.trainer import Trainer
from itoagc_agents.rl.training_env import TrainingEnv
from itoagc_agents.rl.twins import TwinBuffer
from itoagc_gym import ItoAGCEnv, evaluate, load_case
from itoagc_gym.envs.spaces import action_box
from itoagc_gym.simulation.seeds import episode_seeds


def trained(case, settings):
    trainer = Trainer(case, settings)
    while trainer.steps < settings.steps:
        trainer.train_round()
    return trainer


def shortened(settings, **recipe):
    return replace(settings, recipe=replace(settings.recipe, **recipe))


def test_a_short_run_halves_the_cost_of_no_control():
    case = load_case("ieee118")
    policy = trained(case, choose_settings("ppo", steps=128_000)).policy()
    idle = evaluate(LinearPolicy(case), episodes=100)
    assert evaluate(policy, episodes=100).objective < idle.objective / 2


@pytest.mark.parametrize("algorithm", ["sac", "td3"])
def test_the_off_policy_recipes_learn(small, algorithm):
    case = load_case(small, objective={"control": 2000})
    settings = shortened(choose_settings(algorithm, steps=128_000), batch_size=256)
    policy = trained(case, settings).policy()
    assert evaluate(policy).objective < 0.7 * evaluate(LinearPolicy(case)).objective


def test_a_risk_buys_fewer_violations_with_a_higher_objective(small):
    # Control is so dear here that the cheapest policy lets the frequency go.
    case = load_case(small, objective={"control": 3e5})
    results = []
    for risk in (None, 0.05):
        settings = choose_settings("ppo", steps=96_000, risk=risk)
        settings = shortened(settings, episode_batch_steps=1600, round_steps=1600, batch_size=400)
        results.append(evaluate(trained(case, settings).policy()))
    free, safe = results
    assert safe.violation < free.violation / 3
    assert safe.objective > free.objective


@pytest.mark.usefixtures("quick_recipes")
@pytest.mark.parametrize("algorithm", ["ppo", "sac", "td3"])
def test_a_state_holds_all_that_the_next_round_needs(small, algorithm):
    settings = choose_settings(algorithm, risk=0.1, vary_forecast=True, memory=True)
    state = b""
    for _ in range(3):
        trainer = Trainer(small, settings)
        if state:
            trainer.restore(state)
        trainer.train_round()
        state = trainer.state()
    unbroken = trained(small, settings)
    assert trainer.env.multiplier == unbroken.env.multiplier
    for ours, theirs in zip(trainer.policy().layers, unbroken.policy().layers, strict=True):
        np.testing.assert_array_equal(ours.weight, theirs.weight)


def test_a_return_is_the_lagrangian_on_training_wind(small):
    env = TrainingEnv(small, shortened(choose_settings("ppo"), margin=0), 40, reward_unit=7.0)
    env.multiplier = 5000.0
    env.start_round(np.random.default_rng(5))
    env.reset()
    returns = sum(env.step(np.zeros((40, 1)))[1] for _ in range(small.steps))

    seeds = episode_seeds(int(np.random.default_rng(5).integers(2**63)), 20, "training")
    idle = evaluate(LinearPolicy(small), seeds=seeds.repeat(2))
    assert 0 < idle.violation < 1
    wanted = idle.objectives + 5000 * idle.violated.any(axis=1)
    np.testing.assert_allclose(-7 * returns, wanted, rtol=1e-5)


def test_a_margin_prices_each_step_by_how_near_it_comes_to_a_limit(small):
    env = TrainingEnv(small, shortened(choose_settings("ppo"), margin=0.5), 2, reward_unit=1.0)
    env.multiplier = 100.0
    env.start_round(np.random.default_rng(5))
    env.reset()
    (seed,) = episode_seeds(int(np.random.default_rng(5).integers(2**63)), 1, "training")
    own = ItoAGCEnv(small, action="areas")
    own.reset(seed=int(seed))
    prices = []
    for _ in range(small.steps):
        info = own.step(np.zeros(1))[-1]
        prices.append(sum(100 * max(2 * share - 1, 0) ** 2 for share in info["loading"]))
        assert -env.step(np.zeros((2, 1)))[1][0] == pytest.approx(info["objective"] + prices[-1])
    assert min(prices) == 0 < max(prices)


@pytest.mark.usefixtures("quick_recipes")
def test_a_batch_of_episodes_holds_what_the_library_would_have_recorded(small):
    trainer = Trainer(small, choose_settings("ppo", memory=True))
    trainer.train_round()
    model, buffer = trainer.model, trainer.model.rollout_buffer
    model.collect_rollouts(trainer.env, None, buffer, small.steps)
    policy, noises = trainer.policy(), []
    for seen, actions, value, log_prob in zip(
        buffer.observations, buffer.actions, buffer.values, buffer.log_probs, strict=True
    ):
        with torch.no_grad():
            wanted = model.policy.evaluate_actions(torch.tensor(seen), torch.tensor(actions))
        np.testing.assert_allclose(value, wanted[0].flatten(), atol=1e-4)
        np.testing.assert_allclose(log_prob, wanted[1], atol=1e-4)
        noises.append(actions - model.predict(seen, deterministic=True)[0])
    np.testing.assert_allclose(np.array(noises)[:, ::2], -np.array(noises)[:, 1::2], atol=1e-6)
    assert np.std(noises) == pytest.approx(model.policy.log_std.exp().item(), rel=0.35)

    # With no noise, the env's memory and scaled layers give what the exported policy does.
    seen = trainer.env.reset()
    for _ in range(small.steps):
        actions = model.predict(seen, deterministic=True)[0]
        np.testing.assert_allclose(policy(seen[:, : policy.layout.size]), actions, atol=1e-6)
        seen = trainer.env.step(actions)[0]


def test_an_advantage_is_measured_against_the_twins():
    buffer = TwinBuffer(1, action_box(1), action_box(1), n_envs=6, twins=3)
    buffer.rewards[0] = [1, 2, 6, 10, 10, 10]
    buffer.compute_returns_and_advantage(torch.zeros(6), np.ones(6, bool))
    assert buffer.advantages.tolist() == [[-3, -1.5, 4.5, 0, 0, 0]]
    assert buffer.returns.tolist() == [[1, 2, 6, 10, 10, 10]]


def test_varied_forecasts_differ_in_time_size_and_sign():
    forecasts = varied_forecasts(load_case("ieee118"), np.random.default_rng(0), 300)
    times_s, peaks_mw = np.array(forecasts)[:, 0, 2].T  # the preset peaks at 20 MW after 37 s
    assert 12 <= times_s.min() < 15 < 59 < times_s.max() <= 62
    assert 10 <= np.abs(peaks_mw).min() < 11 < 21 < np.abs(peaks_mw).max() <= 22
    assert 0.4 < np.mean(peaks_mw > 0) < 0.6
