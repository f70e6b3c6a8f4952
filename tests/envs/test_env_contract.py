"""One contract for every registered id."""

import copy
import pickle
import random
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from itoagc_gym import InputError, evaluate

IDS = [name for name in gym.registry if name.startswith("ItoAGC")]
MODES = [{}, {"action": "areas", "observation": "operator"}]

pytestmark = pytest.mark.parametrize("env_id", IDS)


def actions(space, count):
    return np.random.default_rng(1).uniform(-0.3, 0.3, (count, *space.shape)).astype(np.float32)


def assert_same(ours, theirs, tolerance=0.0):
    for one, other in zip(ours, theirs, strict=True):
        if isinstance(one, dict):
            assert one.keys() == other.keys()
            assert_same(one.values(), [other[key] for key in one], tolerance)
        else:
            assert np.asarray(one).dtype == np.asarray(other).dtype
            np.testing.assert_allclose(one, other, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize("modes", MODES)
def test_check_env_passes_with_no_warning(env_id, modes):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(env_id, **modes).unwrapped)


@pytest.mark.parametrize("modes", MODES)
def test_the_vector_env_equals_sync_across_resets(env_id, modes):
    native = gym.make_vec(env_id, 2, **modes)
    sync = gym.make_vec(env_id, 2, vectorization_mode="sync", **modes)
    assert type(native).__name__ == "ItoAGCVectorEnv"
    assert native.metadata["autoreset_mode"] == sync.metadata["autoreset_mode"]
    forecast = {"forecast_mw": [[0, 3], [9, -5]]}
    for reset, steps in (
        ({"seed": 5, "options": forecast}, native.case.steps + 4),
        ({}, 2),
        ({"seed": [None, 3]}, 2),
    ):
        assert_same(native.reset(**reset), sync.reset(**reset), 1e-6)
        for action in actions(native.action_space, steps):
            assert_same(native.step(action), sync.step(action), 1e-6)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("make", [gym.make, lambda env_id: gym.make_vec(env_id, 2)])
def test_a_copy_taken_mid_episode_continues_identically(env_id, clone, make):
    env = make(env_id)
    env.reset(seed=2)
    plan = actions(env.action_space, 12)
    for action in plan[:4]:
        env.step(action)
    twin = clone(env)
    for index, action in enumerate(plan[4:]):
        assert_same(env.step(action), twin.step(action))
        if index == 4:
            assert_same(env.reset(), twin.reset())


def test_an_episode_replays_terminates_and_then_refuses_to_step(env_id):
    env = gym.make(env_id, action="areas")
    result = evaluate(
        lambda seen: -0.1 * seen[:, 2:][:, : env.action_space.shape[0]],
        env.unwrapped.case,
        3,
        action="areas",
    )
    observation, _ = env.reset(seed=int(result.seeds[2]))
    rewards, costs, terminated = [], [], False
    while not terminated:
        action = -0.1 * observation[env.unwrapped.observation_slices["ace"]]
        observation, reward, terminated, truncated, info = env.step(action)
        assert truncated is False
        assert reward == pytest.approx(-info["objective"] / 1000)
        rewards.append(reward)
        costs.append(info["cost"])
    assert len(rewards) == env.unwrapped.case.steps
    assert -1000 * sum(rewards) == pytest.approx(result.objectives[2], rel=1e-6)
    assert max(costs) == result.violated[2].any()
    with pytest.raises(RuntimeError, match="reset"):
        env.step(action)


def test_a_bad_action_raises_and_changes_nothing(env_id):
    env, twin = gym.make(env_id), gym.make(env_id)
    env.reset(seed=4), twin.reset(seed=4)
    for good in actions(env.action_space, 3):
        for bad in (np.append(good[1:], np.nan), good + np.inf, good[1:], good[None], "up", None):
            with pytest.raises(InputError, match="action"):
                env.unwrapped.step(bad)
        assert_same(env.step(good), twin.step(good))


def test_extreme_actions_are_clipped_reported_and_stay_in_the_space(env_id):
    env, twin = gym.make(env_id), gym.make(env_id)
    env.reset(seed=4), twin.reset(seed=4)
    signs = np.where(np.arange(env.action_space.shape[0]) % 5, 1, -1).astype(np.float32)
    for _ in range(env.unwrapped.case.steps):
        observation, reward, *_, info = env.step(1e30 * signs)
        *expected, _, _, plain = twin.step(signs)
        assert_same((observation, reward), expected)
        assert (info["clipped"], plain["clipped"]) == (True, False)
        assert observation in env.observation_space


def test_wind_depends_on_the_seed_alone_and_global_randomness_is_untouched(env_id):
    before = pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002
    env, envs = gym.make(env_id), gym.make_vec(env_id, 5)
    env.reset(seed=13), envs.reset(seed=10)
    for action in actions(envs.action_space, 5):
        wind_mw = envs.step(action)[4]["wind_mw"]
        np.testing.assert_allclose(env.step(0 * action[0])[4]["wind_mw"], wind_mw[3], atol=1e-10)
        assert not np.allclose(wind_mw[2], wind_mw[3])
    assert pickle.dumps((np.random.get_state(), random.getstate())) == before  # noqa: NPY002


def test_a_fork_follows_its_seed_and_leaves_its_parent_alone(env_id):
    env = gym.make(env_id).unwrapped
    env.reset(seed=2)
    plan = actions(env.action_space, 6)
    env.step(plan[0])
    untouched, first, again, other = copy.deepcopy(env), env.fork(7), env.fork(7), env.fork(8)
    for action in plan[1:]:
        forked, own = first.step(action), env.step(action)
        assert_same(forked, again.step(action))
        assert_same(own, untouched.step(action))
        assert len({forked[1], own[1], other.step(action)[1]}) == 3
    first.reset()
    assert_same(env.reset(), untouched.reset())
