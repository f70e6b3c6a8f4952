"""Read a table as people save it: CSV, TSV or xlsx, with titles, repeated headers and footers.

table = open_table(path)
bus = table.find("bus")            # or table.match("bus", "bus number"), which may give None
rows = table.read()                # or only some columns, to spare memory
rows.numbers(bus), rows.texts(bus), rows.lines, rows.skipped
"""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from itoagc_gym.common.arrays import Bools, Floats, Ints
from itoagc_gym.common.errors import InputError, some
from itoagc_gym.readers.tables import numerals
from itoagc_gym.readers.tables.layout import Layout, Row, find_layout, is_value, records
from itoagc_gym.readers.tables.workbook import sheet_text
from itoagc_gym.readers.text import read_text

MAX_BYTES = 250_000_000
MAX_ROWS = 3_000_000

_GARBLED_SHARE = 0.001
_LONG_ROWS = 20
_SUMMARY = re.compile(r"(?:grand |sub)?totals?\b|(?:sum|summe|average|mean)\b", re.IGNORECASE)
_BLANKS = {"", "-", "--", "---", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none"}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or protected Excel workbook",
    b"\x1f\x8b": "compressed",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "an HDF5 file",
    b"%PDF": "a PDF",
}


def name_key(name: str) -> str:
    """What is left of a name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def without_unit(name: str) -> str:
    """'Power' for 'Power (kW)' or 'Power [kW]'."""
    return re.sub(r"\s*[\[(].*[\])]\s*$", "", name)


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


@dataclass(frozen=True, eq=False)
class Table:
    """A file whose layout is known. Columns go by their position, from zero."""

    path: Path
    names: tuple[str, ...]
    layout: Layout
    text: str
    decimal: numerals.Decimal | None

    def unit(self, column: int) -> str:
        """The column's cell in the row of units under the header, or ''."""
        return _cell(self.layout.units, column)

    def sample(self, column: int) -> list[str]:
        """The cells of the first rows that are not blank."""
        return [cell for row in self.layout.head if not is_blank(cell := _cell(row, column))]

    def match(self, *names: str) -> int | None:
        """The column with one of these names, whatever its case, spaces and unit in brackets."""
        for spell in (str.strip, name_key, lambda name: name_key(without_unit(name))):
            wanted = {name.strip() if spell is str.strip else name_key(name) for name in names}
            found = [i for i, name in enumerate(self.names) if spell(name) in wanted - {""}]
            if len(found) > 1:
                raise InputError(
                    f"In {self.path}, columns {some(i + 1 for i in found)} all answer to "
                    f"'{names[0]}'. Rename all but one."
                )
            if found:
                return found[0]
        return None

    def find(self, name: str) -> int:
        """As `match`, but the column must be there."""
        column = self.match(name)
        if column is None:
            lowered = {known.lower(): known for known in self.names}
            near = difflib.get_close_matches(name.lower(), lowered, n=1)
            hint = f" Did you mean '{lowered[near[0]]}'?" if near else ""
            raise InputError(
                f"{self.path} has no column '{name}'.{hint} Its columns: {some(self.names, 60)}."
            )
        return column

    def read(self, columns: Iterable[int] | None = None) -> "Rows":
        """The rows of data, with the cells of these columns or else of all."""
        try:
            return _read(self, range(len(self.names)) if columns is None else columns)
        except InputError as error:
            raise InputError(f"In {self.path}, {error}") from None


@dataclass(frozen=True, eq=False)
class Rows:
    table: Table
    lines: Ints
    """Each row's line in the file, from one."""
    cells: dict[int, list[str]]
    skipped: dict[str, int]
    """How many lines held something other than a row of data, by reason."""

    def __len__(self) -> int:
        return len(self.lines)

    def texts(self, column: int) -> list[str]:
        return self.cells[column]

    def only(self, keep: Bools) -> "Rows":
        rows = np.flatnonzero(keep).tolist()
        cells = {column: [texts[row] for row in rows] for column, texts in self.cells.items()}
        return replace(self, lines=self.lines[keep], cells=cells)

    def numbers(self, column: int, *, strict: bool = True) -> Floats:
        """The column's values, NaN where blank. Other text is an error, or NaN if not `strict`."""
        texts = self.cells[column]
        cells = [numerals.tidy(text) for text in texts]
        values = numerals.parse(cells, self.table.decimal or self._decimal(column, cells))
        for row in np.flatnonzero(np.isnan(values)) if strict else ():
            if not is_blank(texts[row]):
                raise InputError(f"{self.place(row, column)} is not a number. Mend or empty it.")
        return values

    def place(self, row: int | np.integer, column: int) -> str:
        """The start of a sentence about one cell."""
        return (
            f"In {self.table.path}, line {self.lines[row]}, '{self.cells[column][row][:60]}' "
            f"under '{self.table.names[column]}'"
        )

    def _decimal(self, column: int, cells: list[str]) -> numerals.Decimal:
        layout = self.table.layout
        proofs = numerals.proofs(cells)
        if len(proofs) > 1:
            raise InputError(
                f"{self.place(cells.index(proofs['comma']), column)} has a decimal comma, but "
                f"'{proofs['point']}' in that column has a decimal point. Use one throughout."
            )
        proofs = proofs or numerals.proofs(numerals.tidy(c) for row in layout.head for c in row)
        if len(proofs) == 1:
            return next(iter(proofs))
        usual: numerals.Decimal = "comma" if layout.delimiter == ";" else "point"
        if (cell := numerals.doubtful(cells, usual)) is not None:
            raise InputError(
                f"{self.place(cells.index(cell), column)} could have a decimal mark or a mark "
                "between thousands. Save the numbers without marks between thousands and with "
                "four decimals or, for wind, give --decimal point or --decimal comma."
            )
        return usual


def open_table(
    path: Path, *, sheet: str | None = None, decimal: numerals.Decimal | None = None
) -> Table:
    is_workbook = _signature(path).startswith(b"PK\x03\x04")
    if sheet is not None and not is_workbook:
        raise InputError(f"{path} is not a workbook, so it has no sheet '{sheet}'. Leave that out.")
    text = sheet_text(path, sheet) if is_workbook else read_text(path)
    try:
        layout = find_layout(text, "," if is_workbook else None)
    except InputError as error:
        raise InputError(f"In {path}, {error}") from None
    header = layout.header or [""] * max(map(len, layout.head))
    names = [" ".join(name.lstrip("#").split()) or name for name in header]
    numbered = tuple(name or f"column {i + 1}" for i, name in enumerate(names))
    return Table(path, numbered, layout, text, decimal)


def _signature(path: Path) -> bytes:
    """The first bytes of a file that is neither too large nor of a kind that is not read."""
    try:
        size = path.stat().st_size
        with path.open("rb") as stream:
            start = stream.read(4)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if size > MAX_BYTES:
        raise InputError(
            f"{path} has {size / 1e6:,.0f} MB, and the limit is {MAX_BYTES / 1e6:,.0f} MB. "
            "Save only the columns and the period that you need."
        )
    for mark, kind in _OTHER_FORMATS.items():
        if start.startswith(mark):
            raise InputError(f"{path} is {kind}. Save it as plain CSV or .xlsx.")
    return start


def _read(table: Table, columns: Iterable[int]) -> Rows:
    layout, width, anchor = table.layout, len(table.names), table.layout.anchor
    cells: dict[int, list[str]] = {column: [] for column in columns}
    lines: list[int] = []
    garbled: list[int] = []
    skipped: Counter[str] = Counter()
    labels: set[str] = set()  # first cells that are known to start a row of data
    last_data = 0
    for line, row in records(table.text, layout.delimiter):
        # Nearly every row passes this, which spares it the slower checks.
        is_data = len(row) == width and row[anchor][:1].isdigit() and line >= layout.first_line
        if not (is_data and (anchor == 0 or row[0] in labels)):
            reason = _not_data(layout, line, [cell.strip() for cell in row])
            if reason is not None:
                skipped[reason] += 1
                continue
            is_data = is_value(_cell(row, anchor))
            if is_data and _is_garbled(table, row):
                garbled.append(line)
                continue
            labels.add(row[0])
            row += [""] * (width - len(row))
        if len(lines) == MAX_ROWS:
            raise InputError(f"there are over {MAX_ROWS:,} rows, the limit. Save a shorter period.")
        lines.append(line)
        for column, texts in cells.items():
            texts.append(row[column].strip())
        if is_data:
            last_data = len(lines)
    if len(garbled) > _GARBLED_SHARE * len(lines):
        raise InputError(
            f"line {garbled[0]} does not have the {width} cells that the header names "
            f"({len(garbled):,} such lines in all). Mend them. A number with a comma needs quotes "
            "around it, or semicolons between the cells."
        )
    skipped.update({"footer": len(lines) - last_data, "wrong number of cells": len(garbled)})
    if last_data == len(lines) and _is_cut_off(table):
        last_data, skipped["cut off"] = last_data - 1, 1
    del skipped[""]
    kept = {column: texts[:last_data] for column, texts in cells.items()}
    return Rows(table, np.array(lines[:last_data], dtype=np.int64), kept, dict(+skipped))


def _is_garbled(table: Table, row: Row) -> bool:
    width = len(table.names)
    # Between spaces an empty cell cannot be seen, so a short row has shifted.
    is_shifted = table.layout.delimiter == " " and len(row) < width
    return is_shifted or any(cell.strip() for cell in row[width:])


def _is_cut_off(table: Table) -> bool:
    """Whether a long file of full rows stops in the middle of one, and so perhaps of a number."""
    layout, width = table.layout, len(table.names)
    last = table.text[table.text.rfind("\n") + 1 :].split(layout.delimiter)
    are_full = len(layout.head) > _LONG_ROWS and all(len(r) >= width for r in layout.head[:-1])
    return are_full and len(last) < width and is_value(_cell(last, layout.anchor))


def _not_data(layout: Layout, line: int, row: Row) -> str | None:
    """Why a line is not a row of data: '' if it holds nothing that could be missed."""
    start = next((cell for cell in row if cell), "")
    is_header = row in (layout.header, layout.units)
    if not any(cell.strip("-=_ ") for cell in row):
        return ""
    if line < layout.first_line:
        return "" if is_header else "title"
    if is_header or [cell.lstrip("\ufeff") for cell in row] == layout.header:
        return "repeated header"
    if start.startswith(("# ", "//")) or (start[:1] == "#" and not any(map(is_value, row))):
        return "comment"
    return "footer" if _SUMMARY.match(start) else None


def _cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""
