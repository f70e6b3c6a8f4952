"""A table reads the same whatever it comes in."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pyarrow
import pytest
from pyarrow import parquet

from itoagc_gym.common.errors import InputError, MissingExtraError
from itoagc_gym.readers.tables import limits, stamps
from itoagc_gym.readers.tables.table import open_table

TEXT = b"t,power\n1,987\n2,1.0020\n"
REPORTS = b"""C,NEMP.WORLD,DISPATCHIS,AEMO,PUBLIC,2024/05/14,00:00:08,0000000417,,0000000416
I,DISPATCH,PRICE,5,SETTLEMENTDATE,RUNNO,REGIONID,RRP
D,DISPATCH,PRICE,5,"2024/05/14 00:05:00",1,SA1,88.5
I,DISPATCH,UNIT_SCADA,1,SETTLEMENTDATE,DUID,SCADAVALUE
D,DISPATCH,UNIT_SCADA,1,"2024/05/14 00:05:00",WF1,55
C,"END OF REPORT",6
I,DISPATCH,UNIT_SCADA,1,SETTLEMENTDATE,DUID,SCADAVALUE
D,DISPATCH,UNIT_SCADA,1,"2024/05/14 00:10:00",WF1,56.4
"""


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def workbook():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in (["t", "power"], [1, 987], [2, 1.002]):
        book.active.append(row)
    book.save(data)
    return data.getvalue()


def as_parquet(**columns):
    data = io.BytesIO()
    parquet.write_table(pyarrow.table(columns), data)
    return data.getvalue()


def opened(tmp_path, data, **options):
    (tmp_path / "table").write_bytes(data)
    return open_table(tmp_path / "table", **options)


def numbers(table, name="power"):
    return table.read().numbers(table.find(name)).tolist()


CONTAINERS = {
    "gzip": gzip.compress(TEXT),
    "bzip2": bz2.compress(TEXT),
    "xz": lzma.compress(TEXT),
    "zip": zipped({"a/": "", "a/t.csv": TEXT, "__MACOSX/a/._t.csv": "x", "README.txt": "x"}),
    "zipped workbook": zipped({"t.xlsx": workbook()}),
    "parquet": as_parquet(t=[1, 2], power=[987, 1.002], tags=[["a"], []]),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_a_container_gives_its_table_or_says_that_it_is_damaged(tmp_path, kind):
    data = CONTAINERS[kind]
    assert numbers(opened(tmp_path, data)) == [987, 1.002]
    with pytest.raises(InputError, match="damaged"):
        opened(tmp_path, data[:-30])


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(TEXT * 1000),
        zipped({"t.csv": TEXT * 1000}),
        as_parquet(t=[1] * 5000, power=[2] * 5000),
    ],
    ids=["gzip", "zip", "parquet"],
)
def test_the_size_limit_applies_to_what_is_unpacked(tmp_path, monkeypatch, data):
    monkeypatch.setattr(limits, "MAX_BYTES", 5000)
    assert len(data) < 5000
    with pytest.raises(InputError, match="when unpacked, which is the limit"):
        opened(tmp_path, data)


def test_one_of_several_zipped_files_is_named(tmp_path):
    data = zipped({"north.csv": b"t,power\n1,5\n", "south.csv": TEXT})
    with pytest.raises(InputError, match=r"north\.csv, south\.csv.*--sheet"):
        opened(tmp_path, data)
    assert numbers(opened(tmp_path, data, sheet="south")) == [987, 1.002]


def test_one_of_aemos_reports_is_named_and_keeps_its_lines(tmp_path):
    with pytest.raises(InputError, match=r"PRICE, UNIT_SCADA.*--sheet"):
        opened(tmp_path, REPORTS)
    table = opened(tmp_path, REPORTS, sheet="unit_scada")
    assert numbers(table, "SCADAVALUE") == numbers(table, "column 7") == [55, 56.4]
    assert table.read().lines.tolist() == [5, 8]


def test_parquet_keeps_the_offset_of_a_time_and_the_length_of_a_duration(tmp_path):
    moment = datetime(2024, 10, 27, 2, 30, tzinfo=ZoneInfo("Europe/Berlin"))
    table = opened(tmp_path, as_parquet(t=[moment], lag=[timedelta(seconds=90.5)]))
    day, clock, zone = stamps.split(table.sample(0)[0])
    assert (day, stamps.clock_s(clock), stamps.offset_s(zone)) == ("2024-10-27", 9000, 7200)
    assert numbers(table, "lag") == [90.5]


def test_parquet_names_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(MissingExtraError, match="'parquet' extra"):
        opened(tmp_path, CONTAINERS["parquet"])


@pytest.mark.parametrize(
    ("name", "encoding", "options"),
    [
        ("エリア需要", "cp932", {}),
        ("風力発電実績", "euc_jp", {}),
        ("풍력 발전량", "cp949", {}),
        ("Мощность", "cp1251", {}),
        ("Größe Süd", "cp1252", {}),
        ("Geração eólica", "cp1252", {}),
        ("实际功率", "gbk", {"words": ["功率"]}),
        ("Generacja źródeł", "cp1250", {"words": ["generacja źródeł"]}),
        ("Generacja źródeł", "cp1250", {"encoding": "cp1250"}),
    ],
)
def test_old_code_pages(tmp_path, name, encoding, options):
    assert opened(tmp_path, f"t,{name}\n1,5\n".encode(encoding), **options).names[1] == name


def test_a_name_that_a_case_stored_garbled_still_finds_its_column(tmp_path):
    data, garbled = "t,風力\n1,5\n".encode("cp932"), "風力".encode("cp932").decode("cp1252")
    assert numbers(opened(tmp_path, data, words=[garbled, "風力"]), garbled) == [5]


def test_a_wrong_code_page_names_the_option(tmp_path):
    data = "t,źródeł\n1,5\n".encode("cp1250")
    with pytest.raises(InputError, match="--encoding"):
        opened(tmp_path, data).find("wind")
    with pytest.raises(InputError, match="not text in utf-8"):
        opened(tmp_path, data, encoding="utf-8")
