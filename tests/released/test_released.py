"""A program written against a release keeps working, and a released seed keeps its episode."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from itoagc_agents.rl import ItoAGCVecEnv
from itoagc_gym import ItoAGCEnv, ItoAGCVectorEnv, load_case
from itoagc_gym.simulation.seeds import episode_seeds
from released import record

RELEASE = Path(__file__).parent / "4e793a9"
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
CHOSEN_BY_THE_CASE = ("observation", "'state'", "None")
"""A default that is now None, which means the same on any case of the release. See its test."""


def pinned(name):
    return json.loads((RELEASE / f"{name}.json").read_bytes())


def assert_takes_the_same_calls(function, released):
    present = record.arguments(function)
    positional = [each for each in released if each[1] in BY_POSITION]
    assert [each[:2] for each in present[: len(positional)]] == [each[:2] for each in positional]
    defaults = {name: default for name, _, default in present}
    for name, _, default in released:
        assert name in defaults
        now = defaults[name]
        assert default in (None, now) or (name, default, now) == CHOSEN_BY_THE_CASE, name
    known = {name for name, _, _ in released}
    for name, kind, default in present:
        assert name in known or default is not None or kind.startswith("VAR"), name


@pytest.mark.parametrize(("path", "released"), pinned("names").items(), ids=list(pinned("names")))
def test_a_name_keeps_its_arguments_and_members(path, released):
    thing = record.find(path)
    if released["arguments"] is not None:
        assert_takes_the_same_calls(thing, released["arguments"])
    for name, arguments in released["members"].items():
        assert name in record.members(thing)
        if arguments is not None:
            assert_takes_the_same_calls(getattr(thing, name), arguments)


@pytest.mark.parametrize("preset", pinned("fingerprints"))
def test_an_env_still_shows_the_state_unless_told_otherwise(preset):
    state = ItoAGCEnv(preset, observation="state").observation_space
    assert ItoAGCEnv(preset).observation_space == state
    assert ItoAGCVectorEnv(2, preset).single_observation_space == state
    assert ItoAGCVecEnv(2, preset).observation_space == state


@pytest.mark.parametrize("command", pinned("commands"))
def test_a_command_keeps_its_options(command):
    released, present = pinned("commands")[command], record.commands()[command]
    for name, option in released.items():
        now = present[name]
        assert set(option["spellings"]) <= set(now["spellings"]), name
        assert not now["choices"] or set(option["choices"]) <= set(now["choices"]), name
        assert (now["default"], now["repeats"]) == (option["default"], option["repeats"]), name
    required = {name for name, option in present.items() if option["required"]}
    assert required <= {name for name, option in released.items() if option["required"]}


@pytest.mark.parametrize(("preset", "fingerprint"), pinned("fingerprints").items())
def test_a_preset_keeps_the_fingerprint_that_stored_files_rely_on(preset, fingerprint):
    assert load_case(preset).fingerprint == fingerprint


def test_an_id_keeps_its_spaces_and_its_info():
    # An older NumPy prints the bound in full.
    present = json.loads(json.dumps(record.spaces()).replace("1000000000.0", "1e+09"))
    for key, released in pinned("spaces").items():
        assert set(released.pop("info")) <= set(present[key].pop("info")), key
        assert present[key] == released


@pytest.mark.filterwarnings("ignore::itoagc_gym.InputWarning")
@pytest.mark.parametrize("key", record.episode_keys())
def test_a_seed_keeps_its_episode_and_the_unseeded_ones_after_it(key):
    """This also notices if NumPy changes what `poisson`, `choice` or `normal` make of the bits."""
    present = record.episodes(key)
    with np.load(RELEASE / "episodes.npz") as released:
        np.testing.assert_array_equal(present["costs"], released[f"{key} costs"])
        for name, atol in (("rewards", 1e-9), ("observations", 1e-6), ("observation_sums", 2e-5)):
            expected = released[f"{key} {name}"]
            np.testing.assert_allclose(present[name], expected, rtol=1e-6, atol=atol, err_msg=name)


@pytest.mark.parametrize(
    ("purpose", "seeds"),
    [
        ("scoring", [3441976006822128, 4933684926520528]),
        ("tuning", [12477265985825526, 17275825439890451]),
        ("scenarios", [25405569982026466, 24117047248071400]),
        ("risk", [28252642453013562, 34981711106396188]),
        ("training", [38521756155371996, 39666274664058813]),
        ("validation", [51217896427271184, 52804460274795844]),
    ],
)
def test_each_purpose_keeps_its_seeds(purpose, seeds):
    """They come from `Generator.integers`, whose stream NumPy does not promise."""
    assert episode_seeds(5, 2, purpose).tolist() == seeds


@pytest.mark.parametrize(
    ("env_id", "wind_mw"),
    [
        ("ItoAGC-v0", [-8.024357696, 2.070715655, 2.070715655, 2.070715655]),
        ("ItoAGC-Realistic-v0", [-5.441722927, 1.047966654, 1.047966654, 3.634015132]),
    ],
)
def test_the_episode_after_one_that_was_cut_short_is_kept(env_id, wind_mw):
    env = gym.make(env_id)
    idle = np.zeros(env.action_space.shape)
    for steps, expected in zip((0, 5, 99, 120), wind_mw, strict=True):
        env.reset(seed=3)
        for _ in range(min(steps, env.unwrapped.case.steps - 1)):
            env.step(idle)
        env.reset()
        assert env.step(idle)[4]["wind_mw"][0] == pytest.approx(expected, abs=1e-8)
