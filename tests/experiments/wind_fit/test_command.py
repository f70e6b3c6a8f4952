"""`itoagc fit-wind`, from a file to a case that runs."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from itoagc_experiments.cli import app
from itoagc_gym import InputError, evaluate, load_case
from wind import made_wind

AWKWARD_NAME = "$\\frac{$ [/red] ' = \"x"


@pytest.fixture(autouse=True)
def _wind_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    power_kw = 50_000 + 5000 * made_wind.gaussian(np.random.default_rng(0), 8000, 2)
    columns = {"seconds": range(0, 16_000, 2), AWKWARD_NAME: power_kw.round()}
    made_wind.save(Path("wind.csv"), **columns)


def run(*options):
    arguments = ["fit-wind", "wind.csv", "--unit", "kW", "--rating-mw", "80", *options]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_json_is_alone_on_standard_output():
    result = run("--json")
    document = json.loads(result.stdout)
    assert (document["format"], document["rows_used"], document["rows_dropped"]) == (1, 8000, {})
    assert document["interval_s"] == 2
    assert document["std_mw"] == pytest.approx(5, rel=0.05)
    assert document["correlation_time_s"] == pytest.approx(4, rel=0.1)
    assert document["law"] == {"name": "gaussian", "std": pytest.approx(5 / 80, rel=0.05)}
    assert "control step of 1 s" in result.stderr


@pytest.mark.filterwarnings("ignore::itoagc_gym.InputWarning")
def test_the_case_runs_from_another_folder_and_replays_the_rest(monkeypatch):
    result = run("--out", "cases/site.toml", "--law", "table", "--split", "0.6")
    assert AWKWARD_NAME in result.stdout
    assert "4,800" in result.stdout
    assert Path("cases/site.png").read_bytes().startswith(b"\x89PNG")
    replay = tomllib.loads(Path("cases/site.toml").read_text())["wind"]["replay"]
    assert (replay["file"], replay["part"]) == ("../wind.csv", [0.6, 1])

    path = Path("cases/site.toml").resolve()
    monkeypatch.chdir(path.anchor)
    case = load_case(path)
    np.testing.assert_allclose(100 * case.farms.std, 5, rtol=0.05)
    idle = evaluate(lambda seen: np.zeros((len(seen), 54)), case, episodes=4, seed=0)
    assert len(set(idle.objectives)) == 4


def test_a_plant_of_another_size_than_the_base_is_pointed_out():
    Path("small.toml").write_text('base = "ieee118"\n[wind]\nrating_mw = 10\n')
    result = run("--base", "small.toml", "--out", "cases/site.toml")
    assert "whose farms have 10 MW" in result.stderr
    assert load_case("cases/site.toml").settings.wind.rating_mw == 80


@pytest.mark.filterwarnings("ignore::itoagc_gym.InputWarning")
def test_the_farms_size_scales_the_law_and_the_replay_alike():
    Path("small.toml").write_text('base = "ieee118"\n[wind]\nrating_mw = 10\nforecast_mw = 0\n')
    result = run("--base", "small.toml", "--farm-mw", "8", "--replay", "--out", "site.toml")
    assert "whose farms have" not in result.stderr
    case = load_case("site.toml")
    idle = evaluate(lambda seen: np.zeros((len(seen), 54)), case, episodes=4, trajectories=True)
    np.testing.assert_allclose(100 * case.farms.std, 0.5, rtol=0.05)
    # Straight lines between samples take a seventh of the variance.
    assert idle.trajectories.wind_mw.std() == pytest.approx(0.47, rel=0.15)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--out", "wind.csv"], "end it in .toml"),
        (["--where", "turbine"], "COLUMN=VALUE"),
        (["--unit", "hp"], "--unit: must be one of"),
        (["--rating-mw", "-1"], "--rating-mw: must be above zero"),
        (["--split", "50"], "--split"),
        (["--replay"], "--out"),
        (["--farm-mw", "50"], "--out"),
        (["--farm-mw", "0", "--out", "site.toml"], "above zero"),
        (["--law", "laplas"], "Did you mean 'laplace'"),
        (["--window-s", "1"], "--window-s 8"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        run(*options)
    assert [path.name for path in Path().iterdir()] == ["wind.csv"]


def test_an_earlier_fit_is_replaced_and_a_users_own_case_is_not():
    own = 'base = "ieee118"\n'
    Path("own.toml").write_text(own)
    with pytest.raises(InputError, match="no earlier fit"):
        run("--out", "own.toml")
    assert Path("own.toml").read_text() == own
    for law in ("gaussian", "laplace"):
        run("--out", "site.toml", "--law", law)
    assert load_case("site.toml").settings.wind.law.name == "laplace"
