"""The control room's table, and --robustness."""

import csv
import json
from functools import cache
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from itoagc_agents import AGC, LQR
from itoagc_experiments.controllers import CONTROLLERS
from itoagc_gym import episode_seeds, evaluate, load_case

ROOM = """
[grid]
inertia_s = 6
[regulation]
units = [{ bus = 1, range_mw = 30, ramp_mw_per_min = 30, move = 100 }]
batteries = [{ bus = 4, power_mw = 10, energy_mwh = 1 }]
[trips]
share = 0.5
mw = 8
within_s = 10
[telemetry]
frequency_noise_hz = 0.001
[time]
step_s = 2
horizon_s = 180
"""
OPTIONS = "--case varied.toml --controllers none,agc --episodes 8"
tuned_agc = cache(AGC)  # its search for gains takes seconds


@pytest.fixture
def room(vary, monkeypatch):
    monkeypatch.setitem(CONTROLLERS, "agc", tuned_agc)
    return load_case(vary(ROOM))


def test_the_table_has_the_operators_scores_and_is_paired_against_agc(run, room):
    outcome = run(OPTIONS, "--out", "out")
    document = json.loads(Path("out/leaderboard.json").read_bytes())
    row, result = document["rows"][0], evaluate(tuned_agc(room), episodes=8)
    assert (document["against"], row["name"], row["difference"]) == ("agc", "agc", 0)
    assert 0 < row["trips"] == result.trips < 8
    shown = (
        "vs agc",
        f"{result.cps1_percent.mean():,.0f}%",
        f"{result.baal_minutes.mean():.2f} min",
        f"{result.mileage_mw.mean():,.0f} MW",
        f"{result.recovery_s:,.0f} s",
        f"{result.throughput_mwh:.2f} MWh",
    )
    for text in (outcome.out, Path("out/leaderboard.md").read_text("utf-8")):
        assert [each for each in shown if each not in text] == []
    record = next(csv.DictReader(Path("out/leaderboard.csv").read_text("utf-8").splitlines()))
    assert float(record["throughput_mwh"]) == result.throughput_mwh
    assert run(OPTIONS, "--against=", "--json").document["against"] is None


def test_a_sweep_reaches_every_battery(run, room):
    tables = run(OPTIONS, "--json", "--sweep", "batteries.power_mw=1,10").document["tables"]
    small, large = (next(row for row in t["rows"] if row["name"] == "agc") for t in tables)
    assert 0 < small["throughput_mwh"] <= 1 * 180 / 3600 < large["throughput_mwh"]


def test_robustness_scores_one_design_on_each_changed_case(run, room):
    outcome = run(OPTIONS, "--robustness", "--out", "out")
    document = json.loads(Path("out/robustness.json").read_bytes())
    scale = 0.05 * np.log(2) / stats.t.ppf(0.75, 3)
    student = {"name": "scipy", "distribution": "t", "df": 3, "scale": scale}
    changes = {
        "Base": {},
        "Inertia": {"grid": {"inertia_s": 3}},
        "Wind": {"wind": {"rating_mw": 200}},
        "Tails": {"wind": {"law": student}},
        "Delay": {"grid": {"delay_s": 4}},
        "Frozen": {"telemetry": {"freezes": {"mean_interval_s": 1800, "duration_s": 180}}},
    }
    assert document["sweep"]["values"] == list(changes)
    agc = tuned_agc(room)
    wanted = [evaluate(agc, load_case(room, **change), 8).objective for change in changes.values()]
    found = [r["objective"] for t in document["tables"] for r in t["rows"] if r["name"] == "agc"]
    assert found == pytest.approx(wanted, rel=1e-6)
    assert len(set(found)) == len(changes)
    line = next(line for line in outcome.out.splitlines() if line.startswith("agc"))
    assert [float(cell.replace(",", "")) for cell in line.split()[1:]] == pytest.approx(found, 1e-3)
    assert "vs agc" in Path("out/robustness.html").read_text("utf-8")
    assert "Rows reused: 12" in run(OPTIONS, "--robustness", "--out", "out").err


def test_robustness_says_what_it_leaves_out_and_who_sees_more(run):
    outcome = run("--controllers none,lqr --robustness --episodes 4")
    assert "Frozen: left out, as the case has no telemetry." in " ".join(outcome.out.split())
    assert "Sees state, sends generators: lqr." in outcome.out
    assert "failed" not in outcome.out


@pytest.mark.parametrize("delay_s", [0, 1])
def test_behind_a_longer_delay_a_policy_sees_the_set_points_that_it_knows_of(small, delay_s):
    load = {"random": {"mean_interval_s": 3, "std_mw": 5, "buses": [4]}}
    home, late = (load_case(small, grid={"delay_s": s}, load=load) for s in (delay_s, 3))
    policy, env = LQR(home), gym.make("ItoAGC-v0", case=late)
    queue = env.unwrapped.observation_slices["queue"]
    unknown = np.arange(queue.start + 5 * delay_s, queue.stop)
    (seen, _), total = env.reset(seed=int(episode_seeds(0, 1)[0])), 0.0
    for _ in range(late.steps):
        seen, *_, info = env.step(policy(np.delete(seen, unknown)))
        total += info["objective"]
    for batched in (True, False):
        assert evaluate(policy, late, 1, batched=batched).objective == pytest.approx(total)
    with pytest.raises(ValueError, match="laid out otherwise"):
        evaluate(LQR(late), home, 1)


def test_a_row_that_is_planned_for_the_mean_forecast_says_so(run, vary):
    vary("[wind]\nrandom_forecast = { interval_s = 5, std_mw = 2 }")
    assert "mean forecast: dc." in run("--case varied.toml --controllers none,dc").out
    assert "mean forecast" not in run("--controllers none,dc").out
