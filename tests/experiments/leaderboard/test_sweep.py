"""--sweep: its tables, and what it repeats after an interruption."""

import csv
import json
from pathlib import Path

import pytest

from itoagc_agents import LQR
from itoagc_experiments.leaderboard.sweep import parse_sweep
from itoagc_gym import evaluate, load_case

COUNTED = """
from pathlib import Path

class Counted:
    def __init__(self, case):
        inertia_s = case.to_dict()["grid"]["inertia_s"]
        if inertia_s == 6 and Path("interrupt").exists():
            raise KeyboardInterrupt
        with open("designs", "a") as log:
            log.write(f"{inertia_s:g} ")

    def __call__(self, observations):
        return observations[:, :5] * 0
"""


def test_each_table_is_that_of_its_case(run):
    document = run("--controllers lqr --sweep wind.law.scale=0.02,0.06 --json --out out").document
    assert document["sweep"] == {"key": "wind.law.scale", "values": [0.02, 0.06]}
    assert json.loads(Path("out/sweep.json").read_text()) == document
    records = csv.DictReader(Path("out/sweep.csv").read_text().splitlines())
    for scale, table, record in zip((0.02, 0.06), document["tables"], records, strict=True):
        lqr = LQR(load_case("small.toml", wind={"law": {"name": "laplace", "scale": scale}}))
        assert table["lower_bound"] == lqr.lower_bound
        assert table["rows"][0]["objective"] == evaluate(lqr, episodes=40).objective
        assert float(record["wind.law.scale"]) == scale
        assert float(record["objective"]) == table["rows"][0]["objective"]
    assert Path("out/sweep.html").read_text(encoding="utf-8").count("<svg") == 2


def test_an_interrupted_sweep_repeats_only_what_changed(run):
    def designs(*more):
        Path("designs").write_text("")
        options = "--controllers= --policy mine.py:Counted --sweep inertia_s=2,4,6 --json --out out"
        return run(options, "--reuse-mine", *more), Path("designs").read_text().split()

    Path("mine.py").write_text(COUNTED)
    Path("interrupt").touch()
    stopped, done = designs()
    assert (stopped.code != 0, done) == (True, ["2", "4"])
    Path("interrupt").unlink()
    resumed, done = designs()
    assert done == ["6"]

    for path in Path("out/sweep-rows").iterdir():
        path.write_text('{"format": 1, "val')
    fresh, done = designs()
    assert done == ["2", "4", "6"]
    for one, other in zip(resumed.document["tables"], fresh.document["tables"], strict=True):
        assert one["rows"][0]["gap_ci"] == other["rows"][0]["gap_ci"]

    assert designs("--sweep", "inertia_s=2,3")[1] == ["3"]
    assert designs("--sweep", "inertia_s=2", "--seed", "1")[1] == ["2"]
    Path("mine.py").write_text(COUNTED + "# changed")
    assert designs("--sweep", "inertia_s=2")[1] == ["2"]


def test_values_that_are_not_numbers_and_names_that_look_like_mathtext(run):
    Path("_$\\x$ 風.py").write_text("f = lambda o: o[:, :5] * 0")
    sweep = 'wind.law={name="gaussian", std=0.05},{name="laplace", scale=0.05}'
    outcome = run("--controllers= --out out --policy", "_$\\x$ 風.py:f", "--sweep", sweep)
    assert outcome.code == 0
    assert "Warning" not in outcome.err
    assert outcome.out.count("_$\\x$ 風.py:f") == 2
    assert Path("out/sweep.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("text", "key", "values"),
    [
        ("inertia_s=2, 4.5,2", "grid.inertia_s", [2, 4.5]),
        ("law.scale=1e-2,.5", "wind.law.scale", [0.01, 0.5]),
        ("network=ieee14,ieee30", "grid.network", ["ieee14", "ieee30"]),
        ("wind.buses=[4],[4,9]", "wind.buses", [[4], [4, 9]]),
    ],
)
def test_how_a_sweep_is_read(text, key, values):
    sweep = parse_sweep(text)
    assert (sweep.key, sweep.values) == (key, values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("inertia_s", "KEY=V1,V2"),
        ("grid.inertia=2", "Did you mean 'grid.inertia_s'?"),
        ("frequency_hz=1", "grid.frequency_hz or start.frequency_hz or limits.frequency_hz"),
        ("inertia_s=2,-1", "--sweep grid.inertia_s=-1"),
        ("wind.law.scael=0.1", "scael"),
        ("inertia_s.x=2", "Shorten the key"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_work(run, text, message):
    outcome = run(f"--sweep {text} --out out")
    assert outcome.code == 1
    assert message in outcome.err
    assert not Path("out").exists()
