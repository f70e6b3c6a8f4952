import json
import subprocess
import sys

import numpy as np
import pytest

from full_disk import room_for
from itoagc_agents import AGC
from itoagc_agents.rl.loading import load_policy
from itoagc_agents.rl.network import read_network
from itoagc_experiments import cli
from itoagc_experiments.training import folder
from itoagc_experiments.training.locks import LOCK
from itoagc_gym import evaluate
from itoagc_gym.simulation.seeds import episode_seeds


@pytest.fixture
def train(monkeypatch, capsys, tmp_path, small_file, quick_recipes):
    """Runs the command in an empty folder, and gives its exit code and what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("warnings.showwarning", None)  # `main` sets its own, so have it restored

    def run(options, case=small_file):
        on_case = ["--case", str(case)] if case else []
        monkeypatch.setattr(sys, "argv", ["itoagc", "train", *options.split(), *on_case])
        with pytest.raises(SystemExit) as end:
            cli.main()
        return end.value.code, *capsys.readouterr()

    return run


def weights(run):
    return np.concatenate([layer.weight.ravel() for layer in read_network(run / "policy.npz")[1]])


def contents(run):
    return {path.name: path.read_bytes() for path in run.iterdir()}


def test_a_run_writes_what_it_reports(train, tmp_path, small):
    code, out, err = train("ppo --json --action generators --observation state")
    summary, run = json.loads(out), tmp_path / "runs/ppo"
    policy = load_policy(summary["runs"][0]["policy"], small)
    result = evaluate(policy, seeds=episode_seeds(0, 200, "validation"))
    curve = json.loads((run / "curve.json").read_text())

    assert code == 0
    assert (policy.action_mode, policy.observation_mode) == ("generators", "state")
    assert summary["runs"][0]["objective"] == curve["points"][-1]["objective"] == result.objective
    assert f"objective {result.objective:,.0f}" in err
    assert [point["steps"] for point in curve["points"]] == [160, 320, 480]
    assert {"LQR (the optimum)", "PI", "SCP-opt"} == curve["references"].keys()
    assert (run / "curve.png").read_bytes().startswith(b"\x89PNG")


def test_a_residual_run_corrects_agc_and_resumes(train, tmp_path, small):
    assert train("ppo-residual --steps 160")[0] == 0
    assert "320 steps" in train("ppo-residual --resume --steps 320", case=None)[2]
    policy = load_policy(tmp_path / "runs/ppo-residual/policy.npz", small)
    assert policy.base.settings["ki"] == AGC(small).tuning.ki.tolist()


def test_an_interrupted_run_ends_as_an_unbroken_one(train, tmp_path, monkeypatch):
    train("td3 --seed 4 --out whole")
    write = folder.write_archive

    def write_once(path, *content):
        if path.exists():
            raise KeyboardInterrupt
        write(path, *content)

    with monkeypatch.context() as patch:
        patch.setattr(folder, "write_archive", write_once)
        code, _, err = train("td3 --seed 4 --out broken")
    assert code == 130
    assert "itoagc train td3 --out broken --resume" in err

    code, _, err = train("td3 --out broken --resume", case=None)
    assert (code, "160 steps" in err, "320 steps" in err) == (0, False, True)
    np.testing.assert_array_equal(weights(tmp_path / "broken"), weights(tmp_path / "whole"))
    assert "640 steps" in train("td3 --out broken --resume --steps 640")[2]


def test_an_earlier_run_is_kept_unless_asked(train, tmp_path):
    run = tmp_path / "a"
    train("ppo --out a")
    (run / "notes.txt").write_text("mine")
    before = contents(run)
    for options, message in (
        ("ppo", "already holds a run"),
        ("sac --resume --seed 2", "algorithm ppo (not sac) and seed 0 (not 2)"),
        ("ppo --resume --overwrite", "Give one of them"),
        ("ppo --overwrite --risk 5", "For 1%, give 0.01"),
    ):
        code, _, err = train(f"{options} --out a")
        assert (code, message in err, contents(run)) == (1, True, before), err
    assert "another case" in train("ppo --resume --out a", case="ieee118")[2]
    assert train("ppo --out a --overwrite --seed 1")[0] == 0
    assert contents(run)["policy.npz"] != before["policy.npz"]
    assert contents(run)["notes.txt"] == b"mine"


def test_a_live_run_keeps_its_folder_and_a_dead_one_does_not(train, tmp_path):
    train("ppo --seeds 0 --out a")
    run = tmp_path / "a/seed-0"
    holds = "import filelock, sys; lock = filelock.FileLock(sys.argv[1]); lock.acquire(); input(1)"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", holds, run / LOCK], **pipes) as other:
        other.stdout.read(1)
        before = contents(run)
        for options in ("--out a/seed-0", "--out a --resume", "--out a --seeds 1,0 --overwrite"):
            code, _, err = train(f"ppo {options}")
            assert (code, "still running" in err, contents(run)) == (1, True, before), err
        other.kill()
    assert train("ppo --out a --resume --steps 640")[0] == 0


def test_a_run_holds_its_folder_while_it_trains(train, monkeypatch):
    refusals, save = [], folder.Run.save

    def save_and_try_a_second(*arguments):
        save(*arguments)
        refusals.append(train("ppo --overwrite")[2])

    monkeypatch.setattr(folder.Run, "save", save_and_try_a_second)
    assert train("ppo --steps 160")[0] == 0
    assert ["still running" in refusal for refusal in refusals] == [True]


def test_a_full_disk_is_known_before_an_earlier_run_is_discarded(train, tmp_path):
    train("ppo --out a")
    before = contents(tmp_path / "a")
    with room_for(1000):
        code, _, err = train("ppo --out a --overwrite")
    assert (code, "Make room" in err, contents(tmp_path / "a")) == (1, True, before), err


def test_damaged_and_newer_files_are_not_resumed(train, tmp_path):
    train("ppo --out a")
    checkpoint, settings = tmp_path / "a/checkpoint.npz", tmp_path / "a/settings.json"
    checkpoint.write_bytes(checkpoint.read_bytes()[:-40])
    assert "checkpoint.npz is damaged" in train("ppo --out a --resume")[2]
    np.savez(checkpoint, header='{"format": 3}')
    assert "checkpoint.npz has format 3" in train("ppo --out a --resume")[2]
    checkpoint.unlink()
    assert "without its checkpoint.npz" in train("ppo --out a --resume")[2]
    for text, message in (("{", "is damaged"), ('{"format": 3}', "has format 3")):
        settings.write_text(text)
        assert f"settings.json {message}" in train("ppo --out a --resume")[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("ppp", "Did you mean 'ppo'?"),
        ("ppo --action area", "Did you mean 'areas'?"),
        ("ppo-residual --action areas", "Only ppo with the action generators"),
        ("ppo --steps 0", "steps must be"),
        ("ppo --seed -1", "seed must be"),
        ("ppo --risk nan", "between 0 and 1"),
        ("ppo --seeds 1,1", "different whole numbers"),
        ("ppo --seeds 1,2 --seed 3", "not both"),
        ("ppo --resume", "no run to resume"),
    ],
)
def test_bad_options_write_nothing(train, tmp_path, options, message):
    code, out, err = train(options)
    assert (code, out, message in err, list(tmp_path.iterdir())) == (1, "", True, []), err


def test_a_missing_extra_names_its_command(train, monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    assert '".[rl]"' in train("ppo")[2]


def test_seeds_train_alike_wherever_they_run(train, tmp_path):
    distributed = pytest.importorskip("distributed")
    train("ppo --seeds 0,1 --out here")
    train("ppo --seeds 0,1 --out processes --workers 2")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path / "dask"),
    ) as cluster:
        train(f"ppo --seeds 0,1 --out cluster --cluster {cluster.scheduler_address}")

    here = [weights(tmp_path / f"here/seed-{seed}") for seed in (0, 1)]
    assert not np.allclose(*here)
    for place in ("processes", "cluster"):
        there = [weights(tmp_path / f"{place}/seed-{seed}") for seed in (0, 1)]
        np.testing.assert_array_equal(there, here)
    assert len(json.loads(train("ppo --out here --resume --json")[1])["runs"]) == 2
