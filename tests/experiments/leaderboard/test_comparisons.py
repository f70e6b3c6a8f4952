"""What each row sees and sends, --against and --design-case."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from itoagc_agents import DC, LQR
from itoagc_agents.rl.network import Layer, NetworkPolicy
from itoagc_gym import evaluate, load_case
from itoagc_gym.case.observation import observation_layout

MINE = """
import numpy as np
from itoagc_gym.scoring.reports import report

def by_area(seen):
    report(np.zeros(len(seen), bool), seen[:, 0] > 0.75)
    return -0.1 * seen[:, 2:3]

def mixing(seen):
    return -seen[:, 2:3] / np.abs(seen).max()
"""


@pytest.fixture(autouse=True)
def _mine(folder):
    Path("mine.py").write_text(MINE)


def test_a_row_tells_its_modes_its_fallbacks_and_any_doubt(run):
    options = "--controllers lqr --action dispatch --observation operator --out out"
    outcome = run(options, "--json", "--policy=mine.py:by_area", "--policy=mine.py:mixing")
    rows = outcome.rows
    assert "Warning: The score may not be your own loop's" in outcome.err
    told = {
        name: (row["observation"], row["action"], row["unfinished"]) for name, row in rows.items()
    }
    assert told["lqr"] == ("state", "generators", 0)
    assert told["mine.py:by_area"] == ("operator", "dispatch", 0.2)
    assert [name for name, row in rows.items() if row["doubt"]] == ["mine.py:mixing"]
    records = csv.DictReader(Path("out/leaderboard.csv").read_text("utf-8").splitlines())
    assert {(r["action"], float(r["unfinished"])) for r in records} > {("dispatch", 0.2)}
    table = Path("out/leaderboard.md").read_text("utf-8")
    assert "| operator | dispatch | 20.00% |" in table
    assert "when it ran alone" in table
    changed = run(options, "--controllers=", "--policy=mine.py:by_area", "--robustness").out
    assert changed.partition("Unfinished")[2].count("20.00%") == 5


def test_differences_are_paired_and_need_no_lower_bound(run, vary, monkeypatch):
    case = load_case(vary("[grid]\ndead_band_hz = 0.015"))
    options = "--case varied.toml --controllers dc,lqr --against LQR"
    outcome = run(options, "--json")
    own, other = (evaluate(policy, episodes=40).objectives for policy in (DC(case), LQR(case)))
    ratio = own.mean() / other.mean()
    # The delta method's variance of a ratio of means, as textbooks give it.
    variance = np.array([1, -ratio]) @ np.cov(own, other) @ [1, -ratio] / 40 / other.mean() ** 2
    row = outcome.rows["dc"]
    assert (outcome.document["against"], outcome.rows["lqr"]["difference"]) == ("lqr", 0)
    assert row["difference"] == pytest.approx(ratio - 1)
    assert row["difference_ci"] == pytest.approx(
        stats.t.interval(0.95, 39, ratio - 1, variance**0.5)
    )
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "dumb")
    table = run(options).out
    assert f"{ratio - 1:+.2%} ±" in table
    assert max(map(len, table.splitlines())) <= 80


def test_a_row_to_compare_with_that_fails_costs_only_the_differences(run):
    outcome = run("--controllers none --policy mine.py:by_area --against mine.py:by_area")
    assert outcome.code == 0
    assert "No differences" in outcome.out


def test_controllers_are_built_on_the_design_case_and_the_bound_is_not(run, vary):
    wrong = vary("[grid]\ninertia_s = 12\n[limits]\ngenerator_mw = 15")
    outcome = run(f"--controllers lqr --design-case {wrong} --json")
    right = LQR(load_case("small.toml"))
    row = outcome.rows["lqr"]
    assert row["objective"] == evaluate(LQR(wrong), "small.toml", 40).objective
    assert outcome.document["lower_bound"] == right.lower_bound
    excess = row["objective"] - evaluate(right, episodes=40).objective
    assert row["gap"] == pytest.approx(excess / right.lower_bound)
    assert outcome.document["design_case_fingerprint"] == load_case(wrong).fingerprint
    assert "laid out otherwise" in run("--controllers lqr --design-case two-area").err


def test_a_saved_agent_keeps_its_megawatts_on_another_case_and_in_a_sweep(run, vary):
    case = load_case("small.toml")
    weight = np.zeros((observation_layout(case, "operator").size, 1), np.float32)
    weight[2] = -0.02
    agent = NetworkPolicy(
        case, [Layer(weight, np.zeros(1, np.float32), "tanh")], "areas", "operator"
    )
    agent.save("net.npz")
    wanted = pytest.approx(evaluate(agent, episodes=40).objective, rel=1e-6)
    options = "--controllers= --policy net.npz --json"
    other = vary("[limits]\ngenerator_mw = 90")
    assert run(options, "--case", other).rows["net.npz"]["objective"] == wanted
    tables = run(options, "--sweep", "generator_mw=20,80").document["tables"]
    assert [table["rows"][0]["objective"] for table in tables] == [wanted, wanted]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--controllers pi,lqr --against lgr", "Did you mean 'lqr'?"),
        ("--policy mine.py:by_area --action area", "Did you mean 'areas'?"),
        ("--policy mine.py:by_area --wrap mine.py", "--wrap takes"),
        ("--policy mine.py:by_area --normalize stats.pkl", "one .zip"),
        ("--policy mine.py:by_area --observation-bound 0", "observation_bound must"),
        ("--no-batched", "describe a --policy"),
        ("--reuse-mine", "--sweep, with --out"),
        ("--robustness --sweep inertia_s=2", "not both"),
    ],
)
def test_bad_options_are_refused_before_any_work(run, options, message):
    outcome = run(options)
    assert (outcome.code, outcome.out) == (1, "")
    assert message in outcome.err
