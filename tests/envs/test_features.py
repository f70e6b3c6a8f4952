"""Forks, loading, dispatch, bounds, same-step resets and threads."""

import copy

import cvxpy as cp
import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import RescaleObservation, StickyAction

from itoagc_gym import InputError, evaluate, load_case

ROOM = "ItoAGC-ControlRoom-v0"


def infos(env, steps, key="wind_mw"):
    return np.array([env.step(np.zeros(env.action_space.shape))[4][key] for _ in range(steps)])


def test_a_wrapper_that_draws_from_the_env_moves_no_wind(small):
    plain = gym.make("ItoAGC-v0", case=small)
    sticky = StickyAction(gym.make("ItoAGC-v0", case=small), 0.5)
    for seed in (3, None):
        plain.reset(seed=seed), sticky.reset(seed=seed)
        np.testing.assert_array_equal(infos(sticky, 12), infos(plain, 12))


def test_a_fork_is_the_present_with_another_future(small):
    """A Gaussian farm's next deviation is ρ y, with the variance σ² (1 − ρ²)."""
    wind = {"law": {"name": "gaussian", "std": 0.1}, "forecast_mw": 0, "correlation_time_s": 4}
    env = gym.make("ItoAGC-v0", case=load_case(small, wind=wind, start={"wind_mw": 9})).unwrapped
    env.reset(seed=0)
    now_mw, rho, count = infos(env, 2)[-1], np.exp(-1 / 4), 600
    next_mw = np.array([infos(env.fork(seed), 1)[0] for seed in range(count)])
    scores = (next_mw - rho * now_mw) / (np.array([4, 2.5]) * np.sqrt(1 - rho**2))
    assert np.abs(scores.mean(axis=0)).max() < 4 / np.sqrt(count)
    assert np.abs(scores.std(axis=0) - 1).max() < 4 / np.sqrt(2 * count)


def test_a_fork_keeps_the_hidden_present_and_what_was_previewed():
    env = gym.make(ROOM, observation="state").unwrapped
    env.reset(seed=1)
    infos(env, 30)
    idle, parts = np.zeros(12), env.observation_slices
    own, other = copy.deepcopy(env), env.fork(5)
    seen, forked = own.step(idle)[0], other.step(idle)[0]
    for name in ("time", "response", "delivery", "true_charge"):
        np.testing.assert_array_equal(seen[parts[name]], forked[parts[name]], name)
    forecast = parts["forecast"]
    np.testing.assert_array_equal(seen[forecast][:27], forked[forecast][:27])
    infos(own, 200), infos(other, 200)
    seen, forked = own.step(idle)[0], other.step(idle)[0]
    for name in ("true_wind", "forecast", "load"):
        assert not np.array_equal(seen[parts[name]], forked[parts[name]]), name


def test_a_fork_with_the_episodes_own_seed_does_not_know_its_future():
    env = gym.make(ROOM, observation="state").unwrapped
    env.reset(seed=0)
    futures = env.fork(0), env
    own, forked = (infos(each, 100) for each in futures)
    assert not np.isclose(own, forked).any()
    own, forked = (each.step(np.zeros(12))[0] for each in futures)
    for name in ("forecast", "load"):
        assert not np.array_equal(*(seen[env.observation_slices[name]] for seen in (own, forked)))


def test_what_the_meters_hide_is_shown_only_on_request():
    room, operators = "ieee118-control-room", gym.make(ROOM).reset(seed=3)[0]
    for env in (gym.make("ItoAGC-v0", case=room), gym.make_vec("ItoAGC-v0", case=room)):
        np.testing.assert_array_equal(env.reset(seed=3)[0].ravel(), operators)


def test_a_results_own_seed_replays_its_episode(small):
    result = evaluate(lambda seen: np.zeros((len(seen), 5)), small, 1)
    env = gym.make("ItoAGC-v0", case=small)
    env.reset(seed=result.seeds[0])
    assert infos(env, small.steps, "objective").sum() == pytest.approx(result.objective)


def test_a_fork_needs_a_running_episode_and_a_seed_that_is_one(small):
    env = gym.make("ItoAGC-v0", case=small).unwrapped
    with pytest.raises(RuntimeError, match="reset"):
        env.fork(0)
    env.reset(seed=0)
    with pytest.raises(InputError, match="seed"):
        env.fork(-1)


def test_loading_is_the_steps_worst_share_of_each_limit(small):
    limits = {"frequency_hz": {"lower": -0.02, "upper": 0.05}, "generator_mw": 7, "line_mw": 6}
    case = load_case(small, limits=limits, time={"step_s": 2, "sample_s": 1, "horizon_s": 60})
    result = evaluate(lambda seen: np.zeros((len(seen), 5)), case, 1, trajectories=True)
    paths = result.trajectories
    shares = [
        np.maximum(paths.frequency_hz[0] / 0.05, paths.frequency_hz[0] / -0.02),
        np.abs(paths.generation_mw[0]).max(axis=1) / 7,
        np.abs(paths.flow_mw[0]).max(axis=1) / 6,
    ]
    expected = np.transpose(shares).reshape(30, 2, 3).max(axis=1)
    env = gym.make("ItoAGC-v0", case=case)
    env.reset(seed=int(result.seeds[0]))
    twin = copy.deepcopy(env)
    loading, cost = infos(env, 30, "loading"), infos(twin, 30, "cost")
    np.testing.assert_allclose(loading, expected, rtol=2e-6)
    np.testing.assert_array_equal(cost, loading.max(axis=1) > 1)
    assert 0 < cost.mean() < 1


@pytest.mark.parametrize("entries", [(0.1, -0.2), (0.6, -0.45), (0.9, -0.3), (1, -1)])
def test_dispatch_shares_an_areas_power_at_least_cost(small, entries):
    bands_mw = np.array([[-2, 3], [-20, 20], [-9, 5], [-1, 12], [-7, 7]])
    bands = [{"lower": int(lower), "upper": int(upper)} for lower, upper in bands_mw]
    case = load_case(small, limits={"generator_mw": bands})
    result = evaluate(
        lambda seen: [entries] * len(seen), case, 1, action="dispatch", trajectories=True
    )
    for entry, members in zip(entries, (slice(0, 3), slice(3, 5)), strict=True):
        lower, upper = bands_mw[members].T
        power_mw = np.clip(entry * np.maximum(-lower, upper).sum(), lower.sum(), upper.sum())
        mw = cp.Variable(len(lower))
        limits = [cp.sum(mw) == power_mw, mw >= lower, mw <= upper]
        cp.Problem(cp.Minimize(cp.sum_squares(mw)), limits).solve(cp.CLARABEL)
        sent_mw = result.trajectories.setpoint_mw[0, 0, members]
        np.testing.assert_allclose(sent_mw, mw.value, atol=1e-3)


def test_an_observation_bound_clips_and_is_declared(small):
    plain, bound = (gym.make("ItoAGC-v0", case=small, observation_bound=b) for b in (None, 1.5))
    rescaled = RescaleObservation(gym.make("ItoAGC-v0", case=small, observation_bound=1.5), -1, 1)
    envs = gym.make_vec("ItoAGC-v0", 1, case=small, observation_bound=1.5)
    for each in (plain, bound, rescaled, envs):
        each.reset(seed=0)
    action = np.ones(5, np.float32)
    seen = plain.step(action)[0]
    assert np.abs(seen).max() > 1.5
    np.testing.assert_array_equal(bound.step(action)[0], seen.clip(-1.5, 1.5))
    np.testing.assert_array_equal(envs.step(action[None])[0][0], seen.clip(-1.5, 1.5))
    np.testing.assert_allclose(rescaled.step(action)[0], seen.clip(-1.5, 1.5) / 1.5, atol=1e-6)
    unbounded = gym.make("ItoAGC-v0", case=small, observation_bound=np.inf).observation_space
    assert not unbounded.is_bounded("above")


@pytest.mark.parametrize("bound", [0, -3, np.nan, "20", True])
def test_a_bad_bound_is_refused(small, bound):
    with pytest.raises(InputError, match="observation_bound"):
        gym.make("ItoAGC-v0", case=small, observation_bound=bound)


def test_same_step_resets_equal_gymnasiums(small):
    mode = {"autoreset_mode": AutoresetMode.SAME_STEP}
    native = gym.make_vec("ItoAGC-v0", 3, case=small, **mode)
    sync = gym.make_vec("ItoAGC-v0", 3, "sync", mode, case=small)
    assert native.metadata["autoreset_mode"] is AutoresetMode.SAME_STEP
    native.reset(seed=0), sync.reset(seed=0)
    endings = 0
    for action in np.random.default_rng(0).uniform(-1, 1, (26, 3, 5)):
        ours, theirs = native.step(action), sync.step(action)
        if "final_obs" in theirs[4]:
            endings += 1
            for info in (ours[4], theirs[4]):
                info["final_obs"] = np.stack(info["final_obs"])
        np.testing.assert_equal(ours, theirs)
    assert endings == 2


def test_threads_change_no_bit():
    case = load_case("ieee118-control-room", time={"horizon_s": 20})
    alone, shared = (gym.make_vec(ROOM, 40, case=case, threads=threads) for threads in (1, 2))
    np.testing.assert_equal(alone.reset(seed=0), shared.reset(seed=0))
    for action in np.random.default_rng(0).uniform(-1, 1, (8, 40, 12)):
        np.testing.assert_equal(alone.step(action), shared.step(action))
        shared = copy.deepcopy(shared)
    with pytest.raises(InputError, match="threads"):
        gym.make_vec(ROOM, 40, threads=0)
