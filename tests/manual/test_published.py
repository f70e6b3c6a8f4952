"""The published leaderboard is what the code gives, and the README repeats it."""

import json
from pathlib import Path

import pytest

from itoagc_experiments.controllers import CONTROLLERS, default_names
from itoagc_gym import evaluate, load_case

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "experiments/results/ieee118"


def test_the_published_rows_are_the_codes():
    case, published = load_case("ieee118"), json.loads((FOLDER / "leaderboard.json").read_bytes())
    assert {row["name"] for row in published["rows"]} == set(default_names(case))
    for row in published["rows"]:
        policy = CONTROLLERS[row["name"]](case)
        result = evaluate(policy, case, published["episodes"], published["seed"])
        assert result.objective == pytest.approx(row["objective"], rel=1e-4), row["name"]
        assert result.violation == pytest.approx(row["violation"], abs=0.0011), row["name"]


def rankings(page):
    """Each table that has an objective, as its lines."""
    blocks = page.read_text(encoding="utf-8").split("\n\n")
    return [each.splitlines() for each in blocks if each.startswith("| Controller | Objective")]


def test_the_readme_repeats_published_rows_in_their_order():
    presets = "ieee118", "ieee118-control-room"
    for shown, preset in zip(rankings(ROOT / "README.md"), presets, strict=True):
        (published,) = rankings(FOLDER.with_name(preset) / "leaderboard.md")
        assert shown == [line for line in published if line in shown]
