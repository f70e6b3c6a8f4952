"""A table reads the same however it was saved, or is refused with the cause."""

import contextlib

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.tables import limits
from itoagc_gym.readers.tables.table import open_table

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=120,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)


def read(tmp_path, text, column="power", **options):
    path = tmp_path / "table.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    table = open_table(path, **options)
    rows = table.read()
    return rows.numbers(table.find(column)).tolist(), rows


@pytest.mark.parametrize(
    ("text", "skipped"),
    [
        ("t,power\n1,1200.5\n2,-3\n", {}),
        ("t;POWER [kW]\n1;1.200,5\n2;−3\n", {}),
        ("t,power\n1,１２００．５\n2,－３\n", {}),
        ('t,Power\n1,"1,200.5"\n2,(3)\n', {}),
        ("t\t power \n1\t1 200,5\n\n\t\n2\t-3", {}),
        ("  t   power\n  1  1200.5\n  2    -3\n", {}),
        ("t,area,power\n1:00 - 2:00,BZN|DE,1200.5\n2:00 - 3:00,BZN|DE,-3\n", {}),
        ("# t,power\n1,1200.5\n# restarted\n2,-3\n", {"comment": 1}),
        ("Farm, north\nRated,2000\n\nt,power\ns,kW\n0:01,1200.5\n0:02,-3\n", {"title": 2}),
        ("1,1200.5\nt,power\n2,-3\nt,power\n", {"repeated header": 2}),
        ("unit,t,power\nA,1,1200.5\nB,2,-3\nTotal,3,1197.5\nThe end\n", {"footer": 2}),
        ('t,"power\n(kW)",note\n1,1200.5,"iced,\nthen clear"\n2,-3\n', {}),
    ],
)
def test_layouts(tmp_path, text, skipped):
    values, rows = read(tmp_path, text)
    assert values == [1200.5, -3]
    assert rows.skipped == skipped


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows of numbers"),
        ("t,power\n1,12,5\n2,13,5\n", "line 2 does not have the 2 cells"),
        ('t,power\n1,"12\n2,13\n3,14\n', "line 2 opens a quote"),
        ("t;power\n1;1.234\n2;2.345\n", "line 2.*--decimal"),
        ("t,power\n1,987\n2,1.002\n", "line 3.*--decimal"),
        ("t;power\n1;1,5\n2;2.5\n", "decimal comma.*decimal point"),
        ("t,power\n1,5\n2,five\n", "line 3, 'five' under 'power' is not a number"),
        ("t,Power,POWER\n1,5,6\n", "columns 2, 3"),
        ("t,powre\n1,5\n", "Did you mean 'powre'"),
        (b"\xd0\xcf\x11\xe0 and so on", "damaged, protected"),
        (b"PK\x03\x04 and so on", "damaged"),
    ],
)
def test_refusals_name_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_an_open_decimal_mark_is_settled_by_the_option_or_by_another_column(tmp_path):
    assert read(tmp_path, "t;power\n1;1.234\n", decimal="comma")[0] == [1234]
    assert read(tmp_path, "t;power\n0,5;1.234\n")[0] == [1234]
    assert read(tmp_path, "t;power\n0.5;1.234\n")[0] == [1.234]


def test_a_last_row_that_was_cut_off_is_left_out(tmp_path):
    values, rows = read(tmp_path, "t,power,speed\n" + "1,250,9\n" * 30 + "2,2")
    assert values == [250] * 30
    assert rows.skipped == {"cut off": 1}


def test_a_workbook_gives_its_only_sheet_of_numbers_or_the_named_one(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Read me first"])
    north = book.create_sheet("North")
    for row in (["Title"], [], ["t", "power"], [1, 987], [2, 1.002]):
        north.append(row)
    book.save(path)
    rows = open_table(path).read()
    assert (rows.numbers(1).tolist(), rows.lines.tolist()) == ([987, 1.002], [4, 5])

    book.create_sheet("South").append([1, 7])
    book.save(path)
    with pytest.raises(InputError, match=r"North, South.*--sheet"):
        open_table(path)
    assert open_table(path, sheet="south").read().numbers(1).tolist() == [7]


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_BYTES"])
def test_size_limits_are_enforced(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match="limit"):
        read(tmp_path, "t,power\n" + "1,2\n" * 4)


@seeded
@given(
    cents=st.lists(st.integers(-(10**9), 10**9), min_size=3, max_size=30),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([".", ",", ".,", ",.", ",\u00a0", ".'"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], ["Süd; 2024, final"], ["Report", ""]]),
    extra=st.sampled_from(["", "header", "# note"]),
)
def test_any_spelling_gives_the_numbers(
    tmp_path, cents, delimiter, marks, encoding, newline, title, extra
):
    def spelt(value):
        text = f"{value / 100:,.2f}".translate({ord("."): marks[0], ord(","): marks[1:]})
        return f'"{text}"' if delimiter in text else text

    header = f"Zähler{delimiter} Power "
    lines = [f"{row}{delimiter}{spelt(value)}" for row, value in enumerate(cents)]
    lines.insert(2, header if extra == "header" else extra)
    text = newline.join([*title, header, *lines])
    assert read(tmp_path, text.encode(encoding))[0] == [value / 100 for value in cents]


@seeded
@given(st.binary(max_size=80) | st.text('01.,;\t\n "#-e:t', max_size=80).map(str.encode))
def test_any_bytes_give_a_table_or_a_refusal(tmp_path, data):
    path = tmp_path / "noise.csv"
    path.write_bytes(data)
    with contextlib.suppress(InputError):
        table = open_table(path)
        rows = table.read()
        for column in range(len(table.names)):
            values = rows.numbers(column, strict=False)
            assert len(values) == len(rows)
            assert not np.isinf(values).any()
