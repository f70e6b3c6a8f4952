"""Tiles and swing modes change the speed alone: each is held to the plain matrices."""

import copy
import os
import pickle
import subprocess
import sys

import gymnasium as gym
import numba
import numpy as np
import pytest

from itoagc_experiments.bench.cases import grown
from itoagc_gym import InputError, evaluate, load_case
from itoagc_gym.common.compiled.pcg64 import words_of
from itoagc_gym.linear.model import step_model
from itoagc_gym.simulation.normals import standard_normal
from itoagc_gym.simulation.seeds import generators
from itoagc_gym.simulation.stream import whole_episodes

ONE_MACHINE = {"network": {"generators": [{"bus": 1, "rating_mw": 1000}]}, "areas": {"a": [1]}}
LOADS = {"steps": [{"bus": 9, "time_s": 3, "mw": 7}]}
# Each with whether it has modes, and whether its farms share their timing.
VARIANTS = {
    "plain": ({}, True, True),
    "correlated": ({"wind": {"correlation": 0.6}}, True, True),
    "unlike-times": ({"wind": {"correlation_time_s": [1, 3]}}, True, False),
    "no-wind": ({"wind": {"buses": [], "rating_mw": 1}, "load": LOADS}, True, False),
    "one-machine": ({"grid": ONE_MACHINE, "wind": {"buses": [1, 1]}}, True, True),
    "delayed": ({"grid": {"delay_s": 3}, "time": {"step_s": 2, "sample_s": 1}}, True, True),
    "started": ({"start": {"frequency_hz": 0.05, "wind_mw": 4}, "load": LOADS}, True, True),
    "unlike-inertia": ({"grid": {"inertia_s": [2, 3, 4, 5, 6]}}, False, False),
    "lagged": ({"grid": {"governor_lag_s": 0.2, "turbine_lag_s": 0.5}}, False, False),
}


def plan(case, envs):
    shape = case.steps, envs, len(case.fleet)
    return np.random.default_rng(0).uniform(-1, 1, shape).astype(np.float32)


@pytest.mark.parametrize("episodes", [3, 37])
@pytest.mark.parametrize("name", VARIANTS)
def test_a_batch_follows_the_dense_model(small, name, episodes):
    changes, has_modes, has_timing = VARIANTS[name]
    case = load_case(small, **changes)
    assert (case.modes is not None) == has_modes
    assert (has_modes and case.modes.timing is not None) == has_timing
    actions = plan(case, episodes)
    remaining = iter(actions)
    result = evaluate(lambda seen: next(remaining), case, episodes, trajectories=True, check=False)

    model, samples = step_model(case), case.settings.time.samples_per_step
    kicks = whole_episodes(case.farms, generators(result.seeds), case.steps * samples)
    state, outputs = np.tile(model.start, (episodes, 1)), []
    for step, known in enumerate(model.mean_drive):
        u = actions[step] * case.bounds.reserve
        e = np.hstack([np.tile(known, (episodes, 1)), *kicks[step * samples :][:samples]])
        outputs.append(state @ model.C.T + u @ model.D.T + e @ model.H.T)
        state = state @ model.F.T + u @ model.G.T + e @ model.E.T
    y = np.stack(outputs, axis=1)

    for output in ("frequency_hz", "ace_mw", "generation_mw", "flow_mw", "wind_mw"):
        ours = getattr(result.trajectories, output)
        expected = y[..., model.rows[output]] * (100 if output.endswith("mw") else 1)
        np.testing.assert_allclose(ours, expected.reshape(ours.shape), atol=1e-8, err_msg=output)
    weights = [model.weights(last_step=step == case.steps - 1) for step in range(case.steps)]
    np.testing.assert_allclose(result.objectives, (y**2 * weights).sum(axis=(1, 2)), rtol=1e-9)


@pytest.mark.parametrize("observation", ["state", "operator"])
@pytest.mark.parametrize(
    "changes",
    [
        {"limits": {"line_mw": 9, "frequency_hz": 0.05}},
        {"load": {"random": {"mean_interval_s": 4, "std_mw": 5, "buses": [3, 9]}}},
        {"grid": {"dead_band_hz": 0.01, "delay_s": 1}, "wind": {"correlation": 0.5}},
    ],
)
def test_a_full_tile_and_a_part_of_one_equal_single_envs(small, changes, observation):
    case = load_case(small, **changes)
    native, sync = (
        gym.make_vec("ItoAGC-v0", 35, mode, case=case, observation=observation)
        for mode in ("vector_entry_point", "sync")
    )
    np.testing.assert_allclose(native.reset(seed=1)[0], sync.reset(seed=1)[0], atol=1e-6)
    for action in np.tile(1.02 * plan(case, 35), (2, 1, 1)):
        (*ours, info), (*theirs, expected) = native.step(action), sync.step(action)
        for one, other in zip(ours, theirs, strict=True):
            np.testing.assert_allclose(one, other, rtol=1e-6, atol=1e-6)
        for key in expected:
            np.testing.assert_allclose(info[key], expected[key], atol=1e-8, err_msg=key)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_tiles_survive_a_copy_and_a_refused_action(small, clone):
    envs, actions = gym.make_vec("ItoAGC-v0", 40, case=small), plan(small, 40)
    envs.reset(seed=0), envs.step(actions[0])
    twin, bad = clone(envs), actions[0].copy()
    bad[-1, -1] = np.nan
    with pytest.raises(InputError, match="NaN"):
        envs.step(bad)
    for action in np.tile(actions, (2, 1, 1)):
        np.testing.assert_array_equal(envs.step(action)[0], twin.step(action)[0])


def test_the_wind_draws_numpys_own_normals(small):
    farms = load_case(small, wind={"law": {"name": "gaussian", "std": 0.1}}).farms
    kicks = whole_episodes(farms, generators(np.arange(9)), 3)
    normals = np.random.default_rng(8).standard_normal((3 * farms.substeps_per_sample, 2))
    spread = 0.1 * farms.rating * np.sqrt(2 * farms.paces)
    np.testing.assert_allclose(kicks[:, 8].reshape(normals.shape), normals * spread, rtol=1e-9)


def test_the_normals_stay_with_numpys_through_wedges_and_tails():
    theirs = np.random.default_rng(0)
    words = np.array(words_of(theirs), np.uint64)
    draw = numba.njit(lambda words: [standard_normal(words) for _ in range(200_000)])
    expected = theirs.standard_normal(200_000)
    np.testing.assert_allclose(draw(words), expected, rtol=1e-12)
    assert expected.min() < -4 < 4 < expected.max()
    assert words.tolist() == words_of(theirs)


def test_a_tile_of_a_large_grid_equals_single_envs():
    case = grown(horizon_s=3, copies=4)
    actions = plan(case, 6)

    def score(episodes):
        remaining = iter(actions)
        return evaluate(lambda seen: next(remaining)[:episodes], case, episodes, check=False)

    whole, part = score(6), score(2)
    np.testing.assert_allclose(whole.objectives[:2], part.objectives, rtol=1e-10)


def test_the_loops_also_run_uncompiled():
    code = (
        "import numpy as np; from itoagc_gym import evaluate, load_case;"
        "case = load_case('ieee118', time={'horizon_s': 2});"
        "print(evaluate(lambda seen: np.full((len(seen), 54), 0.1), case, 9).objective)"
    )
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    plain = subprocess.check_output([sys.executable, "-c", code], env=env)
    case = load_case("ieee118", time={"horizon_s": 2})
    compiled = evaluate(lambda seen: np.full((len(seen), 54), 0.1), case, 9).objective
    assert float(plain) == pytest.approx(compiled, rel=1e-10)
