"""However a file writes its times, and whatever daylight saving does to them, none is lost.

Rows are made at even steps of UTC and written in local time by the standard library. Their power
is their number, so a row that is moved or dropped shows.
"""

import contextlib
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.series.series import read_series
from wind.made_wind import source

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
ODD_CELLS = ["", "x", "0", "1", "24", "25", "48", "0.5", "-3", "2024", "1e30", "2024-05-14", "9:00"]
FRENCH = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."
GERMAN = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember"
CHANGES = [
    ("Europe/Berlin", date(2024, 3, 31)),
    ("Europe/London", date(2024, 10, 27)),
    ("America/Chicago", date(2024, 3, 10)),
    ("America/Chicago", date(2024, 11, 3)),
    ("Australia/Sydney", date(2024, 4, 7)),
    ("Australia/Sydney", date(2024, 10, 6)),
]


def period(t, step):
    """From 1, counted through the local day."""
    return int((t.timestamp() - datetime.combine(t, time(), t.tzinfo).timestamp()) // step) + 1


def end(t, step):
    return datetime.fromtimestamp(t.timestamp() + step, t.tzinfo)


def between(start, mark, stop):
    return lambda t, step: f"{t:{start}}{mark}{end(t, step):{stop}}"


def written(form):
    return lambda t, step: f"{t:{form}}"


DAY, STAMP = "%Y-%m-%d", "%d.%m.%Y %H:%M"
ANY_STEP = [
    ("MTU", between(STAMP, " - ", f"{STAMP} (CET/CEST)")),
    ("MTU", between("%d/%m/%Y %H:%M:%S (%Z)", " - ", "%d/%m/%Y %H:%M:%S (%Z)")),
    ("Zeitraum", between(STAMP, " bis ", "%H:%M")),
    ("interval", between(f"{DAY} %H:%M", "-", "%H:%M")),
    ("interval", between(f"{DAY}T%H:%M%z", "/", f"{DAY}T%H:%M%z")),
    ("interval", between("%b %d %Y %I:%M %p", " to ", "%b %d %Y %I:%M %p")),
    ("interval", written(f"{DAY}T%H:%M%z/PT30M")),
    ("Datum von;Datum bis", between(STAMP, ";", STAMP)),
    ("Datum;Anfang;Ende", between("%d.%m.%Y;%H:%M", ";", "%H:%M")),
    ("Date;Time", between(f"{DAY};%H:%M", " – ", "%H:%M")),
    ("年月日;時間帯", between("%Y/%m/%d;%H:%M", "～", "%H:%M")),
    ("Date;Time", between(f"{DAY};", "", "%H:%M")),  # the start's date, and the end's clock
    ("日時", lambda t, step: f"{t.year}年{t.month}月{t.day}日 {t.hour}時{t.minute}分"),
    ("Date", lambda t, step: f"{t.day} {FRENCH.split()[t.month - 1]} {t:%Y %Hh%M}"),
    ("Zeit", lambda t, step: f"{t.day}. {GERMAN.split()[t.month - 1]} {t:%Y %H:%M} Uhr"),
    ("Datum;Uhrzeit", lambda t, step: f"{t:%d.%m.%Y;%H}{'B' * t.fold}:{t:%M}"),
    ("Year;Month;Day;Hour;Minute", written("%Y;%m;%d;%H;%M")),
    ("Minute;Stunde;Tag;Monat;Jahr", written("%M;%H;%d;%m;%y")),
    ("YY;MM;DD;hh;mm;ss", written("%Y;%m;%d;%H;%M;%S")),
    ("年;月;日;時;分", written("%Y;%m;%d;%H;%M")),
    ("Year;Month;Day;Time", written("%Y;%b;%d;%H:%M")),
    ("Year;DOY;Time", written("%Y;%j;%H%M")),
    ("Settlement Date;Settlement Period", lambda t, step: f"{t:%d/%m/%Y};{period(t, step)}"),
    ("Year;Month;Day;Period", lambda t, step: f"{t:%Y;%m;%d};{period(t, step)}"),
    ("date;slot", lambda t, step: f"{t:%Y%m%d};{period(t, step) - 1}"),
    (
        "Delivery Date;Delivery Hour;Delivery Interval;Repeated Hour Flag",
        lambda t, step: f"{t:%m/%d/%Y};{t.hour + 1};{60 * t.minute // step + 1};{'NY'[t.fold]}",
    ),
]
HOURLY = [
    ("Date;Hour Ending", lambda t, step: f"{t:%m/%d/%Y};{t.hour + 1}"),
    ("Date;HE", lambda t, step: f"{t:%m/%d/%Y};{t.hour + 1:02}{'X' * t.fold}"),
    ("Date;Hour", lambda t, step: f"{t:%m/%d/%Y};HE{t.hour + 1:02}{'*' * t.fold}"),
    ("OPR_DT;OPR_HR", lambda t, step: f"{t:{DAY}};{25 if t.fold else t.hour + 1}"),
    ("DELIVERY_DATE;HOUR_ENDING", lambda t, step: f"{t:%m/%d/%Y};{t.hour + 1:02}:00"),
    ("Hour Ending", lambda t, step: f"{t:%m/%d/%Y} {t.hour + 1:02}:00{' DST' * t.fold}"),
    ("Date/Hour", lambda t, step: f"{t:%m/%d/%Y} {t.hour + 1}"),
    ("Date;Hour", lambda t, step: f"{t:%m/%d/%Y};{t.hour + 1:02}00"),
    ("Date;Hour", written("%m/%d/%Y;%I %p")),
    ("datetime", written("%Y%m%d%H")),
    ("月日;時刻", lambda t, step: f"{t:%Y/%m/%d}" * (t.hour == 0) + f";{t.hour}時"),
    ("Date;Quarter;Hour", lambda t, step: f"{t:{DAY}};{(t.month + 2) // 3};{t.hour}"),
    ("Fecha;Hora", lambda t, step: f"{t:%d/%m/%Y};{period(t, step)}"),
    ("Date;Time", lambda t, step: f"{t:{DAY}};{period(t, step)}:00"),
    ("Date;Hours", lambda t, step: f"{t:%d-%m-%Y};{t:%H} - {(t.hour + 1) % 24:02}"),
]


def moments(zone, middle, step):
    """Three whole local days."""
    first, last = (
        datetime.combine(middle + timedelta(days), time(), ZoneInfo(zone)) for days in (-1, 2)
    )
    seconds = range(int(first.timestamp()), int(last.timestamp()), step)
    return [datetime.fromtimestamp(second, first.tzinfo) for second in seconds]


def read(tmp_path, header, cells, powers=None, order=None, **options):
    powers = range(len(cells)) if powers is None else powers
    lines = [f"{cell};{power}" for cell, power in zip(cells, powers, strict=True)]
    lines = lines if order is None else [lines[row] for row in order]
    path = tmp_path / "wind.csv"
    path.write_text("\n".join([f"{header};Wind (MW)", *lines]), encoding="utf-8")
    return read_series(source(path, **options))


def assert_is_whole(series, count, step):
    np.testing.assert_array_equal(series.power_mw[:, 0], np.arange(count))
    np.testing.assert_array_equal(series.times_s, step * np.arange(count))


@pytest.mark.parametrize(("header", "spell"), ANY_STEP + HOURLY)
@pytest.mark.parametrize("day", [date(2024, 3, 31), date(2024, 10, 27)], ids=["23 h", "25 h"])
def test_each_form_runs_through_both_changes_of_the_clock(tmp_path, header, spell, day):
    step = 3600 if (header, spell) in HOURLY else 1800
    cells = [spell(t, step) for t in moments("Europe/Berlin", day, step)]
    series = read(tmp_path, header, cells)
    assert_is_whole(series, len(cells), step)
    # A case file stores what was found, and must read the same.
    assert_is_whole(read_series(series.settings), len(cells), step)


@settings(seeded, max_examples=40)
@given(
    form=st.sampled_from(ANY_STEP[1:] + HOURLY),
    step=st.sampled_from([900, 1800, 3600]),
    when=st.sampled_from(CHANGES)
    | st.tuples(st.just("Asia/Tokyo"), st.dates(date(1995, 1, 1), date(2040, 1, 1))),
    way=st.sampled_from([1, -1]),
    names_the_zone=st.booleans(),
)
def test_any_form_on_any_day_in_either_direction(tmp_path, form, step, when, way, names_the_zone):
    assume(way == 1 or form[0] != "月日;時刻")  # its date stands in each day's first row alone
    (header, spell), step = form, 3600 if form in HOURLY else step
    cells = [spell(t, step) for t in moments(*when, step)]
    zone = when[0] if names_the_zone else None
    series = read(tmp_path, header, cells, order=range(len(cells))[::way], timezone=zone)
    assert_is_whole(series, len(cells), step)


def test_the_skipped_hour_may_be_listed_with_no_values(tmp_path):
    starts = [datetime(2024, 3, 31) + timedelta(minutes=15 * i) for i in range(96)]
    cells = [f"{t:{STAMP}} - {t + timedelta(minutes=15):{STAMP}} (CET/CEST)" for t in starts]
    series = read(tmp_path, "MTU", cells, [*range(8), *[""] * 4, *range(8, 92)])
    assert_is_whole(series, 92, 900)


def test_the_repeated_hour_may_be_sorted_by_the_clock(tmp_path):
    cells = [f"{t:{DAY} %H:%M}" for t in moments("Europe/Berlin", date(2024, 10, 27), 900)]
    series = read(tmp_path, "time", cells, order=np.argsort(cells, kind="stable"))
    assert_is_whole(series, len(cells), 900)


@pytest.mark.parametrize("day", [date(2024, 3, 31), date(2024, 10, 27)])
def test_numbered_periods_may_come_in_any_order(tmp_path, day):
    cells = [f"{t:{DAY}};{period(t, 1800)}" for t in moments("Europe/London", day, 1800)]
    order = np.random.default_rng(0).permutation(len(cells))
    assert_is_whole(read(tmp_path, "Date;SP", cells, order=order), len(cells), 1800)


@pytest.mark.parametrize(
    ("header", "form", "options", "gaps"),
    [
        ("time", f"{DAY} %H:%M", {}, 0),
        ("time", f"{DAY} %H:%M", {"timezone": "Europe/Berlin"}, 1),
        ("time", f"{DAY} %H:%M", {"timezone": "utc"}, 1),
        ("time", f"{DAY}T%H:%MZ", {}, 1),
        ("utc_timestamp", f"{DAY} %H:%M", {}, 1),
    ],
)
def test_the_zone_tells_a_lost_hour_from_a_change(tmp_path, header, form, options, gaps):
    times = moments("UTC", date(2024, 3, 17), 3600)
    times.remove(datetime(2024, 3, 17, 2, tzinfo=UTC))
    series = read(tmp_path, header, [f"{t:{form}}" for t in times], **options)
    assert series.gaps.sum() == gaps
    assert any("--timezone" in note for note in series.notes) == (gaps == 0)


def test_a_day_may_run_from_after_hour_0_to_hour_24(tmp_path):
    ends = [(day, *divmod(30 * half, 60)) for day in (14, 15) for half in range(1, 49)][:70]
    cells = [f"2024;5;{day};{hour};{minute}" for day, hour, minute in ends]
    assert_is_whole(read(tmp_path, "Year;Month;Day;Hour;Minute", cells), 70, 1800)


def test_a_named_count_is_the_whole_time_even_beside_a_date(tmp_path):
    cells = [f"2024-05-{14 + row // 24};{3600 * row}" for row in range(48)]
    assert_is_whole(read(tmp_path, "Date;Time", cells, time="Time"), 48, 3600)


def test_periods_that_fill_no_day_need_their_length(tmp_path):
    cells = [f"2024-05-14;{number}" for number in range(1, 38)]
    with pytest.raises(InputError, match=r"from 1 to 37.*--period-s"):
        read(tmp_path, "Date;Period", cells)
    assert_is_whole(read(tmp_path, "Date;Period", cells, period_s=900), 37, 900)


def test_columns_of_unknown_names_are_taken_in_the_order_given(tmp_path):
    cells = [f"{t:%H;%d;%m;%Y}" for t in moments("UTC", date(2024, 5, 31), 3600)]
    header = "tunti;päivä;kuukausi;vuosi"
    with pytest.raises(InputError, match="--time, once for each"):
        read(tmp_path, header, cells)
    assert_is_whole(read(tmp_path, header, cells, time=header.split(";")[::-1]), 72, 3600)


def test_the_time_of_publishing_is_not_the_time(tmp_path):
    times = moments("UTC", date(2024, 5, 14), 1800)
    cells = [f"{t:{DAY}}T23:59:00Z;{t:{DAY}T%H:%M}:00Z" for t in times]
    assert_is_whole(read(tmp_path, "publishTime;startTime", cells), len(cells), 1800)


def test_nor_is_the_time_of_a_change_where_the_first_rows_are_all_of_one_midnight(tmp_path):
    rows = [
        (t, unit)
        for t in moments("UTC", date(2024, 5, 14), 7200)
        for unit in range(310 if t.hour == 0 else 1)
    ]
    cells = [f"{t:{DAY} %H:%M};U{unit};{t:{DAY}} 23:59" for t, unit in rows]
    powers = [(t.day - 13) * 12 + t.hour // 2 for t, _ in rows]
    series = read(tmp_path, "SETTLEMENTDATE;DUID;LASTCHANGED", cells, powers, where={"DUID": "U0"})
    assert_is_whole(series, 36, 7200)


@settings(seeded, max_examples=100)
@given(
    header=st.sampled_from(["Date;Hour;Interval", "Year;DOY;Period", "Date;Time;x", "a;b;c"]),
    pools=st.tuples(*[st.lists(st.sampled_from(ODD_CELLS), min_size=1, max_size=4)] * 3),
    named=st.integers(0, 3),
)
def test_any_cells_give_times_or_a_refusal(tmp_path, header, pools, named):
    cells = [";".join(pool[row % len(pool)] for pool in pools) for row in range(24)]
    with contextlib.suppress(InputError):
        series = read(tmp_path, header, cells, time=header.split(";")[:named], column="Wind")
        assert np.all(np.diff(series.times_s) > 0)


def test_a_column_for_each_time_of_day_is_refused(tmp_path):
    header = ";".join(["Date", *(f"{hour}:00" for hour in range(24))])
    cells = [f"2024-05-{day};" + ";".join(["5"] * 24) for day in range(1, 31)]
    with pytest.raises(InputError, match="a row for each time"):
        read(tmp_path, header, cells)
