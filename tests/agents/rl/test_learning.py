from dataclasses import replace

import numpy as np
import pytest
import torch

from itoagc_agents import LinearPolicy
from itoagc_agents.rl.export import export_policy
from itoagc_agents.rl.gusts import varied_forecasts
from itoagc_agents.rl.settings import choose_settings
from itoagc_agents.rl.trainer import Trainer
from itoagc_agents.rl.training_env import TrainingEnv
from itoagc_agents.rl.twins import TwinBuffer
from itoagc_gym import evaluate, load_case
from itoagc_gym.envs.spaces import action_box
from itoagc_gym.simulation.seeds import episode_seeds


def trained(case, settings):
    trainer = Trainer(case, settings)
    while trainer.steps < settings.steps:
        trainer.train_round()
    return trainer


def policy_of(trainer):
    return export_policy(trainer.model, trainer.env.case)


def shortened(settings, **recipe):
    return replace(settings, recipe=replace(settings.recipe, **recipe))


def test_a_short_run_halves_the_cost_of_no_control():
    case = load_case("ieee118")
    policy = policy_of(trained(case, choose_settings("ppo", steps=307_200)))
    idle = evaluate(LinearPolicy(case), episodes=100)
    assert evaluate(policy, episodes=100).objective < idle.objective / 2


@pytest.mark.parametrize("algorithm", ["sac", "td3"])
def test_the_off_policy_recipes_learn(small, algorithm):
    case = load_case(small, objective={"control": 2000})
    settings = shortened(choose_settings(algorithm, steps=128_000), batch_size=256)
    policy = policy_of(trained(case, settings))
    assert evaluate(policy).objective < 0.7 * evaluate(LinearPolicy(case)).objective


def test_a_risk_buys_fewer_violations_with_a_higher_objective(small):
    # Control is so dear here that the cheapest policy lets the frequency go.
    case = load_case(small, objective={"control": 3e5})
    results = []
    for risk in (None, 0.05):
        settings = choose_settings("ppo", steps=96_000, risk=risk)
        settings = shortened(settings, episode_batch_steps=1600, round_steps=1600, batch_size=400)
        results.append(evaluate(policy_of(trained(case, settings))))
    free, safe = results
    assert safe.violation < free.violation / 3
    assert safe.objective > free.objective


@pytest.mark.usefixtures("quick_recipes")
@pytest.mark.parametrize("algorithm", ["ppo", "sac", "td3"])
def test_a_state_holds_all_that_the_next_round_needs(small, algorithm):
    settings = choose_settings(algorithm, risk=0.1, vary_forecast=True)
    state = b""
    for _ in range(3):
        trainer = Trainer(small, settings)
        if state:
            trainer.restore(state)
        trainer.train_round()
        state = trainer.state()
    unbroken = trained(small, settings)
    assert trainer.env.multiplier == unbroken.env.multiplier
    for ours, theirs in zip(policy_of(trainer).layers, policy_of(unbroken).layers, strict=True):
        np.testing.assert_array_equal(ours.weight, theirs.weight)


def test_a_return_is_the_lagrangian_on_training_wind(small):
    env = TrainingEnv(small, choose_settings("ppo"), 40, reward_unit=7.0)
    env.multiplier = 5000.0
    env.start_round(np.random.default_rng(5))
    env.reset()
    returns = sum(env.step(np.zeros((40, 1)))[1] for _ in range(small.steps))

    seeds = episode_seeds(int(np.random.default_rng(5).integers(2**63)), 20, "training")
    idle = evaluate(LinearPolicy(small), seeds=seeds.repeat(2))
    assert 0 < idle.violation < 1
    wanted = idle.objectives + 5000 * idle.violated.any(axis=1)
    np.testing.assert_allclose(-7 * returns, wanted, rtol=1e-5)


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
