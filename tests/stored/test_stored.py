"""Files of each format go on opening. Add a folder for a new format, and never edit an old one."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from itoagc_agents.rl import load_policy
from itoagc_experiments.cli import app
from itoagc_experiments.training.folder import read_run
from itoagc_experiments.training.planning import Request, plan_runs
from itoagc_experiments.training.rounds import train
from itoagc_gym import InputError, evaluate, load_case

FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.mark.parametrize(
    ("file", "fingerprint"),
    [("case.toml", "a3dde53df30628fe"), ("replay/case.toml", "47c89c190a4f3bbc")],
)
@pytest.mark.filterwarnings("ignore::itoagc_gym.InputWarning")
def test_a_case_gives_the_model_that_it_gave(file, fingerprint):
    assert load_case(FORMAT_1 / file).fingerprint == fingerprint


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


@pytest.mark.filterwarnings("ignore::itoagc_gym.InputWarning")
def test_a_policy_for_a_case_with_dynamics_scores_what_it_scored():
    case = load_case(FORMAT_1 / "dynamics/case.toml", grid={"reduced_dynamics": True})
    assert case.fingerprint == "0033b88208c2659d"
    policy = load_policy(FORMAT_1 / "dynamics/policy.npz", case)
    assert evaluate(policy, episodes=20).objective == pytest.approx(643.37222, rel=1e-6)


@pytest.mark.filterwarnings("ignore::itoagc_gym.InputWarning")
def test_a_run_opens_on_dynamics_that_only_its_own_version_could_read(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "dynamics", tmp_path / "run")
    dynamics = folder / "small.dyr"
    dynamics.write_text(
        dynamics.read_text() + "4 'HYGOV' 1 0.05 0 5 0.05 0.5 0.2 1 0 1 1 0 0.1 /\n"
    )
    with pytest.raises(InputError):
        load_case(folder / "case.toml")
    case = load_case(folder / "case.toml", grid={"reduced_dynamics": True})
    stored = json.loads((FORMAT_1 / "run/settings.json").read_bytes())
    stored |= {"case": case.to_dict(), "fingerprint": case.fingerprint}
    del stored["case"]["grid"]["reduced_dynamics"]
    (folder / "settings.json").write_text(json.dumps(stored))
    assert read_run(folder).case.fingerprint == case.fingerprint


def assert_holds(present, stored, key=""):
    """Every stored key is still written, with its value. Times and versions may differ."""
    if isinstance(stored, dict):
        for name in stored.keys() - {"versions", "design_s", "step_s"}:
            assert_holds(present[name], stored[name], name)
    elif isinstance(stored, list):
        for one, other in zip(present, stored, strict=True):
            assert_holds(one, other, key)
    elif isinstance(stored, float):
        assert present == pytest.approx(stored, rel=1e-6, abs=1e-6), key
    else:
        assert present == stored, key


@pytest.mark.parametrize(
    ("name", "options"), [("leaderboard", []), ("sweep", ["--sweep", "grid.inertia_s=3,5"])]
)
def test_a_result_is_written_again_with_all_that_it_held(tmp_path, name, options):
    command = ["leaderboard", "--case", str(FORMAT_1 / "case.toml"), "--controllers", "none,lqr"]
    done = CliRunner().invoke(app, [*command, "--episodes", "20", "--out", str(tmp_path), *options])
    assert done.exit_code == 0, done.output
    present, stored = (folder / name for folder in (tmp_path, FORMAT_1 / "results"))
    documents = [json.loads(each.with_suffix(".json").read_bytes()) for each in (present, stored)]
    assert_holds(*documents)
    for table in documents[1].get("tables", documents[1:]):
        assert load_case(table["case"]).fingerprint == table["case_fingerprint"]
    headings = [
        set(next(csv.reader(each.with_suffix(".csv").read_text("utf-8-sig").splitlines())))
        for each in (present, stored)
    ]
    assert headings[0] >= headings[1]
