"""Machines and governors from a table or a .dyr file."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import inf, nan
from numpy.testing import assert_allclose

from itoagc_experiments.description import describe
from itoagc_gym import InputError
from itoagc_gym.readers.grids.dynamics import read_dynamics
from itoagc_gym.readers.grids.sources import load_network
from readers.grids.grid_files import case_on, generator, raw_text, save, triangle

# Bus 10 has 200 MW on 250 MVA. Bus 20 has 100 MW on 100 MVA, a unit that is off, and 50 MW on 100.
PPC = triangle(generators=[generator(20, 70, on=0), generator(20, 50)])
FILES = Path(__file__).parent / "files"
NETWORK = load_network(PPC)
DYR = """\
10 'GENROU' 1  8 0.03 0.4 0.05
   4.0 0 1.8 1.7 0.3 0.55 0.25 0.06 0 0 / 20 'GENCLS' 1 9 0 /
/ a comment
10 'TGOV1' 1 0.50000E-01 0.5 1 0 2 7 0 /
10 'SEXS' 1 0.1 10 100 0.1 0 3 /
20, 'gensal', '1 ', 5, 0.05, 0.1, 3.0, 0, 1, 0.6, 0.3, 0.2, 0.1, 0, 0/
20 'GENCLS' 2 6 0 /
20 'GENCLS' 3 2.5 0 /
"""
CSV = "bus,id,inertia_s,droop,turbine_lag_s\n10,1,5.5,0.04,7\n20,3,2.5,off,\n"
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)


def read(folder, name, text, encoding="utf-8", reduced=False):
    return read_dynamics(save(folder, name, text, encoding), NETWORK, reduced=reduced)


def test_a_reduced_dyr_file_is_converted_from_machine_base_to_rating(tmp_path):
    dynamics = read(tmp_path, "grid.DYR", DYR.replace("\n", "\r\n"), "utf-16", reduced=True)
    assert_allclose(dynamics.inertia_s, [5, 3, 5])
    assert_allclose(dynamics.droop, [0.04, nan, nan])
    assert_allclose(dynamics.governor_lag_s, [0.5, nan, nan])
    assert_allclose(dynamics.turbine_lag_s, [5, nan, nan])
    assert dynamics.notes == (
        "TGOV1 records have a lead T2, so their turbine lag is taken as T3 − T2: bus 10 '1'.",
        "SEXS records are not used: bus 10 '1'.",
        "GENCLS records that match no rated generator in service are not used: bus 20 '2'.",
        "The case's own values apply where the dynamics give no droop or governor_lag_s or "
        "turbine_lag_s: for 42.9% of the fleet's rating, at bus 20 '1', 20 '3'.",
    )


def test_a_case_joins_a_raw_file_s_machine_ids_to_its_dyr_file(tmp_path):
    raw = save(tmp_path, "grid.raw", raw_text(PPC, ids=["1", "3", "2", "1"]))
    case = case_on(raw, dynamics=save(tmp_path, "grid.dyr", DYR), droop=0.1)
    assert_allclose(case.fleet.inertia * 100 * 50 / 2, [4 * 250, 2.5 * 100, 3 * 100])  # MW·s
    assert_allclose(case.fleet.governor * 100 * 50, [250 / 0.05, 100 / 0.1, 50 / 0.1])


ROTOR = "7 0.03 0.5 0.05 6 2 1.8 1.7 0.3 0.5 0.25 0.2 0 0"


@pytest.mark.parametrize(
    "record",
    [
        f"'GENROU' 1 {ROTOR}",
        f"'GENTPJ' 1 {ROTOR} 0 0",
        f"'GENTPF' 1 {ROTOR} 0",
        f"'GENQEC' 1 -1 {ROTOR} 0 0",
        f"'USRMDL' 1 'GENTPJU1' 1 1 0 16 6 1 {ROTOR} 0 0",
        "'GENSAL' 1 7 0.03 0.05 6 2 1.8 1.7 0.3 0.25 0.2 0 0",
        "'GENTRA' 1 7 6 2 1.8 1.7 0.3 0 0 1",
    ],
)
def test_a_machine_gives_its_inertia_damping_and_reactance(tmp_path, record):
    dynamics = save(tmp_path, "grid.dyr", f"10 {record} /")
    fleet = case_on(PPC, dynamics=dynamics, damping_mw_per_hz=[1, 1, 1]).fleet
    assert fleet.inertia[0] * 100 == pytest.approx(2 * 6 * 250 / 50)
    assert_allclose(fleet.damping * 100, [1 + 2 * 250 / 50, 1, 1])
    assert_allclose(fleet.transient_reactance, [0.3 * 100 / 250, 0, 0])


def test_a_classical_machine_has_the_network_s_source_reactance(tmp_path):
    dynamics = save(tmp_path, "grid.dyr", "4 'GENCLS' 1 5 0 /")
    fleet = case_on(FILES / "small.raw", wind_buses=[3], dynamics=dynamics).fleet
    assert_allclose(fleet.transient_reactance, [0, 0, 0.25 * 100 / 200])


def test_notes_say_what_share_of_the_fleet_is_not_understood(tmp_path):
    text = f"10 'GENROU' 1 {ROTOR} /\n10 'PIDGOV' 1 0 0.05 /\n20 'GENQEC' 1 {ROTOR} /"
    notes = "\n".join(read(tmp_path, "grid.dyr", text).notes)
    assert "PIDGOV records are not used: bus 10 '1'" in notes
    assert "GENQEC records with 14 values, not 17, are not used: bus 20 '1'" in notes
    assert "no inertia_s or transient_reactance_pu: for 42.9% of the fleet's rating" in notes


@pytest.mark.parametrize(
    ("record", "remark"),
    [
        ("'TGOV1' 1 0.05 0.5 1 0 2 0 0", "a lead without a lag"),
        ("'TGOV1' 1 0.05 0.5 0.24 0 2 7 0", "dispatched at their upper stop"),
        ("'TGOV1' 1 0.05 0.5 1 0.24 2 7 0", "dispatched at their lower stop"),
        ("'IEEEG1' 1 99 1 20 0 0 0.2 1 -1 1 0 0.3 0.3 0 8 0 0.7 0 0 0 0 0 0", "to no machine"),
        (f"'GGOV1' 1 1 0 0.04 1 1 -1 10 2 0 1 1 0 .5 1.5 {'0 ' * 11} 0.01 {'0 ' * 9}", "Kimw"),
    ],
)
def test_what_a_diagram_leaves_out_is_noted(tmp_path, record, remark):
    case = case_on(PPC, dynamics=save(tmp_path, "grid.dyr", f"10 {record} /"))
    assert any(remark in note for note in case.notes)


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        ("'HYGOV' 1 0.06 0 5 0.05 0.2 0.1 1 0 1 1.1 0.5 0.1", "line 1 has r = 0"),
        ("'GAST' 1 0.05 -1 0.1 3 1 2 1 0 0", "line 1 has T1 = '-1'"),
        ("'IEEEG1' 1 0 0 20 0 0 0.2 1 -1 1 0 0.3 0 0 8 0 0 0 0 0 0 0 0", "gives no power"),
    ],
)
def test_a_record_with_no_diagram_names_the_option_that_reads_it(tmp_path, record, cause):
    dynamics = save(tmp_path, "grid.dyr", f"10 {record} /")
    with pytest.raises(InputError, match=f"{cause}.*grid.reduced_dynamics = true"):
        case_on(PPC, dynamics=dynamics)
    assert case_on(PPC, dynamics=dynamics, reduced_dynamics=True).fleet.diagrams[0].is_plain


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("tgov1_lead.dyr", {"frequency_std_hz": (0.069, 0.02), "swing": ([0.079, 0.37], 0.02)}),
        ("ieeeg1.dyr", {"frequency_std_hz": (0.051, 0.02)}),
        ("hygov.dyr", {"frequency_std_hz": (0.1, 0.2), "governor_mw_per_hz": (880 / 3, 1e-9)}),
        ("wsieg1.dyr", {"governor_mw_per_hz": (800 / 3, 1e-9)}),
        ("gentpj.dyr", {"inertia_s": (7, 1e-9)}),
        ("inverter.dyr", {"kinetic_energy_mw_s": (3600, 1e-9)}),
        ("rts_headings.csv", {"inertia_s": (6, 1e-9)}),
    ],
)
def test_files_as_they_are_published(file, expected):
    """The spreads and the swing are those of a model with one rotating mass."""
    grid = {"governor_mw_per_hz": 0, "frequency_hz": 60, "damping_mw_per_hz": 10}
    document = describe(case_on(FILES / "small.raw", wind_buses=[3], dynamics=FILES / file, **grid))
    swing = document["modes"]["governing"] or {}
    document["swing"] = [swing.get("frequency_hz"), swing.get("damping_ratio")]
    for key, (value, tolerance) in expected.items():
        assert document[key] == pytest.approx(value, rel=tolerance), key


def test_rts_gmlc_s_inertia_is_on_the_rating_and_its_reactances_on_the_base(tmp_path):
    text = (
        "GEN UID,Bus ID,Gen ID,Inertia MJ/MW,Base MVA,Transformer X p.u.,Unit X p.u.\n"
        "10_STEAM_1,10,1,3,250,0.1,0.3\n20_PV_3,20,3,0,0,0,0\n"
    )
    dynamics = read(tmp_path, "gen.csv", text)
    assert_allclose(dynamics.inertia_s, [3, nan, 0])
    assert_allclose(dynamics.transient_reactance_pu, [0.4 * 200 / 250, nan, 0])
    assert "Inverters have no inertia: for 14.3% of the fleet's rating" in dynamics.notes[-1]


def test_a_table_names_kinds_of_governor_as_a_case_does(tmp_path):
    table = save(tmp_path, "fleet.csv", "bus,id,Governor kind\n10,1,Hydro\n20,1,lags\n")
    from_table = case_on(PPC, dynamics=table, governor_kind="gas")
    assert from_table == case_on(PPC, governor_kind=["hydro", "lags", "gas"])
    assert case_on(
        PPC,
        dynamics=save(tmp_path, "h.csv", "bus,H,governor_kind\n10,4,gas\n"),
        reduced_dynamics=True,
    ) == case_on(PPC)
    with pytest.raises(InputError, match=r"line 2, 'hidro'.*Did you mean 'hydro'"):
        read(tmp_path, "fleet.csv", "bus,governor_kind\n10,hidro\n")


@pytest.mark.parametrize(
    ("record", "droop"),
    [
        ("'GAST' 1 0.05 0.4 0.1 3 1 2 1 0 0", 0.05),
        ("'HYGOV' 1 0.06 0.4 5 0.05 0.2 0.1 1 0 1 1.1 0.5 0.1", 0.06),
        ("'IEESGO' 1 0.1 0 0.2 0.3 8 0.4 25 0.7 0.4 1 0", 0.04),
        ("'IEEEG1' 1 0 0 20 0.1 0 0.2 1 -1 1 0 0.3 0.3 0 8 0.7 0 0 0 0 0 0 0", 0.05),
        ("'IEEEG2' 1 0 50 5 1 1 0 1.5", inf),
        ("'IEEEG3' 1 0.2 0.04 0.1 -0.1 1 0 0.03 0.4 5 1 0.5 1 1.5 1", 0.03),
        (f"'GGOV1' 1 1 0 0.04 {'1 ' * 26} 80 0 4 5 99 -99", 0.05),  # a turbine of 80 MW
        (f"'GGOV1' 1 0 0 0.04 {'1 ' * 26} 80 0 4 5 99 -99", nan),  # isochronous
        ("'GENCLS' 1 0 0", nan),
    ],
)
def test_reduced_governors_give_their_droop(tmp_path, record, droop):
    dynamics = read(tmp_path, "grid.dyr", f"10 'GENCLS' 1 4 0 /\n20 {record} /", reduced=True)
    assert_allclose(dynamics.droop[1], droop)
    assert any("not used: bus 20" in note for note in dynamics.notes) == np.isnan(droop)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("2.5 0 /", "2.5", "line 8 has no closing /"),
        ("2.5 0", "2,5 0", "GENCLS record on line 8 has 3 values"),
        ("2.5 0", "-2.5 0", "line 8 has H = '-2.5'"),
        ("0 3 /", "0 3", "line 5 runs into a gensal record"),
        ("0 3 /", "0 3 35 'GENTPJ1' 1 /", "line 5 runs into a GENTPJ1 record"),
        ("'GENCLS' 3", "'GENCLS' 1", "lines 6 and 8 both give inertia_s"),
        (DYR, "99 'GENCLS' 1 4 0 /", "nothing gives"),
    ],
)
def test_a_faulty_dyr_file_is_refused_by_line(tmp_path, old, new, named):
    with pytest.raises(InputError, match=f"grid.dyr, .*{named}"):
        read(tmp_path, "grid.dyr", DYR.replace(old, new))


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        "Fleet\n\nBus;ID;H (s);Droop (%);Turbine lag [ms]\n10;1;5,5;4;7000\n\n20;3;2,5;inf;\n",
        "R\tH\tBUS\tTt\tid\n4 %\t5.5\t10\t7\t\nnone\t2.5\t20.0\tn/a\t3.0\n",
        "bus,id,mbase,H,droop,Tt\n10,1,250,4.4,0.05,7\n20,3,,2.5,off,\n",
    ],
)
def test_a_table_reads_the_same_however_it_is_typed(tmp_path, text):
    dynamics = read(tmp_path, "fleet.csv", text)
    assert_allclose(dynamics.inertia_s, [5.5, nan, 2.5])
    assert_allclose(dynamics.droop, [0.04, nan, inf])
    assert_allclose(dynamics.turbine_lag_s, [7, nan, nan])
    assert np.isnan(dynamics.governor_lag_s).all()


def test_a_row_without_an_id_serves_its_whole_bus_and_the_rest_is_named(tmp_path):
    dynamics = read(tmp_path, "fleet.csv", "name,bus,H,owner\nAsh,20,3,x\nElm,35,4,y\n")
    assert_allclose(dynamics.inertia_s, [nan, 3, 3])
    assert dynamics.notes[:2] == (
        "Columns of fleet.csv not read: name, owner.",
        "Rows that match no rated generator in service are not used: bus 35.",
    )


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("0.04", "4", "line 2, '4' under 'droop'.*0.05 or 5%"),
        ("5.5", "-1", "line 2, '-1' under 'inertia_s'"),
        ("5.5", "high", "line 2, 'high'.*not a number"),
        ("20,3", "20.5,3", "line 3, '20.5'.*not a bus number"),
        ("20,3", "10,", "lines 2 and 3 both give"),
        ("bus,", "node,", "needs a column 'bus'"),
        ("inertia_s", "inertia (kg m2)", "is in 'kgm2'"),
    ],
)
def test_a_faulty_table_is_refused_by_cell(tmp_path, old, new, named):
    with pytest.raises(InputError, match=named):
        read(tmp_path, "fleet.csv", CSV.replace(old, new))


@seeded
@given(
    st.floats(0.1, 99), st.lists(st.sampled_from([" ", ",", " , ", "\n", ",\n", "\t"]), min_size=4)
)
def test_a_record_reads_the_same_however_it_is_spaced(tmp_path_factory, inertia_s, gaps):
    text = "20{}'GENCLS'{}1{}{h!r}{}0/".format(*gaps, h=inertia_s)
    assert read(tmp_path_factory.getbasetemp(), "grid.dyr", text).inertia_s[1] == inertia_s


@seeded
@given(
    st.sampled_from([("grid.dyr", DYR), ("fleet.csv", CSV)]),
    st.floats(0, 1),
    st.integers(0, 9),
    st.text("0123456789.-e,;/%'\"\n\t é", max_size=4),
)
def test_damage_never_crashes(tmp_path_factory, file, share, length, patch):
    name, text = file
    start = int(share * len(text))
    text = text[:start] + patch + text[start + length :]
    try:
        dynamics = read(tmp_path_factory.getbasetemp(), name, text)
    except InputError:
        return
    assert not np.any((dynamics.inertia_s < 0) | (dynamics.droop <= 0))
