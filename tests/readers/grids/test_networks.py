"""What real grids hold gives the right model or a named refusal, from every kind of source."""

import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pypower.case39 import case39
from pypower.case118 import case118

from itoagc_gym import InputError, InputWarning, load_case
from itoagc_gym.readers.grids.sources import load_network
from readers.grids.grid_files import (
    bus,
    case_on,
    generator,
    line,
    matpower_text,
    raw_text,
    save,
    triangle,
)


@pytest.fixture(params=["dict", ".m", ".raw"])
def source(request, tmp_path):
    def make(ppc):
        if request.param == "dict":
            return ppc
        write = matpower_text if request.param == ".m" else raw_text
        return save(tmp_path, f"grid{request.param}", write(ppc))

    return make


def test_ieee118_from_any_source_is_the_bundled_model(source):
    bundled = load_case("ieee118")
    read = case_on(source(case118()), wind_buses=bundled.settings.wind.buses)
    assert read.notes == ()
    assert_allclose(read.plant.derivative, bundled.plant.derivative, atol=1e-8)
    # PSS/E lists transformers after the lines.
    orders = [np.lexsort((c.network.line_to, c.network.line_from)) for c in (read, bundled)]
    assert_allclose(read.plant.flow[orders[0]], bundled.plant.flow[orders[1]], atol=1e-9)


def test_susceptance_uses_the_stored_voltages_and_base(source):
    ppc = triangle() | {"baseMVA": 1000.0}
    ppc["bus"][1, 7:9] = 1.05, 60
    assert_allclose(load_network(source(ppc)).line_mw_per_rad, [5250, 10000, 5250])


def test_what_is_out_of_service_is_named_and_leaves_the_model_alone(source):
    cluttered = triangle(
        buses=[bus(900, 4, load_mw=12), bus(901)],
        generators=[generator(35, 50, on=0), generator(20, 0), generator(900, 70)],
        lines=[line(10, 35, 0.2, on=0), line(35, 900, 0.1)],
    )
    case = case_on(source(cluttered))
    assert case == case_on(triangle())
    assert case.notes == (
        "Isolated buses with 12 MW of load are left out (2): 900, 901.",
        "Generators out of service are left out (2): at bus 35, 900.",
        "Lines out of service are left out (2): bus 10 to 35, 35 to 900.",
        "Generators with no Pmax above zero keep their output and are not machines of the model "
        "(1): at bus 20.",
    )
    with pytest.warns(InputWarning) as caught:
        load_case("ieee118", grid={"network": source(cluttered)}, wind={"buses": [35]})
    assert tuple(str(warning.message) for warning in caught) == case.notes


def swing(case):
    return case.plant.derivative[:, : case.plant.states]


def test_parallel_lines_series_capacitors_and_shared_buses_equal_their_equivalent(source):
    ppc = triangle(
        buses=[bus(50)],
        generators=[generator(10, 120)],
        lines=[line(20, 10, 0.2), line(20, 50, 0.15), line(50, 35, -0.05)],
    )
    ppc["gen"][0, 8], ppc["branch"][0, 3] = 80, 0.2
    ppc["branch"] = np.delete(ppc["branch"], 2, axis=0)
    case = case_on(source(ppc))
    assert case.network.generator_rating_mw.tolist() == [80, 100, 120]
    assert_allclose(swing(case), swing(case_on(triangle())), atol=1e-9)


def test_a_line_without_reactance_joins_its_buses(source):
    ppc = triangle(buses=[bus(36)], lines=[line(36, 35, 0)])
    ppc["branch"][2, 1] = 36
    case = case_on(source(ppc))
    assert "bus 36 to 35" in case.notes[0]
    assert_allclose(swing(case), swing(case_on(triangle())), rtol=1e-3, atol=1e-9)


def test_a_phase_shifter_s_own_angle_does_not_weaken_it(source):
    ppc = triangle(buses=[bus(40)], lines=[line(35, 40, 0.5, shift=150)])
    assert load_network(source(ppc)).line_mw_per_rad[3] == pytest.approx(200)
    flow_mw = load_network(source(ppc), base_flows=True).line_flow_mw
    assert_allclose(flow_mw, [10, 50, 40, 0], atol=0.02)
    ppc["bus"][3, 8] = -150
    assert load_network(source(ppc)).line_mw_per_rad[3] == pytest.approx(200)


def test_ratings_leave_each_line_its_room_from_a_flat_start(source):
    case = case_on(source(triangle()), line_mw="ratings", areas="network")
    # By superposition the flows are 10, 50 and 40 MW.
    assert_allclose(case.bounds.line * 100, [[-50, 30], [-130, 30], [-110, 30]], atol=0.02)
    assert case.areas.names == ("1", "7")
    assert case.notes == ()


def test_a_solved_case_keeps_the_flows_of_its_stored_voltages(source):
    ppc = case39()
    ppc["branch"] = ppc["branch"][np.argsort(ppc["branch"][:, 8] != 0, kind="stable")]
    voltage = ppc["bus"][:, 7] * np.exp(1j * np.radians(ppc["bus"][:, 8]))
    start, end, r, x, *_, tap = ppc["branch"][:, :9].T
    sending = voltage[start.astype(int) - 1] / np.where(tap, tap, 1)
    current = (sending - voltage[end.astype(int) - 1]) / (r + 1j * x)
    flow_mw = load_network(source(ppc), base_flows=True).line_flow_mw
    assert_allclose(flow_mw, 100 * (sending * current.conj()).real, atol=0.01)


def test_a_line_without_a_rating_is_unlimited_and_the_env_steps(source):
    ppc = triangle()
    ppc["branch"][0, 5] = 0
    case = case_on(source(ppc), line_mw="ratings")
    assert case.bounds.line[0].tolist() == [-np.inf, np.inf]
    assert "bus 10 to 20" in case.notes[0]
    env = gym.make("ItoAGC-v0", case=case)
    env.reset(seed=0)
    assert np.isfinite(env.step(np.zeros(2, np.float32))[0]).all()


def test_a_power_flow_says_what_it_assumed():
    ppc = triangle()
    ppc["bus"][0, 1], ppc["bus"][2, 2] = 2, 3000  # no slack, and past voltage collapse
    network = load_network(ppc, base_flows=True)
    assert_allclose(network.line_flow_mw, [980, 1990, 1010])
    for note, words in zip(network.notes, ("bus 10", "DC power", "2,910.0 MW more"), strict=True):
        assert words in note


@pytest.mark.parametrize("line_mw", [60, "ratings"])
@pytest.mark.parametrize(
    ("more", "named"),
    [
        ({"buses": [bus(71), bus(72)], "lines": [line(71, 72, 0.1)]}, "2 islands.*bus 71, 72"),
        ({"buses": [bus(71, load_mw=5)]}, "2 islands.*bus 71"),
    ],
)
def test_islands_are_refused_by_bus(source, more, named, line_mw):
    with pytest.raises(InputError, match=named):
        case_on(source(triangle(**more)), line_mw=line_mw)


def test_an_overloaded_line_is_refused_by_name(source):
    ppc = triangle()
    ppc["branch"][1, 5] = 45
    with pytest.raises(InputError, match=r"bus 10 to 35\) carries 50.0 MW of 45"):
        case_on(source(ppc), line_mw="ratings")


def test_an_unstable_model_is_refused_by_line(source):
    with pytest.raises(InputError, match=r"unstable.*bus 10 to 20"):
        case_on(source(triangle(lines=[line(10, 20, -0.02)])))


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "named"),
    [
        ("branch", 1, 3, np.nan, "x is nan in row 2 of 'branch'"),
        ("branch", 1, 5, np.nan, "rateA is nan in row 2"),
        ("branch", 1, 1, 36, "line is at bus 36"),
        ("gen", 0, 8, np.inf, "Pmax is inf in row 1"),
        ("gen", slice(None), 7, 0, "no generator is in service"),
        ("bus", 1, 0, 10, "bus 10 is listed twice"),
        ("bus", 1, 0, 20.5, "20.5 is negative or not whole"),
        ("bus", 2, 7, 0, "bus 35 is in service with no voltage"),
    ],
)
def test_bad_values_are_refused_by_place(table, row, column, value, named):
    ppc = triangle()
    ppc[table][row, column] = value
    with pytest.raises(InputError, match=named):
        load_network(ppc)


def test_a_dict_may_hold_lists_and_is_left_unchanged():
    ppc = triangle(lines=[line(10, 20, 0)])
    lists = {key: np.asarray(value).tolist() for key, value in ppc.items()}
    flows = [load_network(given, base_flows=True).line_flow_mw for given in (ppc, lists)]
    assert_allclose(*flows)
    assert {key: np.asarray(value).tolist() for key, value in ppc.items()} == lists
    with pytest.raises(InputError, match=r"'gen' has the shape \(2, 4\)"):
        load_network(ppc | {"gen": ppc["gen"][:, :4]})


def test_a_bundled_network_imports_no_reader():
    code = (
        "import sys, itoagc_gym; itoagc_gym.load_case('ieee118');"
        "print({'pandas', 'powerio', 'pypower.api', 'pypower.runpf'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
