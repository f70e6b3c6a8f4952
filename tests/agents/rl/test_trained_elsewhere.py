"""Models trained behind wrappers, and files scored on another case, are right or are refused."""

import json
import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

from itoagc_agents.rl import export_policy, load_policy, load_shipped
from itoagc_gym import InputError, InputWarning, episode_seeds, evaluate, load_case
from scoring.kinds import flat_stack

STORED = Path(__file__).parents[2] / "stored/format-1"
pytestmark = pytest.mark.filterwarnings("error::itoagc_gym.InputWarning")


def envs(case, wrap=lambda env: env, **options):
    return DummyVecEnv([lambda: wrap(gym.make("ItoAGC-v0", case=case, **options))])


def trained(env, algorithm=PPO, policy="MlpPolicy"):
    sizes = (
        {"buffer_size": 20}
        if algorithm is SAC
        else {"n_steps": 13, "batch_size": 13, "n_epochs": 1}
    )
    model = algorithm(policy, env, policy_kwargs={"net_arch": [4]}, seed=0, **sizes).learn(13)
    for parameter in model.policy.parameters():
        torch.nn.init.normal_(parameter, std=0.2)
    return model


def objective(policy, case=None, **options):
    return pytest.approx(evaluate(policy, case, 2, **options).objective, rel=1e-5)


def by_hand(model, see=lambda seen: seen):
    return lambda seen: model.predict(see(seen), deterministic=True)[0]


@pytest.mark.parametrize("algorithm", [PPO, SAC])
def test_a_zip_needs_its_statistics(small, tmp_path, algorithm):
    normaliser, path = VecNormalize(envs(small)), tmp_path / "rl_model_13_steps.zip"
    model = trained(normaliser, algorithm)
    model.save(path)
    wanted = evaluate(by_hand(model, normaliser.normalize_obs), small, 2).objective
    assert wanted != objective(by_hand(model), small)
    with pytest.raises(InputError, match=r"VecNormalize.*not beside it.*--normalize"):
        load_policy(path, small)
    with pytest.raises(InputError, match="lost its statistics"):
        evaluate(algorithm.load(path), small)
    with pytest.raises(InputError, match="VecNormalize"):
        export_policy(model, small)

    (tmp_path / "replay_buffer.pkl").write_bytes(b"not to be loaded")
    normaliser.save(tmp_path / "stats.pkl")
    assert wanted == objective(load_policy(path, small))
    VecNormalize(envs(small)).save(tmp_path / "rl_model_vecnormalize_5_steps.pkl")
    with pytest.raises(InputError, match="not clear which"):
        load_policy(path, small)
    assert wanted == objective(load_policy(path, small, normalize=tmp_path / "stats.pkl"))
    normaliser.save(tmp_path / "rl_model_vecnormalize_13_steps.pkl")
    assert wanted == objective(load_policy(path, small))
    with pytest.raises(InputError, match="statistics are damaged"):
        load_policy(path, small, normalize=tmp_path / "replay_buffer.pkl")


@pytest.mark.parametrize("algorithm", [PPO, SAC])
@pytest.mark.parametrize("scales_rewards", [False, True])
def test_a_zip_that_saw_raw_observations_ignores_a_strangers_statistics(
    small, tmp_path, algorithm, scales_rewards
):
    env = VecNormalize(envs(small), norm_obs=False) if scales_rewards else envs(small)
    model = trained(env, algorithm)
    model.save(tmp_path / "model.zip")
    trained(VecNormalize(envs(small))).get_env().save(tmp_path / "vecnormalize.pkl")
    wanted = evaluate(by_hand(model), small, 2).objective
    assert wanted == objective(load_policy(tmp_path / "model.zip", small))


def test_statistics_under_a_frame_stack_apply_to_each_frame(small, tmp_path):
    """The RL Zoo's order. Training ends with an episode, so the older frame is only padding."""
    normaliser = VecNormalize(envs(small))
    stack, path = VecFrameStack(normaliser, 2), tmp_path / "model.zip"
    sizes = {"n_steps": small.steps, "batch_size": small.steps, "n_epochs": 1}
    model = PPO("MlpPolicy", stack, seed=0, **sizes).learn(small.steps)
    torch.nn.init.normal_(model.policy.action_net.weight, std=0.05)
    model.save(path)
    with pytest.raises(InputError, match="VecNormalize"):
        load_policy(path, small)
    normaliser.save(tmp_path / "vecnormalize.pkl")
    normaliser.training = False
    stack.seed(int(episode_seeds(0, 1)[0]))
    seen, wanted = stack.reset(), 0.0
    for _ in range(small.steps):
        seen, *_, (info,) = stack.step(by_hand(model)(seen))
        wanted += info["objective"]
    with ThreadPoolExecutor(1) as pool:
        for policy in (model, load_policy(path, small)):
            for executor in (None, pool):
                result = evaluate(policy, small, 1, wrap=flat_stack, executor=executor)
                assert result.objective == pytest.approx(wanted, rel=1e-5)
    with pytest.raises(InputError, match="each frame"):
        load_policy(path, small).predict(seen)


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (
            lambda env: gym.wrappers.RescaleAction(env, np.float32(0), np.float32(9)),
            "RescaleAction",
        ),
        (lambda env: gym.wrappers.FrameStackObservation(env, 3), "frame stack"),
        (gym.wrappers.NormalizeObservation, "observations range from -inf to inf"),
    ],
)
def test_a_model_without_its_wrappers_is_refused(small, tmp_path, wrap, message):
    model = trained(envs(small, wrap))
    model.save(tmp_path / "model.zip")
    for policy in (model, load_policy(tmp_path / "model.zip", small)):
        with pytest.raises(InputError, match=f"{message}.*wrap="):
            evaluate(policy, small)
    with pytest.raises(InputError, match=r"\.zip instead"):
        export_policy(model, small)


@pytest.mark.parametrize("bound", [1.2, np.inf])
def test_a_model_keeps_its_observation_bound(small, tmp_path, bound):
    model = trained(envs(small, observation_bound=bound))
    model.save(tmp_path / "model.zip")
    wanted = evaluate(by_hand(model, lambda seen: seen.clip(-bound, bound)), small, 2).objective
    assert (wanted == objective(by_hand(model), small)) == np.isinf(bound)
    assert wanted == objective(load_policy(tmp_path / "model.zip", small))
    assert wanted == objective(model, small, batched=False)
    assert wanted == objective(by_hand(model), small, observation_bound=bound)


def test_a_stack_of_metered_frames_keeps_its_bound(small):
    """Each meter has a range of its own, and VecFrameStack lists them out of order."""
    case = load_case(small, telemetry={"ranges": {"frequency_hz": 0.5, "ace_mw": 60}})
    model = trained(VecFrameStack(envs(case, observation_bound=1.2), 2))
    wanted = evaluate(by_hand(model), case, 2, wrap=flat_stack, observation_bound=1.2).objective
    assert wanted == objective(model, case, wrap=flat_stack, observation="operator")
    assert wanted != objective(by_hand(model), case, wrap=flat_stack)


def test_a_recurrent_model_is_not_exported_and_never_runs_without_its_state(small, tmp_path):
    model = RecurrentPPO("MlpLstmPolicy", envs(small), policy_kwargs={"lstm_hidden_size": 4})
    with pytest.raises(InputError, match="recurrent"):
        export_policy(model, small)
    model.save(tmp_path / "model.zip")
    with pytest.raises(InputError, match="recurrent"):
        load_policy(tmp_path / "model.zip", small)(model.observation_space.sample())


def test_a_model_that_computes_more_than_its_layers_is_not_exported(small):
    model = trained(envs(small))
    model.policy.action_net.register_forward_hook(lambda _, __, action: action / 2)
    with pytest.raises(InputError, match="more than its layers"):
        export_policy(model, small)


def test_modes_of_one_size_are_told_apart_by_the_user(small, tmp_path):
    trained(envs(small, action="dispatch")).save(tmp_path / "model.zip")
    with pytest.warns(InputWarning, match='action="areas".*also fits "dispatch"'):
        load_policy(tmp_path / "model.zip", small)
    assert load_policy(tmp_path / "model.zip", small, action="dispatch").action_mode == "dispatch"


def test_a_shipped_agent_keeps_its_megawatts_through_a_file_of_its_own(ieee118, tmp_path):
    other = load_case(ieee118, limits={"generator_mw": 12}, wind={"rating_mw": 150})
    wanted = evaluate(load_shipped("ppo"), other, 2).objective
    assert wanted == objective(load_shipped("ppo", other))
    load_shipped("ppo", other).save(tmp_path / "again.npz")
    assert wanted == objective(load_policy(tmp_path / "again.npz", other))


def test_a_released_file_finds_its_case_beside_it_or_warns(tmp_path):
    own, path = load_case(STORED / "case.toml"), STORED / "run/policy.npz"
    other = load_case(own, limits={"generator_mw": 3})
    assert evaluate(load_policy(path, own), other, 2).objective == objective(
        load_policy(path, other)
    )
    with pytest.warns(InputWarning, match="does not hold its scales"):
        load_policy(shutil.copy(path, tmp_path), other)


def test_a_file_for_the_reduced_governors_names_their_option():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            load_policy(STORED / "dynamics/policy.npz", STORED / "dynamics/case.toml")
            said = str(caught[-1].message)
        except InputError as error:
            said = str(error)
    assert "grid.reduced_dynamics = true" in said


@pytest.mark.parametrize("scales", [None, {"observation": {"time": [0]}, "action": [1]}])
def test_unsound_scales_are_refused(ieee118, tmp_path, scales):
    load_shipped("ppo").save(path := tmp_path / "policy.npz")
    with np.load(path) as stored:
        arrays = dict(stored)
    header = json.loads(str(arrays["header"])) | {"scales": scales}
    np.savez(path, **arrays | {"header": json.dumps(header)})
    with pytest.raises(InputError, match="damaged"):
        load_policy(path, ieee118)
