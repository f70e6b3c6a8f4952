"""One sheet of an Excel workbook as comma-separated text, so that one reader serves both."""

import csv
import datetime
import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from itoagc_gym.common.errors import InputError, some

MAX_UNPACKED_BYTES = 500_000_000
_ROWS_TO_JUDGE = 50


def sheet_text(path: Path, sheet: str | None) -> str:
    """The named sheet, or else the only one that holds rows of numbers. A line is a row."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path} unpacks to {size / 1e6:,.0f} MB, and the limit is "
                f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB. Save the columns that you need as CSV."
            )
        with path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are about styles, which are not read
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            page = _choose(path, book.worksheets, sheet)
            page.reset_dimensions()  # some programs state a wrong size
            text = io.StringIO()
            rows = (map(_text, row) for row in page.iter_rows(values_only=True))
            csv.writer(text, lineterminator="\n").writerows(rows)
            return text.getvalue()
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise
        raise InputError(
            f"{path} is damaged or is not an .xlsx workbook ({error}). Save it again, or as CSV."
        ) from error


def _choose(path: Path, pages: list[Any], sheet: str | None) -> Any:
    if sheet is not None:
        found = [page for page in pages if page.title.strip().lower() == sheet.strip().lower()]
    else:
        visible = [page for page in pages if page.sheet_state == "visible"]
        found = [page for page in visible if _holds_numbers(page)] or visible
    if len(found) != 1:
        problem = "has several sheets with numbers" if sheet is None else f"has no sheet '{sheet}'"
        raise InputError(
            f"{path} {problem}. Its sheets are {some(page.title for page in pages)}. "
            "Name one with --sheet, or save it alone."
        )
    return found[0]


def _holds_numbers(page: Any) -> bool:
    page.reset_dimensions()
    rows = page.iter_rows(max_row=_ROWS_TO_JUDGE, values_only=True)
    return any(sum(_text(cell)[:1].isdigit() for cell in row) >= 2 for row in rows)


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat(timespec="milliseconds")
    if isinstance(cell, datetime.timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float):
        # A trailing zero keeps 1.234 from looking as if its point parted thousands.
        text = repr(cell)
        return text + "0" if text[-4:-3] == "." and text[-3:].isdigit() else text
    return "" if cell is None else " ".join(str(cell).split())
