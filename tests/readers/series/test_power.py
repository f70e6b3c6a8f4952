"""The right column, in the right unit, or a question."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.series.series import read_series
from wind.made_wind import source

POWER_MW = (30 + 20 * np.sin(np.arange(40))).round(1)
POWERS = {"kW": 1e3, "KW": 1e3, "MW": 1, "GW": 1e-3, "megawatts": 1, "МВт": 1, "万kW": 0.1}
POWERS |= {"MWh/h": 1, "MW平均": 1, "千kW": 1, "ｋＷ": 1e3, "MWmed": 1}
ENERGIES = {"Wh": 1e6, "kWh": 1e3, "kwh": 1e3, "kW h": 1e3, "MW·h": 1, "kW-hr": 1e3, "GWh": 1e-3}
ENERGIES |= {"万kWh": 0.1, "кВт·ч": 1e3, "kilowatt hours": 1e3, "万千瓦时": 0.1}
SHARES = {"pu": 1, "p.u.": 1, "per unit": 1, "%": 100, "percent": 100, "% of 60 MW": 100}


def read(tmp_path, columns, step_s=600, above=(), below=(), **options):
    steps_s = np.broadcast_to(step_s, len(POWER_MW)).cumsum().tolist()
    times = [datetime(2024, 5, 14) + timedelta(seconds=s) for s in steps_s]
    rows = ("\t".join(map(str, row)) for row in zip(times, *columns.values(), strict=True))
    lines = [*above, "\t".join(["time", *columns]), *below, *rows]
    path = tmp_path / "wind.tsv"
    path.write_text("\n".join(lines), encoding="utf-8")
    return read_series(source(path, **options))


@settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
@given(
    unit=st.sampled_from([*POWERS, *ENERGIES, *SHARES]),
    name=st.sampled_from(
        ["Wind ({})", "T01 [{}]", "output_{}", "Éolien, {}", "風力（{}）", "Wind"]
    ),
    step_s=st.sampled_from([60, 300, 900, 3600]),
    rating_mw=st.sampled_from([50, 60, 400]),
)
def test_any_spelling_of_a_unit_gives_the_power(tmp_path, unit, name, step_s, rating_mw):
    scales = POWERS | {key: scale * step_s / 3600 for key, scale in ENERGIES.items()}
    scales |= {key: scale / rating_mw for key, scale in SHARES.items()}
    columns = {name.format(unit): [f"{value:.12f}" for value in POWER_MW * scales[unit]]}
    below = [f"[UTC]\t[{unit}]"] * (name == "Wind")
    series = read(tmp_path, columns, step_s, below=below, rating_mw=rating_mw)
    np.testing.assert_allclose(series.power_mw[:, 0], POWER_MW)
    assert series.notes + series.doubts == ()


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"Wind": [f"{mw / 6:.9f} MWh" for mw in POWER_MW]}, {}),
        ({"Wind": [f"{mw / 2:.2f}%" for mw in POWER_MW]}, {"rating_mw": 200}),
        ({"Wind": POWER_MW / 6}, {"unit": "mwh"}),
        ({"Wind": POWER_MW / 200}, {"unit": "p.u.", "rating_mw": 200}),
        ({"Wind": POWER_MW}, {"above": ["単位[MW平均]"]}),
        ({"Value": POWER_MW / 6, "Unit": ["MWh"] * 40}, {"rating_mw": 60}),
        ({"WINDMWH": POWER_MW / 6}, {}),
        ({"Wind [MWh] original": POWER_MW / 6, "Wind 2 [MW]": 2 * POWER_MW}, {"column": "wind"}),
        ({"Turbine 2 MW (kW)": 1000 * POWER_MW}, {}),
        ({"Wind (MWh)": POWER_MW}, {"unit": "MW", "step_s": 3600}),
    ],
)
def test_other_places_for_the_unit(tmp_path, columns, options):
    np.testing.assert_allclose(read(tmp_path, columns, **options).power_mw[:, 0], POWER_MW)


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        ({"Wind (%)": POWER_MW}, {}, "Give --rating-mw"),
        ({"Wind (MWh)": POWER_MW}, {"unit": "MW"}, "is in MWh, but --unit says MW"),
        ({"Wind": POWER_MW / 100}, {"rating_mw": 100}, "pu or %"),
        ({"Wind (x1000 kW)": POWER_MW}, {}, "Give --unit"),
        ({"Meter (MWh)": POWER_MW.cumsum()}, {}, "running total"),
        ({"Wind (MWh)": POWER_MW}, {"step_s": [3600] * 12 + [900] * 28}, "900 s and others 3600"),
        ({"Wind (MWh)": POWER_MW}, {"step_s": [600, 1200, 1200, 1800] * 10}, "and others 600"),
        ({"Wind speed (m/s)": POWER_MW}, {"rating_mw": 60}, "--column"),
        ({"Wind Onshore [MW]": POWER_MW, "Wind Offshore [MW]": POWER_MW}, {}, "--column"),
    ],
)
def test_what_cannot_be_read_as_power_is_refused(tmp_path, columns, options, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, columns, **options)


@pytest.mark.parametrize(("header", "mark"), [("from,to", ","), ("MTU", " - ")])
def test_energy_of_only_some_intervals_is_refused(tmp_path, header, mark):
    rows = [f"2024-05-14 {h}:00{mark}2024-05-14 {h}:15,{POWER_MW[h]}" for h in range(24)]
    (tmp_path / "wind.csv").write_text("\n".join([f"{header},MWh", *rows]))
    with pytest.raises(InputError, match="900 s in each row, but its rows are 3600 s apart"):
        read_series(source(tmp_path / "wind.csv"))


@pytest.mark.parametrize(
    ("columns", "options", "kind", "words"),
    [
        ({"Load (MW)": POWER_MW}, {}, "doubts", "does not sound like wind power"),
        ({"Energy": POWER_MW}, {}, "doubts", "MW or MWh"),
        ({"Wind (m/s)": POWER_MW}, {"column": "Wind"}, "doubts", "no unit that is read as power"),
        ({"Wind (kW)": POWER_MW}, {}, "doubts", "never exceeds 0.05 MW"),
        ({"Wind": POWER_MW, "Total (MW)": POWER_MW}, {}, "doubts", "--column: Total (MW), Wind"),
        ({"Farm": POWER_MW, "Kulutus (MW)": POWER_MW}, {}, "notes", "give --column"),
        ({"Wind (MW)": POWER_MW / 20}, {}, "notes", "4.2% of the rating"),
        ({"Wind (MW)": 40 + POWER_MW / 5}, {"step_s": 86_400}, "notes", "like a load"),
        ({"Wind (MW)": -POWER_MW}, {}, "notes", "is negative"),
    ],
)
def test_what_may_be_wrong_is_said(tmp_path, columns, options, kind, words):
    series = read(tmp_path, columns, rating_mw=60, **options)
    assert words in " ".join(getattr(series, kind))


@pytest.mark.parametrize(
    "names",
    [
        ["Eolien (MW)", "Consommation (MW)", "Solaire (MW)", "Prévision J-1 (MW)", "Fioul (MW)"],
        ["Wind Onshore [MWh]", "Netzlast [MWh]", "Braunkohle [MWh]"],
        ["風力発電実績", "エリア需要", "太陽光発電実績", "風力出力制御量", "合計"],
        ["ActivePower", "WindSpeed", "ReactivePower", "Power factor", "Energy (kWh)"],
        ["Power (MW)", "Wind", "Rotor"],
        ["Farm_1", "Demand (MW)"],
    ],
)
def test_the_wind_is_found_among_other_columns(tmp_path, names):
    columns = dict.fromkeys(names[::-1], POWER_MW)
    series = read(tmp_path, columns, 3600, rating_mw=60)
    assert (series.settings.column, series.doubts) == ((names[0],), ())
