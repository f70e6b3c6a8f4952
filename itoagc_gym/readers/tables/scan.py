"""Go through a table's lines, and tell its rows of data from titles, comments and footers."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from itoagc_gym.common.arrays import Ints
from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.tables import limits
from itoagc_gym.readers.tables.cells import cell_at
from itoagc_gym.readers.tables.layout import Layout, Row, is_value, records

_GARBLED_SHARE = 0.001
_LONG_ROWS = 20
_SUMMARY = re.compile(r"(?:grand |sub)?totals?\b|(?:sum|summe|average|mean)\b", re.IGNORECASE)


def scan(
    text: str, layout: Layout, columns: Iterable[int]
) -> tuple[Ints, dict[int, list[str]], dict[str, int]]:
    """The line of each row of data, its cells in these columns, and the other lines by reason."""
    width, anchor = layout.width, layout.anchor
    cells: dict[int, list[str]] = {column: [] for column in columns}
    lines: list[int] = []
    garbled: list[int] = []
    skipped: Counter[str] = Counter()
    labels: set[str] = set()  # first cells that are known to start a row of data
    last_data = 0
    for line, row in records(text, layout.delimiter):
        # Nearly every row passes this, which spares it the slower checks.
        is_data = len(row) == width and row[anchor][:1].isdigit() and line >= layout.first_line
        if not (is_data and (anchor == 0 or row[0] in labels)):
            reason = _not_data(layout, line, [cell.strip() for cell in row])
            if reason is not None:
                skipped[reason] += 1
                continue
            is_data = is_value(cell_at(row, anchor))
            if is_data and _is_garbled(layout, row):
                garbled.append(line)
                continue
            labels.add(row[0])
            row += [""] * (width - len(row))
        if len(lines) == limits.MAX_ROWS:
            raise InputError(f"there are over {len(lines):,} rows, the limit. Save fewer.")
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
    if last_data == len(lines) and _is_cut_off(text, layout):
        last_data, skipped["cut off"] = last_data - 1, 1
    del skipped[""]
    kept = {column: texts[:last_data] for column, texts in cells.items()}
    return np.array(lines[:last_data], dtype=np.int64), kept, dict(+skipped)


def _is_garbled(layout: Layout, row: Row) -> bool:
    width = layout.width
    # Between spaces an empty cell cannot be seen, so a short row has shifted.
    is_shifted = layout.delimiter == " " and len(row) < width
    return is_shifted or any(cell.strip() for cell in row[width:])


def _is_cut_off(text: str, layout: Layout) -> bool:
    """Whether a long file of full rows stops in the middle of one, and so perhaps of a number."""
    width = layout.width
    last = text[text.rfind("\n") + 1 :].split(layout.delimiter)
    are_full = len(layout.head) > _LONG_ROWS and all(len(r) >= width for r in layout.head[:-1])
    return are_full and len(last) < width and is_value(cell_at(last, layout.anchor))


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
