"""PSS/E files as they are passed around: old, edited by hand, or with placeholders."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from itoagc_experiments.description import describe
from itoagc_gym import InputError, load_case
from itoagc_gym.readers.grids.sources import load_network
from readers.grids.grid_files import case_on, generator, matpower_text, raw_text, save, triangle

FILES = Path(__file__).parent / "files"
SMALL = (FILES / "small.raw").read_text()


def small_case(path, **grid):
    return case_on(path, wind_buses=[3], **grid)


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("no_rev.raw", "no PSS/E revision, so the file is read as 33"),
        ("apostrophe.raw", None),
        ("notitle.raw", "title line is missing"),
        ("pt_zero.raw", "rated at their MBASE (3): at bus 1, 2, 4."),
        ("pt99999.raw", "rated at their MBASE (1): at bus 4."),
    ],
)
def test_an_untidy_file_gives_the_clean_one_s_model(name, note):
    case = small_case(FILES / name, frequency_hz=60)
    assert case == small_case(FILES / "small.raw")
    assert describe(case)["rating_mw"] == 800
    assert [note in each for each in case.notes] == ([True] if note else [])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("'BRAVO  ", "'L'ILE D'OR"),
        ("'BRAVO  ", "'ST JOHNS'"),
        ("'BRAVO  ", "'KINGS' 2"),
        ("'BRAVO  ", "''S GRAVEN"),
        ("'BRAVO       '", '"O\'B, 2/3"'),
        ("'T1'", "'O'T 1'"),
        ("2,'BRAVO       ',230.0,2,2,1,1,", "2 'O'B' 230.0 2 2 1 1 "),
        ("1,3,'1 ',0,0.1,0,300,300,300,0,0,0,0,1,1,0,1,1.0", "1,3,'1 ',0,0.1,0,300 / Tom's 'line'"),
        ("small test grid\n", ""),
        ("small test grid", "2020 10 14 2"),
        ("synthetic", "14 buses, 'it's, 3"),
        (", 33, 0, 0, 60.00 / test", ""),
        (", 33,", ", ,"),
    ],
)
def test_names_and_titles_change_nothing(tmp_path, old, new):
    assert old in SMALL
    path = save(tmp_path, "grid.raw", SMALL.replace(old, new))
    assert small_case(path, frequency_hz=60) == small_case(FILES / "small.raw")


# One grid in two layouts. Its shunts and its open line show in the base flows.
SHARED = {
    "load": "3,'1 ',1,2,1,250.0,60.0,0,0,0,0,1",
    "generators": "1,'1 ',150,0,999,-999,1.02,0,300,0,0.25,0,0,1,1,100,280,0,1,1.0\n"
    "4,'G2',100,0,999,-999,1.01,0,200,0,0.3,0,0,1,1,100,190,0,1,1.0",
    "transformer": "3,4,0,'1 ',1,1,1,0,0,2,'T1',1,1,1.0\n0.002,0.05,100.0\n"
    "0.97,0.0,0.0,250,0,0,0,0,1.1,0.9,1.1,0.9,33,0,0,0\n1.0,0.0",
}
REVISION_30 = """{header}
title

1,'A, 1', 230.0,3, 0.000,  0.000, 5, 1,1.02000,  0.0000, 1
2,'B   ', 230.0,1, 4.000, 30.000, 5, 1,1.00000, -4.0000, 1
3,'C   ', 230.0,1, 0.000,  0.000, 8, 1,0.99000, -8.0000, 1
4,'D   ',  20.0,2, 0.000,  0.000, 8, 1,1.01000, -5.0000, 1
0 / END OF BUS DATA, BEGIN LOAD DATA
{load}
0 / END OF LOAD DATA, BEGIN GENERATOR DATA
{generators}
0 / END OF GENERATOR DATA, BEGIN BRANCH DATA
1,-2,'1 ',0.02,0.1,0.1,300,0,0,0,0,0,0,1,150.50,1,1.0
2,3,'1 ',0.02,0.1,0.1,310,0,0,0,0,0,0,1,0.00,1,1.0
1,3,'1 ',0.02,0.2,0.1,320,0,0,0,0,0,0,0,1.00,1,1.0
0 / END OF BRANCH DATA, BEGIN TRANSFORMER DATA
{transformer}
0 / END OF TRANSFORMER DATA, BEGIN AREA DATA
0 / END OF AREA DATA, BEGIN TWO-TERMINAL DC DATA
0 / END OF TWO-TERMINAL DC DATA, BEGIN VSC DC LINE DATA
0 / END OF VSC DC LINE DATA, BEGIN SWITCHED SHUNT DATA
{shunt}
0 / END OF SWITCHED SHUNT DATA, BEGIN IMPEDANCE CORRECTION DATA
0
0
0
1,'ZONE'
0
0
0
0
"""
LATER = """{header}
title

1,'A, 1', 230.0,3, 5, 1, 1,1.02000,  0.0000
2,'B   ', 230.0,1, 5, 1, 1,1.00000, -4.0000
3,'C   ', 230.0,1, 8, 1, 1,0.99000, -8.0000
4,'D   ',  20.0,2, 8, 1, 1,1.01000, -5.0000
0
{load}
0
2,'1 ',1,4.0,30.0
0
{generators}
0
1,2,'1 ',0.02,0.1,0.1,300,0,0,0,0,0,0,1,2,150.50,1,1.0
2,3,'1 ',0.02,0.1,0.1,310,0,0,0,0,0,0,1,1,0.00,1,1.0
1,3,'1 ',0.02,0.2,0.1,320,0,0,0,0,0,0,0,1,1.00,1,1.0
0
{transformer}
0
0
0
0
0
0
0
0
0
0
0
{shunt}
0
Q
"""
OLD_SHUNT = "3,1,1.05,0.95,0,100.0,'  ',45.0,3,15.0"


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize(
    ("layout", "header", "shunt", "read_as"),
    [
        (REVISION_30, "0, 100.0, 30 / PSS(tm)E-30 RAW", OLD_SHUNT, None),
        (REVISION_30, "0, 100.0 / PSS/E-30.3  WED, SEP 15 2021", OLD_SHUNT, 30),
        (REVISION_30, "0, 100.0 / PSS/E-29.0", OLD_SHUNT.replace("100.0,", ""), 29),
        (REVISION_30, "0, 100.0 / written by PSS/E-33", OLD_SHUNT, 30),
        (REVISION_30, "0, 100.0", OLD_SHUNT, 30),
        (LATER, "0, 100.0, 31, 0, 1, 60.0", OLD_SHUNT, None),
        (LATER, "0, 100.0 / PSS(R)E 31", OLD_SHUNT, 31),
    ],
    ids=lambda value: str(value)[:30],
)
def test_old_revisions_read_as_revision_33(tmp_path, layout, header, shunt, read_as, delimiter):
    def read(text):
        return load_network(save(tmp_path, "grid.raw", text), base_flows=True, losses=True)

    later_shunt = "3,1,0,1,1.05,0.95,0,100.0,'  ',45.0,3,15.0"
    wanted = read(LATER.format(header="0, 100.0, 33", shunt=later_shunt, **SHARED))
    found = read(layout.format(header=header, shunt=shunt, **SHARED).replace(",", delimiter))
    assert found.bus_area.tolist() == [5, 5, 8, 8]
    assert found.line_rating_mw.tolist() == [300, 310, 250]
    assert (found.generator_id, found.generator_rating_mw.tolist()) == (("1", "G2"), [280, 190])
    assert_allclose(found.generator_reactance_pu, [0.25, 0.3])
    for name in ("line_flow_mw", "line_mw_per_rad", "line_loss_mw_per_rad"):
        assert_allclose(getattr(found, name), getattr(wanted, name), rtol=1e-9)
    assert found.notes[bool(read_as) :] == wanted.notes
    assert read_as is None or f"read as {read_as}," in found.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        (", 30", ", 33", "revision is 33, but the buses from line 4 on .* 29 to 30"),
        ("30.000", "big", "line 5, in the fixed shunt data, has 'big'"),
        ("0.002,0.05,100.0\n", "", "transformer that starts on line 18 does not have its 4 lines"),
        ("3,4,0,", "3,9,0,", "line 18, in the transformer data, names bus 9"),
        ("(?s)0\n1,'ZONE.*", "", "cut off"),
    ],
)
def test_an_old_file_s_faults_are_named_by_its_own_lines(tmp_path, old, new, named):
    text = REVISION_30.format(header="0, 100.0, 30", shunt=OLD_SHUNT, **SHARED)
    with pytest.raises(InputError, match=named):
        load_network(save(tmp_path, "grid.raw", re.sub(old, new, text, count=1)))


@pytest.mark.parametrize(("write", "name"), [(matpower_text, "grid.m"), (raw_text, "grid.raw")])
@pytest.mark.parametrize(
    ("stated_mw", "output_mw", "rating_mw", "note"),
    [
        *((nines, 20, 60, "placeholder") for nines in (999, 9900, 9999.9, 99999, 1e6)),
        (0, 20, 60, "placeholder"),
        (999, 800, 999, None),
        (20_000, 20, 20_000, "check it"),
    ],
)
def test_a_placeholder_is_no_rating(tmp_path, write, name, stated_mw, output_mw, rating_mw, note):
    ppc = triangle(generators=[generator(35, stated_mw, output_mw, base_mva=60)])
    network = load_network(save(tmp_path, name, write(ppc)))
    assert network.generator_rating_mw.tolist() == [200, 100, rating_mw]
    assert [note in each for each in network.notes] == ([True] if note else [])


def test_the_released_reading_of_a_placeholder_stays_an_option():
    case = small_case(FILES / "pt99999.raw", reduced_dynamics=True)
    assert case.network.generator_rating_mw.tolist() == [300, 300, 99999]


@pytest.mark.parametrize("base", ["ieee118", "ieee118-3area"])
def test_a_file_s_frequency_beats_only_a_preset_s(tmp_path, base):
    shutil.copy(FILES / "small.raw", tmp_path)
    text = (
        f'base = "{base}"\nwind.buses = [3]\ngrid.network = "small.raw"\ngrid.areas = "network"\n'
    )
    case = load_case(save(tmp_path, "inherits.toml", text))
    assert (case.fleet.nominal_hz, case.notes) == (60, ())
    assert_allclose(case.fleet.inertia, 2 * 4 * np.array([3, 3, 2]) / 60)
    grid = {"network": FILES / "small.raw", "areas": "network"}
    assert load_case(load_case(base), grid=grid, wind={"buses": [3]}) == case
    assert load_case(case.to_dict()) == case

    save(tmp_path, "writes.toml", text + "grid.frequency_hz = 50")
    # The last is how a run of version 0.1 stored the first file: whole, with its 50 Hz.
    stored = case.to_dict() | {"grid": case.to_dict()["grid"] | {"frequency_hz": 50.0}}
    for source in (save(tmp_path, "child.toml", 'base = "writes.toml"'), stored):
        with pytest.warns(UserWarning, match="states 60 Hz"):
            assert load_case(source).fleet.nominal_hz == 50
