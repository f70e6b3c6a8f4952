"""`itoagc describe`, against closed forms."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from itoagc_experiments.cli import app
from itoagc_experiments.description import describe
from itoagc_experiments.spread import iterated_variance
from itoagc_gym import load_case
from readers.grids.grid_files import case_on, generator, matpower_text, save, triangle


def test_the_spread_without_control_is_that_of_one_big_machine():
    document = describe(load_case("ieee118"))
    inertia, response, wind_variance = 2 * 4 * 9966.2 / 50, 200, 6 * 2 * 5**2
    expected_hz = np.sqrt(wind_variance / (response * (response + inertia)))
    assert document["frequency_std_hz"] == pytest.approx(expected_hz)
    assert document["modes"]["slowest"]["time_constant_s"] == pytest.approx(inertia / response)
    assert document["kinetic_energy_mw_s"] == pytest.approx(4 * 9966.2)


def test_farms_that_move_as_one_add_their_spreads():
    spreads = [
        describe(load_case("ieee118", wind={"correlation": correlation}))["frequency_std_hz"]
        for correlation in (0, 1)
    ]
    assert spreads[1] == pytest.approx(np.sqrt(6) * spreads[0])


@pytest.mark.parametrize("correlation_time_s", [1, 3000])
def test_a_large_grid_s_iteration_gives_the_exact_spread(correlation_time_s):
    case = load_case(
        "two-area",
        grid={"governor_kind": ["reheat", "hydro"]},
        wind={"buses": [1], "correlation_time_s": correlation_time_s},
    )
    plant, noise = case.plant, 2 * case.farms.std[None] ** 2 / correlation_time_s
    A, reading = plant.derivative[:, : plant.states], plant.frequency[0, : plant.states]
    variance = iterated_variance(A, noise, reading, np.abs(np.linalg.eigvals(A)))
    assert variance == pytest.approx(describe(case)["frequency_std_hz"] ** 2, rel=1e-5)


def test_two_machines_swing_at_the_textbook_frequency():
    mode = describe(case_on(triangle()))["modes"]["least_damped"]
    inertias = 2 * 4 * np.array([200, 100]) / 50
    natural = np.sqrt(2 * np.pi * 1500 * np.sum(1 / inertias))
    decay = (200 / inertias.sum() + 1.25) / 2
    assert mode["damping_ratio"] == pytest.approx(decay / natural)
    assert mode["frequency_hz"] == pytest.approx(np.sqrt(natural**2 - decay**2) / (2 * np.pi))
    assert mode["buses"][0] == 20


def test_the_lowest_swing_is_between_machines_and_not_of_the_governors():
    modes = describe(case_on(triangle(), governor_kind="reheat"))["modes"]
    inertias = 2 * 4 * np.array([200, 100]) / 50
    natural_hz = np.sqrt(2 * np.pi * 1500 * np.sum(1 / inertias)) / (2 * np.pi)
    assert modes["lowest_swing"]["frequency_hz"] == pytest.approx(natural_hz, rel=0.01)
    assert modes["governing"]["frequency_hz"] < natural_hz / 10


def test_one_machine_has_no_swing():
    ppc = triangle()
    ppc["gen"] = ppc["gen"][:1]
    assert describe(case_on(ppc))["modes"]["least_damped"] is None


def test_the_command_shows_areas_ties_and_notes(tmp_path):
    save(tmp_path, "grid.m", matpower_text(triangle(generators=[generator(35, 9, on=0)])))
    text = """base = "ieee118"
        [grid]
        network = "grid.m"
        areas = { "[bold]west" = [10], east = [20, 35] }
        [wind]
        buses = [35]"""
    path = str(save(tmp_path, "mine.toml", text))
    document = json.loads(CliRunner().invoke(app, ["describe", path, "--json"]).stdout)
    assert document["format"] == 1
    assert document["ties"] == [{"areas": ["[bold]west", "east"], "lines": [[10, 20], [10, 35]]}]
    east = document["areas"][1]
    assert (east["buses"], east["generators"], east["farms"], east["load_mw"]) == (2, 1, 1, 90)
    assert east["bias_mw_per_hz"] == pytest.approx(200 / 3)
    shown = CliRunner().invoke(app, ["describe", path]).stdout
    for words in ("[bold]west to east", "10-20, 10-35", "Generators out of service"):
        assert words in shown


def test_the_control_room_shows_its_units_and_what_is_drawn():
    room, plain = (describe(load_case(name)) for name in ("ieee118-control-room", "ieee118-3area"))
    assert (room["counts"]["generators"], room["counts"]["batteries"]) == (54, 3)
    assert (room["rating_mw"], room["counts"]["inverters"]) == (plain["rating_mw"], 0)
    assert sum(area["generators"] for area in room["areas"]) == 54
    assert (plain["units"], plain["each_episode"]) == ([], {})
    first, last = room["units"][0], room["units"][-1]
    assert (first["range_mw"], first["ramp_mw_per_min"]) == pytest.approx((55, 11))
    assert (last["energy_mwh"], last["ramp_mw_per_min"], len(room["units"])) == (2.5, None, 12)
    shown = CliRunner().invoke(app, ["describe", "ieee118-control-room"]).stdout
    for words in ("batteries 3", "battery 3 (bus 90)", "share 0.25", "lost_scans 0.02"):
        assert words in shown
