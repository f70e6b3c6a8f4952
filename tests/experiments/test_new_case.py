"""`itoagc new-case`: the file that it writes, and the leaderboard that follows from it."""

import shutil
import tomllib
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from itoagc_experiments.cli import app
from itoagc_experiments.controllers import CONTROLLERS, default_names
from itoagc_experiments.description import describe
from itoagc_gym import InputError, evaluate, load_case
from readers.grids.grid_files import matpower_text, raw_text, save, triangle

pytestmark = pytest.mark.filterwarnings("ignore::itoagc_gym.InputWarning")

SMALL = Path(__file__).parents[1] / "readers/grids/files/small.raw"
MACHINES = "".join(f"{bus} 'GENCLS' 1 5 0 /\n" for bus in (1, 2, 4))
STEAM = "1 'TGOV1' 1 0.04 0.5 1 0 2 7 0 /\n"
HYDRO = "2 'HYGOV' 1 0.05 0.4 6 0.05 0.5 0.2 1 0 1.2 1.1 0.5 0.08 /\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(SMALL, "small.raw")
    save(tmp_path, "small.dyr", MACHINES + STEAM + HYDRO)
    return tmp_path


def new_case(*arguments, out="case.toml"):
    done = CliRunner().invoke(app, ["new-case", *arguments, "--out", out], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return load_case(out), done.output


def test_the_grid_is_the_files_and_nothing_else(folder):
    case, output = new_case("small.raw", "--dynamics", "small.dyr", "--wind-buses", "3, 4")
    found = describe(case)
    assert (found["frequency_hz"], found["inertia_s"]) == (60, pytest.approx(5))
    assert found["governor_mw_per_hz"] == pytest.approx(300 / 60 * (1 / 0.04 + 1.1 / 0.05))
    assert (found["counts"]["governors"], case.areas.names) == (2, ("1", "2"))
    assert case.settings.grid.losses
    assert (case.settings.grid.damping_mw_per_hz, case.settings.wind.buses) == (0, (3, 4))
    assert "assumed" not in output
    assert case.fleet.is_linear
    text = (folder / "case.toml").read_text("utf-8")
    assert "base" not in tomllib.loads(text)
    assert len(text.splitlines()) < 50


def test_a_governor_at_its_stop_is_held_there(folder):
    save(folder, "small.dyr", MACHINES + STEAM.replace(" 1 0 2", " 1 0.5 2") + HYDRO)
    case, output = new_case("small.raw", "--dynamics", "small.dyr")
    assert_allclose(100 * case.fleet.output[0], [0, 150])
    assert "give 53% of the response are dispatched at a stop" in output


@pytest.mark.parametrize("files", [["small.raw", "--dynamics", "small.dyr"], ["ieee14"]])
def test_the_leaderboard_tells_controllers_apart(files):
    case = new_case(*files)[0]
    rows = {name: evaluate(CONTROLLERS[name](case), episodes=40) for name in default_names(case)}
    # Of 40 episodes at 30%, the standard error is 7%.
    assert 0.08 < rows["none"].violation < 0.52
    assert rows["pi"].compare(rows["none"]).objective_ci[1] < 0
    assert rows["smpc-kf"].compare(rows["pi"]).objective_ci[1] < 0


def test_a_small_unit_has_room_for_what_the_optimum_asks_of_it(folder):
    ppc = triangle()
    ppc["gen"][:, [1, 6, 8]] *= [[10], [0.5]]
    ppc["bus"][:, 6] = 1
    save(folder, "grid.raw", raw_text(ppc))
    case = new_case("grid.raw", "--wind-buses", "35")[0]
    assert evaluate(CONTROLLERS["lqr"](case), episodes=20).violations["generator"] == 0
    assert_allclose(100 * case.bounds.reserve, [200, 50])


def test_dynamics_that_miss_most_generators_are_doubted(folder):
    save(folder, "other.dyr", MACHINES.replace("2 'G", "7 'G").replace("4 'G", "8 'G"))
    assert "belong to this network" in new_case("small.raw", "--dynamics", "other.dyr")[1]


def test_a_grid_ten_times_as_large_gets_the_same_problem(folder):
    scores = []
    for scale in (1, 10):
        ppc = triangle() | {"baseMVA": 100.0 * scale}
        ppc["gen"][:, [1, 6, 8]] *= scale
        ppc["bus"][:, 2] *= scale
        ppc["bus"][:, 6] = 1
        save(folder, "grid.raw", raw_text(ppc))
        case = new_case("grid.raw", out=f"{scale}.toml")[0]
        result = evaluate(CONTROLLERS["lqr"](case), episodes=4)
        scores.append([result.objective, result.worst_frequency_hz, *case.bounds.reserve / scale])
    assert_allclose(*scores, rtol=1e-4)


def test_each_assumption_is_said(folder):
    save(folder, "grid.m", matpower_text(triangle()))
    case, output = new_case("grid.m")
    for words in ("60 Hz is assumed", "2 of 2 generators, so H = 4 s", "droop of 5% is assumed"):
        assert words in output
    # The only load is in an area with no generator, which could not answer for its wind.
    assert case.settings.wind.buses == (10, 20)
    case, output = new_case("grid.m", "--frequency-hz", "50", "--overwrite")
    assert (case.fleet.nominal_hz, "Hz is assumed" in output) == (50, False)


def test_a_file_s_name_stays_text_and_the_case_moves_with_it(folder):
    name = 'Réseau "A" # it\'s\n[wind].raw'
    (folder / "study").mkdir()
    shutil.copy(SMALL, folder / "study" / name)
    case = new_case(f"study/{name}", out="study/cases/mine.toml")[0]
    (folder / "study").rename(folder / "moved")
    assert load_case("moved/cases/mine.toml") == case


@pytest.mark.parametrize(
    ("arguments", "out", "named"),
    [
        (["small.raw"], "mine.toml", "exists already.*--overwrite"),
        (["small.raw", "--overwrite"], "small.raw", "ends in .toml"),
        (
            ["small.raw", "--overwrite", "--wind-buses", "9"],
            "mine.toml",
            "--wind-buses names bus 9",
        ),
        (["small.raw", "--wind-buses", "3.5"], "new.toml", "Give bus numbers"),
        (["small.raw", "--frequency-hz", "nan"], "new.toml", "above zero"),
        (["small.raw", "--dynamics", "absent.dyr"], "new.toml", "Cannot read absent.dyr"),
        (["ieee93"], "new.toml", "Did you mean 'ieee39'"),
    ],
)
def test_a_refusal_leaves_every_file_as_it_was(folder, arguments, out, named):
    save(folder, "mine.toml", "# my own work")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(InputError, match=named):
        new_case(*arguments, out=out)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
