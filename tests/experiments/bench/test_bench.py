"""The bench's arithmetic, its grown cases and its command. No test depends on a time."""

import json

import pytest
from typer.testing import CliRunner

from itoagc_agents import LinearPolicy
from itoagc_experiments.bench import study, tables
from itoagc_experiments.bench.cases import grown
from itoagc_experiments.bench.env_lines import warm_ups
from itoagc_experiments.bench.probes import Line, Probe
from itoagc_experiments.cli import app
from itoagc_gym import InputError, ItoAGCError, assess

OURS, THEIRS = (Probe("envs", "evaluate_s", "{}", label, False) for label in ("ours", "theirs"))
SAMPLES = {
    OURS: [study.Sample(value, 100 * value) for value in (1.0, 2.0, 9.0)],
    THEIRS: [study.Sample(10.0, 50.0)],
}


@pytest.mark.parametrize(
    ("kind", "target", "most_mb", "ratio", "met"),
    [
        ("speed-up", 4, None, 5.0, True),
        ("speed-up", 6, None, 5.0, False),
        ("speed-up", 4, 800, 5.0, False),
        ("rate", 1, None, 0.2, False),
        ("cost", 1, None, 0.2, True),
        ("cost", None, None, 0.2, None),
    ],
)
def test_a_line_is_judged_by_its_medians_and_its_peak(kind, target, most_mb, ratio, met):
    line = Line("line", OURS, "s", THEIRS, kind, target, most_mb)
    result = study.judge(line, SAMPLES, {}, quick=False)
    assert (result["ratio"], result["met"]) == (pytest.approx(ratio), met)
    assert study.judge(line, SAMPLES, {}, quick=True)["met"] is None


def test_rounds_interleave_and_a_failure_or_a_missing_extra_costs_one_line(monkeypatch):
    broken, long = Probe("", "", "", "broken", False), Probe("", "", "", "long", True)
    order = []

    def sample(probe):
        order.append(probe.label)
        if probe == broken:
            raise ItoAGCError("It ran out of memory.")
        return study.Sample(1.0, 1.0)

    monkeypatch.setattr(study, "sample", sample)
    lines = [
        Line("good", OURS, "s", THEIRS, "cost"),
        Line("bad", broken, "s", THEIRS, "cost"),
        Line("absent", OURS, "s", None, "rate", extra=("rl", "no_such_module")),
        Line("long", long, "s", THEIRS, "cost"),
    ]
    document = study.run_bench(lines, 2, quick=False, progress=print)
    assert order[len(warm_ups()) :] == ["theirs", "ours", "broken", "long", "theirs", "ours"]
    assert [line["ratio"] for line in document["lines"]] == [1, None, None, 1]
    page = tables.markdown(document)
    assert "bad was not measured. It ran out of memory." in page
    assert "absent was not measured. It needs the 'rl' extra" in page


def test_a_probe_that_fails_says_why():
    probe = Probe("envs", "evaluate_s", '{"episodes": 0}', "none at all", False)
    with pytest.raises(ItoAGCError, match=r"'none at all' failed.*episodes must be"):
        study.sample(probe)


def test_grown_cases_stay_the_same_problem():
    case, longer, larger = grown(), grown(horizon_s=300), grown(copies=2)
    assert longer.schedule.injection[237] == pytest.approx(case.schedule.injection[37])
    assert (len(larger.fleet), len(larger.network.buses)) == (108, 236)
    own, twice = (assess(each, LinearPolicy(each)).objective for each in (case, larger))
    assert twice == pytest.approx(own, rel=1e-3)


def test_a_grown_grid_comes_as_near_its_limits():
    def nearness(case):
        mean, bounds = assess(case, LinearPolicy(case)).mean, case.bounds
        return [
            abs(mean("frequency_hz")).max() / bounds.frequency.max(),
            abs(mean("generation_mw")).max() / bounds.reserve.max(),
            abs(mean("flow_mw")).max() / bounds.line.max(),
        ]

    assert nearness(grown(copies=3)) == pytest.approx(nearness(grown()), rel=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--lines", "vectr"], "mean 'vector'"), (["--repeats", "0"], "least 1")],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        CliRunner().invoke(app, ["bench", *options], catch_exceptions=False)


def test_a_quick_run_prints_and_writes_one_document(tmp_path):
    options = ["--quick", "--lines", "vector,scp-opt,mpc", "--json", "--out", str(tmp_path)]
    result = CliRunner().invoke(app, ["bench", *options], catch_exceptions=False)
    document = json.loads(result.stdout)
    assert document == json.loads((tmp_path / "bench.json").read_text(encoding="utf-8"))
    assert document["format"] == 1
    assert [line["error"] for line in document["lines"]] == [None] * 3
    assert all(line["ratio"] > 0 for line in document["lines"])
    assert "| vector | Vector env" in (tmp_path / "bench.md").read_text(encoding="utf-8")
