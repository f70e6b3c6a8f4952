"""A network on top of a controller: in its file, in training, and in a loop written by hand."""

import json
from dataclasses import replace

import numpy as np
import pytest
import torch

from itoagc_agents import AGC
from itoagc_agents.rl import load_policy
from itoagc_agents.rl.bases import Base
from itoagc_agents.rl.network import Layer, NetworkPolicy
from itoagc_agents.rl.settings import choose_settings
from itoagc_agents.rl.trainer import Trainer
from itoagc_agents.rl.training_env import TrainingEnv
from itoagc_gym import InputError, ItoAGCEnv, evaluate, load_case

ACE, SETPOINTS, UNITS = 2, slice(56, 68), 12
IS_RAMPED = np.arange(UNITS) < 9
TUNING = {"kp": 0.2, "ki": [0.05, 0.04, 0.02]}


@pytest.fixture(scope="module")
def room():
    return load_case("ieee118-control-room", time={"horizon_s": 120}, trips={"within_s": 60})


def on_base(case, base):
    """action = base + (−0.02 of the first area's ace − 0.1 base)"""
    size = ItoAGCEnv(case, observation="operator").observation_space.shape[0]
    weight = np.zeros((size + UNITS, UNITS), np.float32)
    weight[ACE], weight[size:] = -0.02, -0.1 * np.eye(UNITS)
    layers = [Layer(weight, np.zeros(UNITS, np.float32), "clip")]
    return NetworkPolicy(case, layers, "generators", "operator", base=base)


def short_trainer(case, base, **recipe):
    settings = choose_settings("ppo", base=base, case=case, steps=240)
    sizes = {"episode_batch_steps": 240, "round_steps": 240, "batch_size": 60}
    return Trainer(case, replace(settings, recipe=replace(settings.recipe, **sizes, **recipe)))


@pytest.mark.parametrize("base", [Base("agc", TUNING), Base("hold", {"kept": 0.8})])
def test_a_file_keeps_its_base_as_it_was_tuned(room, tmp_path, base):
    on_base(room, base).save(tmp_path / "policy.npz")
    result = evaluate(load_policy(tmp_path / "policy.npz", room), episodes=2)
    env, agc = ItoAGCEnv(room, observation="operator"), AGC(room, **TUNING)
    for seed, objective in zip(result.seeds, result.objectives, strict=True):
        seen, total = env.reset(seed=int(seed))[0], 0.0
        for _ in range(room.steps):
            proposed = agc(seen) if base.name == "agc" else 0.8 * IS_RAMPED * seen[SETPOINTS]
            seen, *_, info = env.step(0.9 * proposed - 0.02 * seen[ACE])
            total += info["objective"]
        assert objective == pytest.approx(total, rel=1e-4)


@pytest.mark.parametrize(
    ("base", "message"),
    [
        ("agc", "damaged"),
        ({"name": "lqg", "settings": {}}, "no base 'lqg'"),
        ({"name": "agc", "settings": {"gain": 1}}, "no setting 'gain'"),
        ({"name": "hold", "settings": {"kept": "all"}}, "cannot be built"),
    ],
)
def test_a_base_that_cannot_be_restored_is_refused(room, tmp_path, base, message):
    on_base(room, Base("agc", TUNING)).save(path := tmp_path / "policy.npz")
    arrays = dict(np.load(path))
    header = json.loads(str(arrays.pop("header")))
    assert header["format"] == 2
    np.savez(path, header=json.dumps(header | {"base": base}), **arrays)
    with pytest.raises(InputError, match=message):
        load_policy(path, room)


@pytest.mark.parametrize("base", [None, "agc"])
def test_the_policy_runs_as_it_was_trained(room, monkeypatch, base):
    monkeypatch.setattr(AGC, "tuned", lambda agc: AGC(agc.case, **TUNING))
    trainer = short_trainer(room, base, soft_cost=None, learning_rate=0.01)
    trainer.train_round()
    env, policy = trainer.env, trainer.policy()
    assert policy.base.name == (base or "hold")
    seen = env.reset()
    for _ in range(room.steps - 1):
        corrections = trainer.model.predict(seen, deterministic=True)[0]
        observed, proposed, _ = np.hsplit(seen, policy.layout.size + np.array([0, UNITS]))
        np.testing.assert_allclose(
            policy(observed), np.clip(proposed + corrections, -1, 1), atol=1e-5
        )
        seen = env.step(corrections)[0]
    assert np.abs(corrections).max() > 1e-3


def test_a_stretch_ends_on_the_critic_and_an_episode_does_not(room):
    trainer = short_trainer(room, None)
    trainer.train_round()
    model, buffer = trainer.model, trainer.model.rollout_buffer
    for goes_on in (True, False):  # an episode is two stretches
        model.collect_rollouts(trainer.env, None, buffer, room.steps // 2)
        with torch.no_grad():
            ahead = model.policy.predict_values(torch.from_numpy(model._last_obs)).numpy()[:, 0]
        wanted = buffer.rewards[-1] + goes_on * model.gamma * ahead
        np.testing.assert_allclose(buffer.returns[-1], wanted, atol=1e-5)


def test_only_the_ramped_units_explore_with_lasting_noise(room):
    model = short_trainer(room, None).model
    noise = model._noise(5000)[:, ::2] / model.first_noise.numpy()
    # With 20,000 draws that are correlated over ten steps, each standard error is under 0.04.
    np.testing.assert_allclose((noise**2).mean(axis=(0, 1)), 1, atol=0.15)
    np.testing.assert_allclose(
        (noise[1:] * noise[:-1]).mean(axis=(0, 1)), 0.9 * IS_RAMPED, atol=0.15
    )


def test_a_soft_cost_is_the_logarithm_of_the_plain_one(room):
    settings, rewards = choose_settings("ppo", case=room), []
    for soft in (None, 0.5):
        recipe = replace(settings.recipe, soft_cost=soft)
        env = TrainingEnv(room, replace(settings, recipe=recipe), 2, reward_unit=1000.0)
        env.reset()
        rewards.append(env.step(np.ones((2, UNITS)))[1])
    np.testing.assert_allclose(rewards[1], -0.5 * np.log(1 - 2 * rewards[0]), rtol=1e-5)
    assert (rewards[0] < -0.1).all()
