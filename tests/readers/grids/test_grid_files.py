"""MATPOWER and PSS/E text: its spellings, what only it can hold, and damage."""

import re
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from itoagc_gym import InputError
from itoagc_gym.common.errors import MissingExtraError
from itoagc_gym.readers.grids import sources
from itoagc_gym.readers.grids.sources import load_network
from readers.grids.grid_files import bus, generator, line, matpower_text, raw_text, save, triangle

TEXTS = {"grid.m": matpower_text(triangle()), "grid.raw": raw_text(triangle())}
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)


def assert_is_triangle(network):
    assert network.buses.tolist() == [10, 20, 35]
    assert network.bus_load_mw.tolist() == [0, 0, 90]
    assert network.generator_rating_mw.tolist() == [200, 100]
    assert network.line_to.tolist() == [20, 35, 35]
    assert network.line_rating_mw.tolist() == [40, 80, 70]
    assert_allclose(network.line_mw_per_rad, 1000)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_files_read_the_same(tmp_path, name, encoding):
    text = TEXTS[name].replace("a grid", "Réseau").replace("\n", "\r\n")
    assert_is_triangle(load_network(save(tmp_path, name.upper(), text, encoding)))


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("grid.m", ";\n", "\n"),
        ("grid.m", "mpc", "grid"),
        ("grid.m", r"(?<=\d)\t", ", "),
        ("grid.m", "\t230", " ... kV\n230"),
        ("grid.m", ";\n", "; % ] mpc.bus = [\n"),
        ("grid.m", r"\Z", "%{\nmpc.baseMVA = 1;\n%}\nmpc.bus_name = {'50% ]'; 'a''s'};\n"),
        ("grid.m", r"\Z", "Vbase = mpc.bus(1, 10)';\nmpc.gencost(:, 5) = 0;\n"),
        ("grid.raw", " / END.*", ""),
        ("grid.raw", ", BEGIN.*", ""),
        ("grid.raw", "0 / END OF LOAD.*\n0 / END OF FIXED SHUNT", "0 / END OF LOAD"),
        ("grid.raw", ", ", " "),
        ("grid.raw", "\n10, 35", "\n@! I, J\n\n10, -35"),
        ("grid.raw", "(?s)0 / END OF TRANSFORMER.*", "Q\n"),
        ("grid.raw", "Q\n", ""),
    ],
)
def test_other_spellings_read_the_same(tmp_path, name, old, new):
    text, count = re.subn(old, new, TEXTS[name])
    assert count
    network = load_network(save(tmp_path, name, text))
    assert_is_triangle(network)
    assert network.notes == ()


@pytest.mark.parametrize(
    ("name", "old", "new", "named"),
    [
        ("grid.m", r"\Z", "mpc.bus(:, [3 4]) = mpc.bus(:, [3 4]) / 1e3;", "line 19 computes"),
        ("grid.m", r"\Z", "mpc.baseMVA = 10;", "line 19 computes"),
        ("grid.m", r"\Z", "mpc = scale_load(2, mpc);", "line 19 computes"),
        ("grid.m", r"\];\n\Z", "] / 2;", "line 14 computes"),
        ("grid.m", r"\];\n\Z", "", "line 14 never ends.*cut off"),
        ("grid.m", r"0\.1(?=\t0\t80)", "0,1", "row 2 of the table 'branch'"),
        ("grid.m", r"0\.1(?=\t0\t80)", "x", "line 16, in the branch data, has 'x' where"),
        ("grid.m", "360;\n\t10\t35", "360 ...\n;\n10 36", "line 17, .* names bus 36"),
        ("grid.m", "\t20\t2\t", "\t10\t2\t", "lines 6 and 7 both give bus 10"),
        ("grid.m", "\t-360\t360", "", "line 15, .* 11 values where 13 are needed"),
        ("grid.raw", "(?s)20, 35, '2'.*", "", "branch data.*cut off"),
        ("grid.raw", ", 33,", ", 30,", "revision is 30, but the buses from line 4 on"),
        ("grid.raw", r"\A0", "1", "changes to another case"),
        ("grid.raw", "'1', 0, 0.1,", "'1', 0,,", "10, 35.*no reactance"),
        ("grid.raw", "\n10, 35", "\n10, 36", "line 15, in the branch data, names bus 36"),
        ("grid.raw", "\n35, '1'", "\n36, '1'", "line 8, in the load data, names bus 36"),
        ("grid.raw", "20', 230", "20', 230kV", "line 5, in the bus data, has '230kV' where"),
        ("grid.raw", "20, 'B/20'", "20, 'B", "line 5 has a quote that is not closed"),
        ("grid.raw", "20, 'B/20'", "10, 'B'", "lines 4 and 5 both give bus 10"),
        ("grid.raw", "title", "a\nlong\ntitle", "line 4, in the bus data, does not start"),
        ("grid.raw", "100.0, 33", "MVA, 33", "line 1 is not PSS/E's"),
        ("grid.raw", ", 33,", ", 26,", "revision is 26, and 29 to 35 are read"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, name, old, new, named):
    with pytest.raises(InputError, match=f"{name}, .*{named}"):
        load_network(save(tmp_path, name, re.sub(old, new, TEXTS[name])))


def test_only_a_raw_file_states_its_frequency(tmp_path):
    silent = TEXTS["grid.raw"].replace(", 0, 0, 50 /", " /")
    files = [*TEXTS.items(), ("silent.raw", silent)]
    assert [load_network(save(tmp_path, *file)).frequency_hz for file in files] == [None, 50, None]


def test_a_dc_line_carries_its_schedule(tmp_path):
    matpower = TEXTS["grid.m"] + "mpc.dcline = [10 35 1 30 30 0 0 1 1 0 99 0 0 0 0 0 0];"
    converter = ", 2, 30, 5, 0, 5, 230, 1, 1, 1.5, 0.5, 0.00625, 0, 0, 0, '1', 0"
    record = ["'DC', 1, 0, 30, 500, 0, 0, 0, 'I', 0, 20, 1", f"10{converter}", f"35{converter}"]
    raw = raw_text(triangle(), two_terminal_dc=record)
    for name, text in (("dc.m", matpower), ("dc.raw", raw)):
        network = load_network(save(tmp_path, name, text), base_flows=True)
        assert_allclose(network.line_flow_mw, [0, 30, 30], atol=0.02)
        assert network.notes[0].startswith("DC lines keep their scheduled power")


def test_what_a_file_holds_beyond_the_model_is_named(tmp_path):
    text = raw_text(
        triangle(generators=[generator(35, 9999, base_mva=60)]),
        load=["35, '2', 0, 1, 1, 500, 0, 0, 0, 0, 0"],
        facts_device=["'F', 35, 0, 1"],
    )
    network = load_network(save(tmp_path, "grid.raw", text))
    assert network.bus_load_mw.sum() == 90
    assert network.generator_rating_mw[2] == 60
    for note, words in zip(network.notes, ("Loads out", "MBASE", "facts device"), strict=True):
        assert words in note
    text = TEXTS["grid.m"] + "mpc.busdc = [1 2];"
    assert "mpc.busdc" in load_network(save(tmp_path, "grid.m", text)).notes[0]


def three_windings(status):
    """Between the pairs 0.3, 0.5 and 0.4 per unit, so the legs have 0.1, 0.2 and 0.3."""
    return [
        f"10, 20, 35, '1', 1, 2, 1, 0, 0, 2, 'T3', {status}",
        "0, 0.15, 50, 0, 0.5, 100, 0, 0.8, 200, 1, 0",
        *(f"1, 0, 0, {rating}, 0, 0" for rating in (110, 120, 130)),
    ]


@pytest.mark.parametrize(("status", "legs"), [(1, [0, 1, 2]), (2, [0, 2]), (0, [])])
def test_a_three_winding_transformer_is_a_star(tmp_path, status, legs):
    ppc = triangle()
    ppc["bus"][:, 8] = -60, -60.001, -60  # far from the star's stored angle of zero
    text = raw_text(ppc, transformer=three_windings(status))
    network = load_network(save(tmp_path, "grid.raw", text))
    assert_allclose(network.line_mw_per_rad[3:], np.array([1000, 500, 1000 / 3])[legs])
    assert_allclose(network.line_rating_mw[3:], np.array([110, 120, 130])[legs])
    assert network.line_to[3:].tolist() == [36] * len(legs)
    assert "36 for 10-20-35" in network.notes[0]


def test_a_three_winding_transformer_needs_finite_impedances(tmp_path):
    text = raw_text(triangle(), transformer=three_windings(1)).replace("0.15, 50", "0.15, 1e-320")
    with pytest.raises(InputError, match="transformer 10-20-35 has no finite impedance"):
        load_network(save(tmp_path, "grid.raw", text))


def test_revision_35_has_other_columns_and_switches(tmp_path):
    text = """@!IC, SBASE, REV
        0, 100, 35, 0, 1, 60
        title

        GENERAL, THRSHZ=0.0001
        0
        1, 'A', 230, 3, 1, 1, 1, 1, 0
        2, 'B', 230, 1, 1, 1, 1, 1, 0
        3, 'C', 230, 1, 1, 1, 1, 1, 0
        0
        3, '1', 1, 1, 1, 25, 0, 0, 0, 0, 0
        0
        0
        1, 'g1', 25, 0, 99, -99, 1, 0, 0, 120, 0, 1, 0, 0, 1, 1, 100, 110, 0
        0
        1, 2, '1', 0, 0.2, 0, 'L', 75, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1
        0
        2, 3, '1', 0.0001, 95, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 2, 'CLOSED'
        1, 3, '1', 0.0001, 95, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2, 'OPEN'
        0
        Q"""
    network = load_network(save(tmp_path, "grid.raw", text), base_flows=True)
    assert (network.generator_id, network.generator_rating_mw.tolist()) == (("G1",), [110])
    assert network.line_rating_mw.tolist() == [75, 95]
    assert_allclose(network.line_flow_mw, [25, 25], atol=1e-3)
    assert "Lines out of service are left out (1): bus 1 to 3." in network.notes


def test_files_that_cannot_be_read_say_why(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="Cannot read"):
        load_network(tmp_path / "absent.m")
    with pytest.raises(InputError, match="neither a MATPOWER"):
        load_network(save(tmp_path, "grid.sav", ""))
    path = save(tmp_path, "grid.m", TEXTS["grid.m"])
    monkeypatch.setitem(sys.modules, "powerio", None)
    with pytest.raises(MissingExtraError, match="grids"):
        load_network(path)
    monkeypatch.setattr(sources, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="the limit for a grid file"):
        load_network(path)


@pytest.mark.parametrize("name", TEXTS)
def test_a_file_cut_anywhere_is_refused_or_whole(tmp_path, name):
    for length in range(0, len(TEXTS[name]), 3):
        try:
            network = load_network(save(tmp_path, name, TEXTS[name][:length]))
        except InputError:
            continue
        assert_is_triangle(network)


@seeded
@given(
    st.lists(st.integers(36, 999_997), unique=True, max_size=4),
    st.lists(st.floats(1e-3, 9), min_size=4, max_size=4),
    st.sampled_from([(matpower_text, "grid.m"), (raw_text, "grid.raw")]),
)
def test_any_feeder_comes_back_as_written(tmp_path_factory, numbers, reactances, kind):
    feeders = list(zip(numbers, reactances, strict=False))
    ppc = triangle([bus(n) for n in numbers], lines=[line(35, n, x) for n, x in feeders])
    network = load_network(save(tmp_path_factory.getbasetemp(), kind[1], kind[0](ppc)))
    assert network.line_to[3:].tolist() == numbers
    assert_allclose(network.line_mw_per_rad[3:], [100 / x for _, x in feeders])


@seeded
@given(
    st.sampled_from(list(TEXTS)),
    st.integers(0, 600),
    st.integers(0, 12),
    st.text("0123456789.-e,;/%'[]\n\t Qé", max_size=4),
)
def test_damage_never_crashes(tmp_path_factory, name, start, length, patch):
    text = TEXTS[name][:start] + patch + TEXTS[name][start + length :]
    try:
        network = load_network(save(tmp_path_factory.getbasetemp(), name, text), base_flows=True)
    except InputError:
        return
    assert np.isfinite([*network.line_mw_per_rad, *network.line_flow_mw]).all()
