"""From a table to power against time."""

import contextlib
import random
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import openpyxl
import pytest

from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.series.deviation import read_deviation
from itoagc_gym.readers.series.series import read_series
from wind.made_wind import save, source

COUNT = 60
POWER = (1200 + 300 * np.sin(np.arange(COUNT))).round(1)
SECONDS = 600.0 * np.arange(COUNT)
TIMES = [datetime(2024, 3, 4, 20) + timedelta(seconds=s) for s in SECONDS]


def serial(time):
    return (time - datetime(1899, 12, 30)) / timedelta(days=1)


def read(tmp_path, columns, **settings):
    return read_series(source(save(tmp_path / "wind.csv", **columns), **settings))


def assert_is_clean(series, dropped=None):
    np.testing.assert_allclose(series.times_s, SECONDS, atol=2e-3)
    np.testing.assert_allclose(series.power_mw[:, 0], POWER / 1000)
    assert series.dropped == (dropped or {})


@pytest.mark.parametrize(
    "spell",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y/%m/%d %H:%M +01:00",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M:%S %p",
        "%y-%m-%d %H:%M",
        "%d.%m.%Y %H.%M.%S",
        "%d-%b-%Y %H:%M CET",
        '"%B %d, %Y %I:%M %p"',
        "%a %b %d %H:%M:%S %Y",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%S",
        "%H:%M:%S",
        lambda time: str(time).removesuffix(" 00:00:00"),
        serial,
        lambda time: time.replace(tzinfo=UTC).timestamp(),
        lambda time: int(time.replace(tzinfo=UTC).timestamp() * 1000),
        lambda time: (time - TIMES[0]).seconds,
    ],
)
def test_spellings_of_time(tmp_path, spell):
    times = [time.strftime(spell) if isinstance(spell, str) else spell(time) for time in TIMES]
    assert_is_clean(read(tmp_path, {"Time": times, "power_kW": POWER}))


@pytest.mark.parametrize("are_serials", [False, True])
def test_date_and_clock_in_two_columns(tmp_path, are_serials):
    dates = [int(serial(time)) if are_serials else f"{time:%m-%d-%Y}" for time in TIMES]
    clocks = [serial(time) % 1 if are_serials else f"{time:%H:%M}" for time in TIMES]
    assert_is_clean(read(tmp_path, {"DATE": dates, "TIME": clocks, "Output (kW)": POWER}))


def test_a_workbook_with_date_and_clock_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Day", "Hour", "kW"])
    for time, power in zip(TIMES, POWER.tolist(), strict=True):
        book.active.append([time.date(), time.time(), power])
    book.save(tmp_path / "wind.xlsx")
    assert_is_clean(read_series(source(tmp_path / "wind.xlsx")))


def test_counts_take_their_unit_from_the_name(tmp_path):
    assert_is_clean(read(tmp_path, {"time (min)": SECONDS / 60, "kW": POWER}))


@pytest.mark.parametrize("has_offsets", [False, True])
@pytest.mark.parametrize(("day", "before", "after"), [((3, 31), 1, 2), ((10, 27), 2, 1)])
@pytest.mark.parametrize("way", [1, -1])
def test_clock_changes(tmp_path, has_offsets, day, before, after, way):
    change = datetime(2024, *day, 1, tzinfo=UTC)
    moments = [change + timedelta(seconds=s - 18_000) for s in SECONDS]
    local = [
        t.astimezone(timezone(timedelta(hours=before if t < change else after))) for t in moments
    ]
    times = [str(time)[: None if has_offsets else -6] for time in local]
    assert_is_clean(read(tmp_path, {"time": times[::way], "kW": POWER[::way]}))


def test_an_hour_missing_on_another_night_stays_a_gap(tmp_path):
    times = [time + timedelta(hours=time.day == 5 and time.hour >= 2) for time in TIMES]
    assert read(tmp_path, {"time": times, "kW": POWER}).gaps.sum() == 1


def test_every_row_left_out_is_counted_by_its_reason(tmp_path):
    faults = [-99.99, -9999, 99999, "", "NaN", "I/O Timeout", 7e5, 500, 600]
    later = [40_000 + 600 * i for i in range(len(faults) - 1)]
    times = np.array([*SECONDS, *later, later[-1], SECONDS[3], "soon"], dtype=object)
    power = np.array([*POWER, *faults, POWER[3], 100], dtype=object)
    order = np.random.default_rng(0).permutation(len(times))
    assert_is_clean(
        read(tmp_path, {"t": times[order], "kW": power[order]}),
        {
            "unreadable time": 1,
            "missing value": 5,
            "not a number": 1,
            "implausible value": 1,
            "conflicting duplicate": 2,
            "duplicate": 1,
        },
    )


def test_a_fair_reading_of_999_is_kept_unless_it_is_named_a_code(tmp_path):
    columns = {"t": SECONDS, "kW": np.r_[999, POWER[1:]]}
    assert read(tmp_path, columns).power_mw[0, 0] == 0.999
    assert read(tmp_path, columns, missing=999).dropped == {"missing value": 1}


@pytest.mark.parametrize(("value", "dropped"), [(-1000, 5), (8888, 5), (0, 0)])
def test_a_loggers_own_code_is_told_from_a_trip(tmp_path, value, dropped):
    assert (
        len(read(tmp_path, {"t": SECONDS, "kW": np.r_[[value] * 5, POWER[5:]]})) == COUNT - dropped
    )


def test_where_chooses_one_plant_of_several(tmp_path):
    columns = {
        "Turbine": ["T1", "T2"] * COUNT,
        "t": np.repeat(SECONDS, 2),
        "kW": np.column_stack([POWER + 5, POWER]).ravel(),
    }
    assert_is_clean(read(tmp_path, columns, where={"turbine": "t2"}), {"not selected": COUNT})
    with pytest.raises(InputError, match=r"lines 2 and 3 .* --where"):
        read(tmp_path, columns)
    with pytest.raises(InputError, match="one of: T1, T2"):
        read(tmp_path, columns, where={"turbine": "T3"})


TWO_DAYS = [f"0{1 + i // 30}/06/2024 10:{i % 30:02}" for i in range(COUNT)]


@pytest.mark.parametrize(
    ("columns", "option", "settled", "last_s"),
    [
        ({"t": SECONDS, "power": POWER}, "--unit", {"unit": "kw"}, SECONDS[-1]),
        ({"t": SECONDS, "power": POWER}, "--unit", {"rating_mw": 2}, SECONDS[-1]),
        (
            {"t": SECONDS, "A kW": POWER, "B kW": -POWER},
            "--column",
            {"column": "a_kw"},
            SECONDS[-1],
        ),
        ({"x": SECONDS, "kW": POWER}, "--time", {"time": "x"}, SECONDS[-1]),
        ({"t": TWO_DAYS, "kW": POWER}, "--dates", {"dates": "day-first"}, 86_400 + 29 * 60),
        ({"t": 45e3 + SECONDS / 3e4, "kW": POWER}, "--time-unit", {"time_unit": "s"}, 59 * 0.02),
    ],
)
def test_what_is_ambiguous_names_its_option(tmp_path, columns, option, settled, last_s):
    with pytest.raises(InputError, match=option):
        read(tmp_path, columns)
    series = read(tmp_path, columns, **settled)
    np.testing.assert_allclose(series.power_mw[:, 0], POWER / 1000)
    assert series.times_s[-1] == pytest.approx(last_s)


@pytest.mark.parametrize(
    ("columns", "settings", "cause"),
    [
        ({"t": SECONDS, "kW": POWER}, {"unit": "MW"}, "is in kW, but --unit says MW"),
        ({"t": SECONDS, "p": POWER}, {"unit": "MW", "rating_mw": 2}, "beyond the rating"),
        ({"t": SECONDS, "kW": 0 * POWER}, {}, "never changes"),
        ({"t": SECONDS[:5], "kW": POWER[:5]}, {}, "leaves 5 usable rows"),
        ({"t": ["13/01/2024 1:00", "01/14/2024 1:00"] * 30, "kW": POWER}, {}, "the same way"),
    ],
)
def test_refusals_name_the_cause(tmp_path, columns, settings, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, columns, **settings)


def test_a_damaged_file_is_refused_or_keeps_its_sound_rows(tmp_path):
    path = save(tmp_path / "wind.csv", time=TIMES, kW=POWER)
    clean, rng, accepted = path.read_text(), random.Random(0), 0
    for _ in range(150):
        at = rng.randrange(len(clean))
        damage = "".join(rng.choices('09,;.:-" \n\teT\0', k=rng.randrange(4)))
        path.write_text(clean[:at] + damage + clean[at + rng.randrange(3) :])
        with contextlib.suppress(InputError):
            series = read_deviation(source(path)).series
            accepted += 1
            assert np.isin(POWER, (1000 * series.power_mw).round(1)).sum() >= COUNT - 2
            assert series.interval_s == 600
    assert accepted > 75
