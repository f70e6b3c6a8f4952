"""The scores, their order and the bound, against the evaluator used by hand."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from itoagc_agents import DC, LQR
from itoagc_experiments.controllers import CONTROLLERS, default_names
from itoagc_experiments.leaderboard.rows import failed_row, ranked
from itoagc_gym import evaluate, load_case


def test_default_rows_are_the_designed_controllers(run):
    outcome = run("--json")
    designed = "none pi dc mpc scp-opt scp-opt-1 sbsp-10 sbsp-100 lqr lqg smpc smpc-kf"
    assert set(outcome.rows) == set(designed.split())
    assert {row["error"] for row in outcome.rows.values()} == {None}
    assert outcome.rows["lqr"]["gap"] == 0
    assert sum(line.startswith("[") for line in outcome.err.splitlines()) == len(outcome.rows)
    assert load_case(outcome.document["case"]).fingerprint == outcome.document["case_fingerprint"]


def test_every_controller_is_on_a_default_table_and_in_the_help(run):
    presets = ("ieee118", "ieee118-realistic", "ieee118-control-room")
    assert {name for each in presets for name in default_names(load_case(each))} == {*CONTROLLERS}
    text = "".join(run("--help").out.split())
    assert all(name in text for name in CONTROLLERS)


def test_a_row_and_its_paired_gap_without_the_lqr_row(run):
    outcome = run("--controllers dc --seed 3 --json")
    case = load_case("small.toml")
    lqr = LQR(case)
    own, best = (evaluate(policy, case, 40, 3) for policy in (DC(case), lqr))
    gaps = (own.objectives - best.objectives) / lqr.lower_bound
    (row,) = outcome.document["rows"]
    assert outcome.document["lower_bound"] == lqr.lower_bound
    assert (row["objective"], row["violations"]) == (own.objective, own.violations)
    assert row["gap"] == pytest.approx(gaps.mean())
    assert row["gap_ci"] == pytest.approx(stats.ttest_1samp(gaps, 0).confidence_interval())
    assert row["areas"]["system"]["mileage_mw"] == pytest.approx(own.mileage_mw.mean())


@pytest.mark.parametrize(
    "limit", ["[limits]\ngenerator_mw = {}", "[regulation]\nunits = [{{ bus = 1, range_mw = {} }}]"]
)
def test_a_gap_stays_a_distance_from_the_bound_when_lqr_is_clipped(run, vary, limit):
    tight, roomy = vary(limit.format(0.3)), vary(limit.format(1000), "roomy.toml")
    outcome = run(f"--case {tight} --controllers lqr --json")
    clipped, free = (evaluate(LQR(case), case, 40) for case in (tight, roomy))
    assert outcome.rows["lqr"]["objective"] == clipped.objective
    expected = (clipped.objective - free.objective) / LQR(roomy).lower_bound
    assert expected > 0.02
    assert outcome.rows["lqr"]["gap"] == pytest.approx(expected, rel=1e-4)


def test_no_bound_and_no_gap_on_a_nonlinear_plant(run, vary):
    nonlinear = vary("[grid]\ndead_band_hz = 0.015")
    options = f"--case {nonlinear} --controllers lqr"
    outcome = run(options, "--json")
    assert outcome.document["lower_bound"] is None
    assert outcome.rows["lqr"]["gap"] is outcome.rows["lqr"]["gap_ci"] is None
    table = run(options).out
    assert "dead bands" in table
    assert "Gap" not in table


def test_a_case_with_no_disturbance_has_no_gap(run, vary):
    calm = vary("[wind]\nbuses = []\nforecast_mw = [[0, 0]]")
    row = run(f"--case {calm} --controllers none --json --out out").rows["none"]
    assert (row["objective"], row["gap"]) == (0, None)


def test_safe_rows_come_first_and_failed_rows_last():
    scores = {"cheap": (1, 0.011), "edge": (9, 0.01), "safe": (5, 0), "dear": (3, 1)}
    rows = [failed_row("failed", "why")] + [
        {"name": name, "objective": objective, "violation": violation, "error": None}
        for name, (objective, violation) in scores.items()
    ]
    assert [row["name"] for row in ranked(rows)] == ["safe", "edge", "cheap", "dear", "failed"]


def test_one_episode_has_null_intervals(run):
    row = run("--controllers none --episodes 1 --json --out out").rows["none"]
    assert row["objective_ci"] is row["gap_ci"] is row["areas"]["system"]["cps1_percent"] is None
    assert np.isfinite(row["objective"])


def test_limits_that_cannot_be_held_cost_the_planner_its_row_and_relax_mpc(run, vary):
    tight = vary("[limits]\nfrequency_hz = 0.001\ngenerator_mw = 0.1")
    options = f"--case {tight} --controllers dc,mpc --episodes 3"
    mpc, dc = run(options, "--json").document["rows"]
    assert mpc["relaxed"] > 0
    assert "frequency" in dc["error"]
    assert dc.keys() == mpc.keys()
    assert {key for key, value in dc.items() if value is not None} == {"name", "error"}
    table = run(options).out
    assert f"{mpc['relaxed']:.2%}" in table
    assert "dc failed" in table
    assert run(options, "--controllers", "dc").code == 1


def test_no_number_is_cut_at_80_columns(run, monkeypatch):
    name = "a_policy_with_a_very_long_name_indeed_" * 2
    Path("mine.py").write_text(f"def {name}(o): return o[:, :5] * 0 + 1")
    options = f"--controllers lqr --policy mine.py:{name}"
    rows = run(options, "--json").document["rows"]
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "dumb")
    table = run(options).out
    assert max(map(len, table.splitlines())) <= 80
    assert "…" not in table
    assert f"{rows[1]['objective']:,.0f} ±" in table
    assert "Relaxed" not in table


def test_operator_scores_are_shown_for_an_episode_of_several_minutes(run, vary):
    assert "CPS1" not in run("--controllers none").out
    long = vary("[time]\nhorizon_s = 240\nstep_s = 4")
    table = " ".join(run(f"--case {long} --controllers none").out.split())
    result = evaluate(lambda o: np.zeros((len(o), 5)), long, 40)
    assert f"{result.cps1_percent.mean():,.0f}%" in table
    assert "not compliance" in table


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--controllers pi,scpopt", "Did you mean 'scp-opt'?"),
        ("--controllers mine.py:f", "with --policy"),
        ("--controllers ,", "nothing to score"),
        ("--episodes 0", "--episodes must be"),
        ("--episodes 99999999999", "at most"),
        ("--seed -1", "--seed must be"),
        ("--workers 0", "at least 1"),
        ("--workers 2 --cluster=", "not both"),
        ("--action areas", "describe a --policy"),
        ("--case ieee181", "Did you mean 'ieee118'?"),
        ("--out small.toml/report", "Cannot write to the folder"),
    ],
)
def test_bad_options_are_refused_before_any_work(run, options, message):
    outcome = run(options)
    assert (outcome.code, outcome.out) == (1, "")
    assert outcome.err.startswith("Error: ")
    assert message in outcome.err


def test_the_command_imports_no_numerical_library_until_it_runs():
    code = "import sys, itoagc_experiments.commands.leaderboard; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
