"""Small synthetic files, laid out as operators publish theirs. All hold the same 96 values."""

import json
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from itoagc_experiments.cli import app
from itoagc_gym import InputError, InputWarning, load_case

INPUTS = Path(__file__).parents[2] / "readers/series/inputs"
AEMO = "--where DUID=WF1 --column SCADAVALUE --rating-mw 100"
SPREAD_MW = 4.029


def run(command):
    file, *options = shlex.split(command)
    arguments = ["fit-wind", str(INPUTS / file), *options]
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


@pytest.mark.parametrize(
    ("command", "column", "unit", "interval_s", "spread_mw"),
    [
        ("ref_300.csv", "power_mw", "MW", 300, SPREAD_MW),
        ("ref_600.csv", "power_mw", "MW", 600, SPREAD_MW),
        ("ref_900.csv", "power_mw", "MW", 900, SPREAD_MW),
        ("energy_kwh.csv --rating-mw 100", "net_energy_kwh", "kWh", 600, SPREAD_MW),
        (
            "energy_mwh.csv --rating-mw 100 --column 'Wind Onshore'",
            *("Wind Onshore [MWh]", "MWh", 900, SPREAD_MW),
        ),
        ("per_unit.csv --rating-mw 3.6", "Power (p.u.)", "pu", 600, 0.145),
        ("percent.csv --rating-mw 400", "Power (%)", "%", 600, 16.12),
        ("wrong_column.csv --rating-mw 1000", "Wind", "MW", 600, SPREAD_MW),
        (f"aemo_mms.csv {AEMO}", "SCADAVALUE", "MW", 300, SPREAD_MW),
        (f"aemo_no_title.csv {AEMO}", "SCADAVALUE", "MW", 300, SPREAD_MW),
        ("one_csv.zip", "power_mw", "MW", 600, SPREAD_MW),
        ("entsoe_interval.csv", "Wind Onshore - Actual Aggregated [MW]", "MW", 900, SPREAD_MW),
        ("split_date.csv", "power (MW)", "MW", 300, SPREAD_MW),
        ("period.csv --column Farm_1 --unit MW", "Farm_1", "MW", 1800, SPREAD_MW),
        ("hour_ending.csv", "Wind (MW)", "MW", 3600, SPREAD_MW),
        ("shift_jis.csv --column 風力発電実績 --unit MW", "風力発電実績", "MW", 1800, SPREAD_MW),
        ("shift_jis.csv --encoding shift_jis --unit MW", "風力発電実績", "MW", 1800, SPREAD_MW),
        ("old.xls", "Power (MW)", "MW", 900, SPREAD_MW),
    ],
)
def test_each_file_gives_its_right_value(command, column, unit, interval_s, spread_mw):
    fit = json.loads(run(f"{command} --json --law gaussian"))
    assert (fit["column"], fit["unit"], fit["interval_s"]) == (column, unit, interval_s)
    assert (fit["rows_used"], fit["gaps"]) == (96, 0)
    assert fit["std_mw"] == pytest.approx(spread_mw, rel=5e-4)


def test_the_text_and_the_replaying_case_say_what_was_read(tmp_path):
    out = tmp_path / "site.toml"
    said = "net_energy_kwh, in kWh for each 600 s"
    assert said in run(f"energy_kwh.csv --rating-mw 100 --replay --out '{out}'")
    with pytest.warns(InputWarning) as warnings:
        case = load_case(out)
    assert any(f"{said}, with samples 600 s apart" in str(each.message) for each in warnings)
    assert 100 * case.farms.recording.per_unit.std() == pytest.approx(SPREAD_MW, rel=5e-4)


@pytest.mark.filterwarnings("ignore::itoagc_gym.InputWarning")
def test_a_guess_stops_a_fit_and_only_warns_in_a_stored_case(tmp_path):
    path = tmp_path / "wind.csv"
    path.write_bytes((INPUTS / "per_unit.csv").read_bytes().replace(b" (p.u.)", b""))
    with pytest.raises(InputError, match=r"could be MW or pu\. Give --unit"):
        run(f"'{path}' --rating-mw 3.6")
    case = load_case("ieee118", wind={"replay": {"file": str(path), "rating_mw": 3.6}})
    assert any("could be MW or pu" in note for note in case.notes)
