"""Ctrl-C, a full disk, stale rows and long silences."""

import json
from pathlib import Path

import numpy as np
import pytest

from full_disk import room_for
from itoagc_experiments.leaderboard import progress

MINE = """
import time
import numpy as np

def stops(seen):
    raise KeyboardInterrupt

def slow(seen):
    time.sleep(0.02)
    return 0 * seen[:, :5]

def weighted(seen):
    return np.load("gain.npy") * seen[:, [2] * 5]

def failing(seen):
    return np.linalg.inv(seen)
"""


@pytest.fixture(autouse=True)
def _mine(folder):
    Path("mine.py").write_text(MINE)


def contents():
    return {path.name: path.read_bytes() for path in Path("out").iterdir()}


def test_ctrl_c_keeps_the_finished_rows_beside_an_earlier_result(run):
    whole = run("--controllers none,dc --json --out out").rows
    earlier = contents()
    stopped = run("--controllers dc --policy mine.py:stops --out out")
    assert stopped.code == 130
    assert f"{whole['dc']['objective']:,.0f} ±" in stopped.out
    assert "stopped before these rows: mine.py:stops" in stopped.out
    kept = json.loads(Path("out/leaderboard-partial.json").read_bytes())
    assert [row["objective"] for row in kept["rows"]] == [whole["dc"]["objective"]]
    assert kept["missing"] == ["mine.py:stops"]
    assert earlier.items() < contents().items()
    run("--controllers none --out out")
    assert contents().keys() == earlier.keys()


def test_a_full_disk_is_found_early_or_else_costs_neither_result(run):
    run("--controllers none --out out")
    earlier = contents()
    with room_for(20_000):
        early = run("--controllers dc --out out")
    assert (early.code, early.out, contents()) == (1, "", earlier)
    assert "[1/" not in early.err
    with room_for(40_000):  # enough for the tables, but not for the page
        late = run("--controllers none,dc --json --out out")
    assert late.code == 1
    assert "Cannot write" in late.err
    assert earlier.items() < contents().items()
    assert json.loads(late.out) == json.loads(contents()["leaderboard-partial.json"])


def test_a_folder_in_a_files_place_is_found_before_any_work(run):
    Path("out/leaderboard.csv").mkdir(parents=True)
    outcome = run("--controllers none --out out")
    assert (outcome.code, outcome.out) == (1, "")
    assert "leaderboard.csv" in outcome.err


def test_a_sweep_reuses_no_row_whose_code_may_have_read_a_changed_file(run):
    options = "--controllers none --policy mine.py:weighted --sweep inertia_s=2 --json --out out"
    np.save("gain.npy", -0.01)
    run(options)
    np.save("gain.npy", 0.0)
    again = run(options)
    one, other = again.document["tables"][0]["rows"]
    assert one["objective"] == other["objective"]
    assert "Rows reused: 1, of none (1)" in again.err
    assert "files that have changed: mine.py:weighted" in again.err


def test_a_slow_row_tells_how_far_it_is(run, monkeypatch):
    monkeypatch.setattr(progress, "LONGEST_SILENCE_S", 0.02)
    said = run("--controllers= --policy mine.py:slow --episodes 500 --no-check").err
    assert "250 of 500 episodes, about" in said


def test_an_exception_keeps_the_users_file_and_line(run):
    assert "(mine.py, line 16)" in run("--controllers= --policy mine.py:failing").err
