import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
import torch
from stable_baselines3 import A2C, PPO, SAC, TD3

from itoagc_agents.rl.export import export_policy
from itoagc_agents.rl.loading import load_policy
from itoagc_agents.rl.vec_env import ItoAGCVecEnv
from itoagc_gym import InputError


def untrained(algorithm, case, modes=("areas", "operator"), activation=torch.nn.Tanh, **options):
    """A model whose weights are large enough for some actions to reach their ends."""
    if algorithm in (SAC, TD3):
        options["buffer_size"] = 10
    networks = {"net_arch": [8, 6], "activation_fn": activation}
    model = algorithm("MlpPolicy", ItoAGCVecEnv(1, case, *modes), policy_kwargs=networks, **options)
    generator = torch.Generator().manual_seed(0)
    for parameter in model.policy.parameters():
        torch.nn.init.normal_(parameter, std=0.4, generator=generator)
    return model


@pytest.fixture
def npz(small, tmp_path):
    export_policy(untrained(PPO, small), small).save(tmp_path / "policy.npz")
    return tmp_path / "policy.npz"


@pytest.mark.parametrize("modes", [("areas", "operator"), ("generators", "state")])
@pytest.mark.parametrize(
    ("algorithm", "activation"),
    [(PPO, torch.nn.SiLU), (A2C, torch.nn.Tanh), (SAC, torch.nn.ReLU), (TD3, torch.nn.SiLU)],
)
def test_both_files_act_as_the_model_does(small, tmp_path, algorithm, activation, modes):
    model = untrained(algorithm, small, modes, activation)
    model.save(tmp_path / "model.zip")
    export_policy(model, small).save(tmp_path / "model.npz")
    seen = np.random.default_rng(0).normal(0, 2, (200, *model.observation_space.shape))
    wanted = model.predict(seen.astype(np.float32), deterministic=True)[0]
    assert wanted.std(axis=0).min() > 0.01
    for name in ("model.npz", "model.zip"):
        policy = pickle.loads(pickle.dumps(load_policy(tmp_path / name, small)))
        assert (policy.action_mode, policy.observation_mode) == modes
        np.testing.assert_allclose(policy(seen), wanted, rtol=0, atol=1e-5)
        np.testing.assert_allclose(policy.predict(seen[0])[0], wanted[0], rtol=0, atol=1e-5)


def test_what_cannot_be_exported_still_loads_as_a_zip(small, tmp_path):
    for model in (
        untrained(PPO, small, activation=torch.nn.ELU),
        untrained(PPO, small, use_sde=True),
    ):
        with pytest.raises(InputError, match=r"\.zip instead"):
            export_policy(model, small)
        model.save(tmp_path / "model.zip")
        seen = np.ones(model.observation_space.shape, np.float32)
        wanted = model.predict(seen, deterministic=True)[0]
        assert load_policy(tmp_path / "model.zip", small)(seen) == wanted


def test_an_npz_runs_without_torch(npz, small_file):
    script = (
        "import sys; sys.modules['torch'] = sys.modules['stable_baselines3'] = None\n"
        "from itoagc_agents.rl import loading, shipped\n"
        "print(loading.load_policy(*sys.argv[1:])([0.0] * 16).shape)\n"
        "print(shipped.load_shipped('ppo')([0.0] * 20).shape)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, npz, small_file], capture_output=True, text=True, check=False
    )
    assert done.stdout == "(1,)\n(1,)\n", done.stderr


def test_a_policy_for_another_case_is_refused(npz, small, tmp_path):
    with pytest.raises(InputError, match=r"trained for 'small'.*16 observations.*has 20"):
        load_policy(npz, "ieee118")
    untrained(PPO, small).save(tmp_path / "model.zip")
    with pytest.raises(InputError, match=r'model.zip.*shape \(16,\).*\(20,\) with "operator"'):
        load_policy(tmp_path / "model.zip", "ieee118")


@pytest.mark.parametrize("name", ["bad.npz", "bad.zip"])
def test_a_damaged_file_is_named(npz, small, name):
    whole = npz.read_bytes()
    flipped = whole[:1500] + bytes([whole[1500] ^ 1]) + whole[1501:]
    for content in (b"", b"weights", whole[: len(whole) // 2], flipped):
        npz.with_name(name).write_bytes(content)
        with pytest.raises(InputError, match=f"{name}.* damaged"):
            load_policy(npz.with_name(name), small)


@pytest.mark.parametrize(
    "change",
    [
        {"bias_1": np.zeros(3)},
        {"bias_0": np.full(8, np.nan)},
        {"bias_0": np.array([{}] * 8)},  # only a pickle can hold this
        {"header": "[]"},
        {"header": '{"format": 1}'},
    ],
)
def test_an_unsound_network_is_refused(npz, small, change):
    with np.load(npz) as arrays:
        changed = dict(arrays) | change
    np.savez(npz, **changed)
    with pytest.raises(InputError, match="damaged"):
        load_policy(npz, small)


def test_a_newer_format_is_refused(npz, small):
    np.savez(npz, header=json.dumps({"format": 3}))
    with pytest.raises(InputError, match=r"format 3.*Upgrade"):
        load_policy(npz, small)


def test_other_paths_are_refused(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        load_policy(tmp_path / "absent.npz")
    with pytest.raises(InputError, match="not a policy file"):
        load_policy(tmp_path)
