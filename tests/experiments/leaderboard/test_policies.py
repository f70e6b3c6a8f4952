"""A user's own policies, given with --policy."""

from pathlib import Path

import numpy as np
import pytest

from itoagc_agents.rl.network import Layer, NetworkPolicy
from itoagc_gym import evaluate, load_case
from itoagc_gym.case.observation import observation_layout

MINE = """
import os, sys
import numpy as np

print("imported")
gain = 0.1

def zero(observations):
    print("from Python")
    os.write(1, b"from a library")
    return np.zeros((len(observations), 5))

by_area = lambda observations: -gain * observations[:, 2:3]

class Zero:
    def __init__(self, case):
        self.size = len(case.fleet)

    def predict(self, observations, **_):
        return np.zeros((len(observations), self.size)), None

class Unbuilt:
    def __init__(self, case):
        raise KeyError("gain")

def late_nan(observations):
    return np.where(observations[:, :1] > 0.5, np.nan, np.zeros(5))

def leaves(observations):
    sys.exit(3)
"""


@pytest.fixture(autouse=True)
def _mine(folder):
    Path("mine.py").write_text(MINE)


@pytest.mark.parametrize("spec", ["mine:zero", "mine.py:zero", "mine.py:Zero"])
def test_a_policy_of_zeros_scores_as_none_and_its_prints_spoil_nothing(run, spec):
    outcome = run(f"--controllers none --policy {spec} --json")
    assert outcome.rows[spec]["objective"] == outcome.rows["none"]["objective"]
    assert "imported" in outcome.err


def test_a_package_in_the_current_folder_with_its_modes(run):
    Path("own_package").mkdir()
    Path("own_package/control.py").write_text(MINE)
    spec = "own_package.control:by_area"
    outcome = run(f"--controllers= --policy {spec} --action areas --observation operator --json")
    expected = evaluate(lambda o: -0.1 * o[:, 2:3], "small.toml", 40, action="areas")
    assert outcome.rows[spec]["objective"] == expected.objective


def test_two_files_of_one_name_stay_apart(run):
    for name, value in (("a", 0), ("b", 1)):
        Path(name).mkdir()
        Path(name, "p.py").write_text(f"f = lambda o: o[:, :5] * 0 + {value}")
    rows = run("--controllers none --policy a/p.py:f --policy b/p.py:f --json").rows
    assert rows["none"]["objective"] == rows["a/p.py:f"]["objective"]
    assert rows["none"]["objective"] < rows["b/p.py:f"]["objective"]


def test_a_failing_policy_costs_only_its_row(run):
    errors = {
        "Unbuilt": "KeyError: 'gain' (mine.py, line 24)",
        "late_nan": "NaN",
        "leaves": "SystemExit",
        "by_area": "shape",
    }
    outcome = run("--controllers none --json --out out", *(f"--policy=mine:{n}" for n in errors))
    first, *failed = outcome.document["rows"]
    assert (first["name"], first["error"]) == ("none", None)
    for row, message in zip(failed, errors.values(), strict=True):
        assert message in row["error"]
        assert row["objective"] is None


def test_a_trained_file_brings_its_own_modes_and_must_fit_the_case(run):
    case = load_case("small.toml")
    weight = np.zeros((observation_layout(case, "operator").size, 1), np.float32)
    weight[2] = -0.1
    layers = [Layer(weight, np.zeros(1, np.float32), "tanh")]
    NetworkPolicy(case, layers, "areas", "operator").save(Path("net.npz"))
    row = run("--controllers= --policy net.npz --json").rows["net.npz"]
    expected = evaluate(lambda o: np.tanh(-0.1 * o[:, 2:3]), case, 40, action="areas")
    assert row["objective"] == pytest.approx(expected.objective)
    assert "trained for 'small'" in run("--case two-area --policy net.npz").err


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("mine.py", "file.py:name"),
        ("mine.py:zeros", "Did you mean 'zero'?"),
        ("mine.py:gain", "of type float"),
        ("absent.py:f", "no file absent.py"),
        ("absent:f", "No module named 'absent'"),
        ("broken.py:f", "SyntaxError"),
        ("broken.npz", "broken.npz"),
        ("absent.zip", "Cannot read absent.zip"),
    ],
)
def test_an_unloadable_policy_is_refused_before_any_work(run, spec, message):
    for name in ("broken.py", "broken.npz"):
        Path(name).write_text("def f(:")
    outcome = run(f"--policy {spec}")
    assert (outcome.code, outcome.out) == (1, "")
    assert message in outcome.err
    assert "[1/" not in outcome.err


REMEMBERING = """
class Integral:
    def __init__(self, case):
        self.total = 0.0

    def __call__(self, seen):
        self.total = self.total + seen[:, [2] * 5]
        return -0.01 * self.total

def from_the_observation(seen):
    return -0.01 * 20 * seen[:, [3] * 5]
"""


def test_a_policy_with_a_memory_starts_each_batch_afresh(run):
    Path("mine.py").write_text(REMEMBERING)
    policies = "--policy mine.py:Integral --policy mine.py:from_the_observation"
    rows = run(f"--controllers none {policies} --episodes 600 --json").rows
    remembered, observed = rows["mine.py:Integral"], rows["mine.py:from_the_observation"]
    assert remembered["objective"] == pytest.approx(observed["objective"], rel=1e-5)
