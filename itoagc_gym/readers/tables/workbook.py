"""One sheet of an Excel workbook as comma-separated text, so that one reader serves both."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from itoagc_gym.common.errors import InputError, some
from itoagc_gym.readers.tables import limits

_ROWS_TO_JUDGE = 50
_FIRST_DAY = datetime.date(1900, 1, 1)


class _Sheet(NamedTuple):
    title: str
    is_visible: bool
    rows: Callable[[], Iterable[Iterable[Any]]]


def xlsx_text(path: Path, data: bytes, sheet: str | None) -> str:
    """The named sheet, or else the only one that holds rows of numbers. A line is a row."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    limits.check_size(path, size, limits.MAX_WORKBOOK_BYTES)
    return _sheet_text(path, _xlsx_sheets(data), sheet)


def xls_text(path: Path, data: bytes, sheet: str | None) -> str:
    """As `xlsx_text`, for the format of Excel 97 to 2003."""
    return _sheet_text(path, _xls_sheets(data), sheet)


def _xlsx_sheets(data: bytes) -> Iterator[_Sheet]:
    import openpyxl

    for page in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        page.reset_dimensions()  # some programs state a wrong size
        rows = partial(page.iter_rows, values_only=True)
        yield _Sheet(page.title, page.sheet_state == "visible", rows)


def _xls_sheets(data: bytes) -> Iterator[_Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            # Without a date it is a clock, which may reach 24:00 or 25:00.
            hours = 24 * int(cell.value + 1e-8) + moment.hour
            return f"{hours}:{moment:%M:%S.%f}" if cell.value < 2 else moment
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer():
            return int(cell.value)
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value  # else it is its code

    def rows(page: Any) -> Iterator[Iterable[Any]]:
        return (map(value, row) for row in page.get_rows())

    for page in book.sheets():
        yield _Sheet(page.name, page.visibility == 0, partial(rows, page))


def _sheet_text(path: Path, sheets: Iterator[_Sheet], name: str | None) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are about styles, which are not read
            for row in _choose(path, list(sheets), name).rows():
                writer.writerow(map(_text, row))
                limits.check_size(path, text.tell())
    except InputError:
        raise
    except Exception as error:  # the libraries pass on whatever their lower layers raise
        raise InputError(
            f"{path} is damaged, protected or no Excel workbook ({error}). "
            "Save it again as .xlsx or CSV."
        ) from error
    return text.getvalue()


def _choose(path: Path, sheets: list[_Sheet], name: str | None) -> _Sheet:
    if name is not None:
        found = [sheet for sheet in sheets if sheet.title.strip().lower() == name.strip().lower()]
    else:
        visible = [sheet for sheet in sheets if sheet.is_visible]
        found = [sheet for sheet in visible if _holds_numbers(sheet)] or visible
    if len(found) != 1:
        problem = "has several sheets with numbers" if name is None else f"has no sheet '{name}'"
        raise InputError(
            f"{path} {problem}. Its sheets are {some(sheet.title for sheet in sheets)}. "
            "Name one with --sheet, or save it alone."
        )
    return found[0]


def _holds_numbers(sheet: _Sheet) -> bool:
    rows = islice(sheet.rows(), _ROWS_TO_JUDGE)
    return any(sum(_text(cell)[:1].isdigit() for cell in row) >= 2 for row in rows)


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime) and cell.date() == _FIRST_DAY:
        return f"{24 + cell.hour}:{cell:%M:%S}"  # a clock of 24:00 is kept as one whole day
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat(timespec="milliseconds")
    if isinstance(cell, datetime.timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float):
        # A trailing zero keeps 1.234 from looking as if its point parted thousands.
        text = repr(cell)
        return text + "0" if text[-4:-3] == "." and text[-3:].isdigit() else text
    return "" if cell is None else " ".join(str(cell).split())
