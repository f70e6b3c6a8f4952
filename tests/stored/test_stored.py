"""Files of each format go on opening. Add a folder for a new format, and never edit an old one."""

import shutil
from pathlib import Path

import pytest

from itoagc_agents.rl import load_policy
from itoagc_experiments.training.planning import Request, plan_runs
from itoagc_experiments.training.rounds import train
from itoagc_gym import evaluate, load_case

FORMAT_1 = Path(__file__).parent / "format-1"


def test_a_case_gives_the_model_that_it_gave():
    assert load_case(FORMAT_1 / "case.toml").fingerprint == "a3dde53df30628fe"


def test_a_policy_scores_what_it_scored():
    policy = load_policy(FORMAT_1 / "run/policy.npz", FORMAT_1 / "case.toml")
    assert evaluate(policy, episodes=20).objective == pytest.approx(2092.8337, rel=1e-6)


def test_a_run_resumes(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "run", tmp_path / "run")
    (run,) = plan_runs(Request("ppo", steps=38_400), folder, resume=True)
    train([run], None, lambda *_: None)
    stored, resumed = run.checkpoint().curve
    assert (stored["steps"], resumed["steps"]) == (25_600, 38_400)
    assert resumed["objective"] < 1.1 * stored["objective"]
