"""A small case in an empty folder, and the command run in this process."""

import json
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from itoagc_experiments import cli

SMALL_CASE = """
base = "ieee118"
[grid]
network = "ieee14"
[wind]
buses = [4, 9]
forecast_mw = [[0, 0], [4, 10], [8, 0]]
[limits]
frequency_hz = 0.2
generator_mw = 40
[objective]
control = 7000
[time]
horizon_s = 10
"""


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def document(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def rows(self):
        return {row["name"]: row for row in self.document["rows"]}

    @property
    def scores(self):
        """The rows without their times, which no two runs share."""
        return [row | {"design_s": None, "step_s": None} for row in self.document["rows"]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("small.toml").write_text(SMALL_CASE)
    return tmp_path


@pytest.fixture
def run(monkeypatch, capfd):
    """Later options override the first, which choose the small case."""

    def run(options, *more):
        first = ["itoagc", "leaderboard", "--case", "small.toml", "--episodes", "40"]
        monkeypatch.setattr(sys, "argv", [*first, *options.split(), *more])
        with pytest.raises(SystemExit) as exit_:
            cli.main()
        return Outcome(exit_.value.code, *capfd.readouterr())

    return run


@pytest.fixture
def vary():
    def vary(sections, name="varied.toml"):
        Path(name).write_text(f'base = "small.toml"\n{sections}')
        return name

    return vary
