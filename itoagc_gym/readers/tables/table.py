"""Read a table as people save it: text or a workbook, with titles, repeated headers and footers.

table = open_table(path)
bus = table.find("bus")            # or table.match("bus", "bus number"), which may give None
rows = table.read()                # or only some columns, to spare memory
rows.numbers(bus), rows.texts(bus), rows.lines, rows.skipped
"""

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from itoagc_gym.common.arrays import Bools, Floats, Ints
from itoagc_gym.common.errors import InputError, some
from itoagc_gym.readers.tables import numerals
from itoagc_gym.readers.tables.cells import cell_at, is_blank, name_key, without_unit
from itoagc_gym.readers.tables.containers import read_contents
from itoagc_gym.readers.tables.layout import Layout, find_layout
from itoagc_gym.readers.tables.scan import scan

__all__ = ["Rows", "Table", "is_blank", "name_key", "open_table", "without_unit"]


@dataclass(frozen=True, eq=False)
class Table:
    """A file whose layout is known. Columns go by their position, from zero."""

    path: Path
    names: tuple[str, ...]
    layout: Layout
    text: str
    decimal: numerals.Decimal | None
    code_page: str | None
    """The encoding, where it had to be guessed."""

    @property
    def choices(self) -> str:
        """A sentence that lists the columns."""
        listed = f"Its columns: {some(self.names, 60)}."
        if self.code_page is None or "".join(self.names).isascii():
            return listed
        return f"{listed} If they are garbled, it is not in {self.code_page}: give --encoding."

    def unit(self, column: int) -> str:
        """The column's cell in the row of units under the header, or ''."""
        return cell_at(self.layout.units, column)

    def sample(self, column: int) -> list[str]:
        """The cells of the first rows that are not blank."""
        return [cell for row in self.layout.head if not is_blank(cell := cell_at(row, column))]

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
        """As `match`, but the column must be there. It also answers to 'column 3', by its place,
        and to 'Wind' if it is the only 'Wind [MW] original' or 'Wind - actual'."""
        column = self.match(name)
        others = [
            i
            for i, known in enumerate(self.names)
            if name_key(name) in (f"column{i + 1}", name_key(re.split(r"[\[(]| - ", known)[0]))
        ]
        if column is None and len(others) == 1 and name_key(name):
            return others[0]
        if column is None:
            lowered = {known.lower(): known for known in self.names}
            near = difflib.get_close_matches(name.lower(), lowered, n=1)
            hint = f" Did you mean '{lowered[near[0]]}'?" if near else ""
            raise InputError(f"{self.path} has no column '{name}'.{hint} {self.choices}")
        return column

    def read(self, columns: Iterable[int] | None = None) -> "Rows":
        """The rows of data, with the cells of these columns or else of all."""
        try:
            wanted = range(len(self.names)) if columns is None else columns
            return Rows(self, *scan(self.text, self.layout, wanted))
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
    path: Path,
    *,
    sheet: str | None = None,
    decimal: numerals.Decimal | None = None,
    encoding: str | None = None,
    words: Sequence[str] = (),
) -> Table:
    """`words` that the file may hold, the surest first, help to tell an old code page."""
    contents = read_contents(path, sheet, encoding, words)
    try:
        layout = find_layout(contents.text, contents.delimiter)
    except InputError as error:
        raise InputError(f"In {path}, {error}") from None
    header = layout.header or [""] * layout.width
    names = [" ".join(name.lstrip("#").split()) or name for name in header]
    numbered = tuple(name or f"column {i + 1}" for i, name in enumerate(names))
    return Table(path, numbered, layout, contents.text, decimal, contents.code_page)
