"""The envs and controllers, used as stable-baselines3's manual uses them."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecMonitor

from itoagc_agents import LQR
from itoagc_agents.rl.vec_env import ItoAGCVecEnv
from itoagc_gym import InputError, ItoAGCEnv, evaluate

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_the_checker_and_plain_ppo_accept_the_env():
    check_env(gym.make("ItoAGC-v0"))
    model = PPO("MlpPolicy", gym.make("ItoAGC-v0"), n_steps=128, n_epochs=1, seed=0).learn(128)
    assert [episode["l"] for episode in model.ep_info_buffer] == [100]


def test_a_subprocess_gives_the_same_episode():
    envs = make_vec_env("itoagc_gym:ItoAGC-v0", 1, seed=3, vec_env_cls=SubprocVecEnv)
    env = gym.make("ItoAGC-v0")
    try:
        envs.reset()
        env.reset(seed=3)
        seen = envs.step(np.zeros((1, 54)))[0]
    finally:
        envs.close()
    np.testing.assert_array_equal(seen[0], env.step(np.zeros(54))[0])


def test_the_batch_gives_what_single_envs_give_across_a_reset(small):
    ours, theirs = ItoAGCVecEnv(3, small), DummyVecEnv([lambda: Monitor(ItoAGCEnv(small))] * 3)
    for envs in (ours, theirs):
        envs.seed(7)
        envs.set_options([{}, {"forecast_mw": [[0, 5], [9, -5]]}, {}])
    np.testing.assert_allclose(ours.reset(), theirs.reset(), atol=1e-5)
    for actions in np.random.default_rng(0).uniform(-1.2, 1.2, (25, 3, 5)):
        (*arrays, infos), (*wanted, wanted_infos) = ours.step(actions), theirs.step(actions)
        for array, other in zip(arrays, wanted, strict=True):
            assert array.dtype == other.dtype
            np.testing.assert_allclose(array, other, rtol=1e-5, atol=1e-5)
        for info, other in zip(infos, wanted_infos, strict=True):
            assert info.keys() == other.keys()
            if "episode" in info:
                episode, expected = info.pop("episode"), other["episode"]
                assert episode.keys() == expected.keys()
                assert (episode["r"], episode["l"]) == pytest.approx((expected["r"], expected["l"]))
            for key in info:
                np.testing.assert_allclose(info[key], other[key], rtol=1e-5, atol=1e-5)


def test_evaluate_policy_scores_our_controller_as_we_do(small):
    policy, envs = LQR(small), VecMonitor(ItoAGCVecEnv(4, small))
    envs.seed(11)
    mean_return, _ = evaluate_policy(policy, envs, n_eval_episodes=4)
    wanted = evaluate(policy, seeds=range(11, 15)).objective
    assert -1000 * mean_return == pytest.approx(wanted, rel=1e-5)


def test_the_batch_says_that_it_has_no_single_envs(small):
    with pytest.raises(InputError, match="make_vec_env"):
        ItoAGCVecEnv(2, small).env_method("render")


def test_the_control_rooms_hidden_state_is_shown_only_on_request():
    room = "ieee118-control-room"
    operators = ItoAGCEnv(room, observation="operator").observation_space
    assert ItoAGCVecEnv(1, room).observation_space == operators
