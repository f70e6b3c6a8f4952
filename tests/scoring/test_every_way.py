"""Every kind of policy, through every way in, scores what its owner's own loop scores."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, nullcontext
from itertools import groupby
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
import tomli_w
import torch
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize
from typer.testing import CliRunner

from itoagc_agents.rl import export_policy, load_policy
from itoagc_experiments import workers
from itoagc_experiments.cli import app
from itoagc_experiments.leaderboard import scoring, study
from itoagc_gym import episode_seeds, evaluate, load_case
from itoagc_gym.case.observation import observation_layout
from itoagc_gym.scoring import evaluation
from scoring import kinds

pytestmark = pytest.mark.filterwarnings("error::itoagc_gym.InputWarning")
HOME_MW = 20


@pytest.fixture(scope="module")
def owner(small, tmp_path_factory):
    """The case that the policies were made for, the models, and the folder of their files."""
    folder = tmp_path_factory.mktemp("owner")
    case = load_case(small, limits={"generator_mw": HOME_MW}, time={"horizon_s": 6})

    def envs(wrap=lambda env: env):
        return DummyVecEnv([lambda: wrap(gym.make("ItoAGC-v0", case=case))])

    net, short = {"net_arch": [4]}, {"n_steps": 8, "batch_size": 8, "n_epochs": 1, "seed": 0}
    normaliser = VecNormalize(envs())
    models = {
        "plain": SAC("MlpPolicy", envs(), policy_kwargs=dict(net), buffer_size=9, seed=0).learn(8),
        "normalised": PPO("MlpPolicy", normaliser, policy_kwargs=net, **short).learn(8),
        "lstm": RecurrentPPO(
            "MlpLstmPolicy", envs(), policy_kwargs=net | {"lstm_hidden_size": 4}, **short
        ),
        "rescaled": PPO("MlpPolicy", envs(kinds.rescale), policy_kwargs=net, **short),
        "stacked": PPO("MlpPolicy", VecFrameStack(envs(), 2), policy_kwargs=net, **short),
    }
    for name, model in models.items():
        for parameter in model.policy.parameters():
            torch.nn.init.normal_(parameter, std=0.2)
        model.save(folder / f"{name}.zip")
    normaliser.save(folder / "normalised_vecnormalize.pkl")
    export_policy(models["plain"], case).save(folder / "plain.npz")
    (folder / "home.toml").write_text(tomli_w.dumps(case.to_dict()))
    return SimpleNamespace(case=case, folder=folder, models=models, normaliser=normaliser, loops={})


def built(kind, owner):
    if "." in kind.name:
        return owner.models[kind.name.partition(".")[0]]
    found = getattr(kinds, kind.name)
    return found(owner.case) if isinstance(found, type) else found


def own_loop(kind, owner, case, seeds):
    """Two wrappers of its own keep the MW and Hz of the owner's case."""
    generator_mw = np.max(case.settings.limits.generator_mw)
    env = gym.make("ItoAGC-v0", case=case)
    to_home = (
        observation_layout(case, "state").scale / observation_layout(owner.case, "state").scale
    )
    env = gym.wrappers.TransformObservation(env, lambda o: np.float32(o * to_home), None)
    env = gym.wrappers.TransformAction(env, lambda a: np.float64(a) * HOME_MW / generator_mw, None)
    env = getattr(kinds, kind.wrap)(env) if kind.wrap else env
    see = [owner.normaliser.normalize_obs] if kind.name == "normalised.zip" else []
    policy, objectives = built(kind, owner), []
    for seed in seeds.tolist():
        act, (seen, _), total, has_ended = kind.act(policy, *see), env.reset(seed=seed), 0.0, False
        while not has_ended:
            seen, _, has_ended, _, info = env.step(act(seen))
            total += info["objective"]
        objectives.append(total)
    return objectives


@pytest.fixture(params=["evaluate", "threads", "command", "sweep", "workers", "dask"])
def way(request):
    return request.param


@pytest.fixture
def score(way, owner, monkeypatch):
    """A function that gives each kind's objectives, episode by episode."""
    monkeypatch.setattr(evaluation, "_BATCH_EPISODES", 2)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.chdir(owner.folder)
    with ExitStack() as stack:
        executor, options = None, [] if way == "command" else ["--no-check"]
        if way == "threads":
            executor = stack.enter_context(ThreadPoolExecutor(2))
        elif way == "workers":  # one pool for all the commands, since a process takes seconds
            pool = stack.enter_context(workers.open_executor(2, None))
            monkeypatch.setattr(study, "open_executor", lambda *_: nullcontext(pool))
        elif way == "dask":
            cluster = pytest.importorskip("distributed").LocalCluster(
                n_workers=1,
                threads_per_worker=2,
                processes=False,
                protocol="tcp",
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                local_directory=str(owner.folder / "dask"),
                silence_logs=50,
            )
            options += ["--cluster", stack.enter_context(cluster).scheduler_address]

        def in_python(case, episodes, seed):
            for kind in kinds.KINDS:
                is_loaded = kind.name.endswith(".npz") or (executor and "." in kind.name)
                policy = load_policy(kind.name, owner.case) if is_loaded else built(kind, owner)
                wrap = kind.wrap and getattr(kinds, kind.wrap)
                more = {"wrap": wrap, "batched": kind.batched, "design_case": owner.case}
                yield evaluate(policy, case, episodes, seed, executor=executor, **more).objectives

        def by_command(case, episodes, seed):
            results, scored_row = [], scoring.scored_row

            def spy(name, result, *more):
                results.append(result)
                return scored_row(name, result, *more)

            command = f"leaderboard --controllers= --json --episodes {episodes} --seed {seed}"
            command += " --case case.toml --design-case home.toml"
            if way == "sweep":
                command += f" --sweep generator_mw={np.max(case.settings.limits.generator_mw)}"
                case = load_case(case, limits={"generator_mw": 1})
            (owner.folder / "case.toml").write_text(tomli_w.dumps(case.to_dict()))
            for (wrap, batched), group in groupby(kinds.KINDS, lambda kind: kind[2:]):
                more = [f"--policy={kind.spec}" for kind in group]
                more += [f"--wrap={kinds.__file__}:{wrap}"] * bool(wrap)
                more += ["--no-batched"] * (batched is False)
                with monkeypatch.context() as patch:
                    patch.setattr(scoring, "scored_row", spy)
                    done = CliRunner().invoke(app, [*command.split(), *options, *more])
                assert done.exit_code == 0, done.exception
                document = json.loads(done.stdout)
                for row in document.get("tables", [document])[0]["rows"]:
                    assert row["error"] is None
                    assert row["objective"] in [result.objective for result in results]
            return [result.objectives for result in results]

        yield in_python if way in ("evaluate", "threads") else by_command


def test_each_episode_scores_as_in_a_loop_written_by_hand(owner, way, score):
    @settings(max_examples=2, derandomize=True, deadline=None, phases=[Phase.generate])
    @given(
        seed=st.integers(0, 2**32),
        episodes=st.integers(3, 4),
        more_mw=st.integers(-15, 20),
        more_wind_mw=st.integers(-20, 40),
    )
    def holds(seed, episodes, more_mw, more_wind_mw):
        if more_mw == more_wind_mw == 0 and way not in ("evaluate", "command"):
            return  # the policies' own case, which comes first, tries less than any other
        limits, wind = {"generator_mw": HOME_MW + more_mw}, {"rating_mw": [40 + more_wind_mw, 25]}
        case = load_case(owner.case, limits=limits, wind=wind)
        if (key := (case, seed, episodes)) not in owner.loops:
            seeds = episode_seeds(seed, episodes)
            owner.loops[key] = [own_loop(kind, owner, case, seeds) for kind in kinds.KINDS]
        wanted, found = owner.loops[key], score(case, episodes, seed)
        for kind, own, scored in zip(kinds.KINDS, wanted, found, strict=True):
            np.testing.assert_allclose(scored, own, rtol=1e-5, err_msg=str(kind))

    holds()
