import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

from itoagc_gym import InputError, evaluate, load_case


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_observation_is_laid_out_and_scaled_as_documented():
    env = gym.make("ItoAGC-3Area-v0")
    sizes = {
        name: part.stop - part.start for name, part in env.unwrapped.observation_slices.items()
    }
    assert list(sizes.items()) == [
        *{"time": 1, "frequency": 1, "ace": 3, "ace_integral": 3, "wind": 6}.items(),
        *{"forecast": 30, "angles": 53, "frequencies": 54}.items(),
    ]
    env.reset(seed=0, options={"forecast_mw": [[0, 0], [100, 100]]})
    first, (observation, *_, info) = env.step(np.zeros(54))[4], env.step(np.zeros(54))
    seen = {name: observation[part] for name, part in env.unwrapped.observation_slices.items()}
    farm_mw = 100 * 0.05 * np.sqrt(2)
    power_mw = farm_mw * np.sqrt(6)
    expected = {
        "time": 0.02,
        "frequency": info["frequency_hz"] * 200 / power_mw,
        "ace": info["ace_mw"] / power_mw,
        "ace_integral": (first["ace_mw"] + info["ace_mw"]) / power_mw / 20,
        "wind": (info["wind_mw"] - 1) / farm_mw,
        "forecast": np.outer(np.arange(2, 12), [4, 2, 0]).ravel() / power_mw / 4,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(seen[name], values, rtol=1e-6, err_msg=name)
    assert env.reset(seed=0)[0][env.unwrapped.observation_slices["forecast"]].max() == 0


def test_an_area_action_goes_to_all_its_generators(small):
    by_area = evaluate(lambda seen: [[0.5, -1]] * len(seen), small, 2, action="areas")
    each = evaluate(lambda seen: [[0.5, 0.5, 0.5, -1, -1]] * len(seen), small, 2)
    np.testing.assert_array_equal(by_area.objectives, each.objectives)


def test_only_announced_load_is_in_the_forecast(small):
    steps = [{"bus": 3, "time_s": 2, "mw": 5, "announced": True}, {"bus": 9, "time_s": 1, "mw": 7}]
    env = gym.make(
        "ItoAGC-v0", case=load_case(small, wind={"forecast_mw": 0}, load={"steps": steps})
    )
    parts, seen = env.unwrapped.observation_slices, [env.reset(seed=0)[0]]
    seen += [env.step(np.zeros(5))[0] for _ in range(2)]
    signs = np.sign(seen[0][parts["forecast"]].reshape(10, 2).T)
    assert signs.tolist() == [[0] * 2 + [-1] * 8, [0] * 10]
    assert [np.sign(observation[parts["load"]]).item() for observation in seen] == [0, 0, 1]


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: gym.make("ItoAGC-v0", action="area"), "Did you mean 'areas'"),
        (lambda: gym.make("ItoAGC-v0", observation="full"), "state, operator"),
        (lambda: gym.make("ItoAGC-v0").reset(options={"forecast": 3}), "mean 'forecast_mw'"),
        (lambda: gym.make("ItoAGC-v0").reset(options={"forecast_mw": [1, 2]}), "points"),
        (lambda: gym.make_vec("ItoAGC-v0", 10**6), "32,768 envs"),
        (lambda: gym.make_vec("ItoAGC-v0", 2).reset(seed=[1]), "one for each of 2"),
        (lambda: gym.make_vec("ItoAGC-v0", 2).reset(options={"reset_mask": [1, 0]}), "together"),
    ],
)
def test_a_bad_option_names_the_remedy(use, message):
    with pytest.raises(InputError, match=message):
        use()


def test_the_env_works_in_spawned_workers():
    spawned = gym.make_vec(
        "itoagc_gym:ItoAGC-v0", 2, vectorization_mode="async", vector_kwargs={"context": "spawn"}
    )
    native, action = gym.make_vec("ItoAGC-v0", 2), np.full((2, 54), 0.1, np.float32)
    spawned.reset(seed=3), native.reset(seed=3)
    np.testing.assert_allclose(spawned.step(action)[0], native.step(action)[0], atol=1e-6)
    spawned.close()


def test_two_processes_print_the_same_scores_and_import_nothing_heavy():
    code = """
import sys, gymnasium as gym
env = gym.make("itoagc_gym:ItoAGC-v0")
env.reset(seed=0), env.step(env.action_space.high)
heavy = {"cvxpy", "daqp", "matplotlib", "pandas", "scipy.stats", "torch"} & set(sys.modules)
assert not heavy, heavy
from itoagc_agents import SCPOpt
from itoagc_gym import evaluate
print(evaluate(SCPOpt("ieee118"), episodes=20).objectives.tolist())
"""
    assert python(code) == python(code) != ""


def test_code_compiles_where_it_cannot_be_cached():
    from itoagc_gym.common.compiled.decorators import compiled

    # Source that is in no file has no cache folder, like a read-only install with no home.
    assert compiled(eval("lambda x: 2 * x"))(21) == 42
