"""Find how a table is laid out from its first lines: its delimiter, its header, its first row."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.tables.stamps import is_stamp

_HEAD_ROWS = 300
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_WORD = rf"(?:{_MONTH}|(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)"
_VALUE = re.compile(
    rf"(?=.*\d)(?:[\d\s.,:/'’()+\-−–%]|{_WORD}|(?<=\d)(?:[tez]|st|nd|rd|th)|[ap]\.?m\b)+"
    r"(?:[kmg]?wh?|p\.?u\.?|s|utc|gmt|[a-z]{1,3}t)?",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"[\[(（].*[\])）]|-|%|[kmg万]?(?:k?wh?|va|var|v)|m?s|sec(?:onds)?|min|h|hz|m/s|deg|°c?|p\.?u\.?|utc"
    r"|ts|rn|[ymdhs]{2,4}(?:[-/.: ][ymdhs]{2,4})+",
    re.IGNORECASE,
)

Row = list[str]


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header: Row
    """Empty where the file has none."""
    units: Row
    """The row of units under the header, if there is one."""
    titles: list[Row]
    """The rows above the header."""
    first_line: int
    anchor: int
    """The first column that holds numbers or times: a row of data has one there."""
    head: list[Row]
    """The first rows of data."""

    @cached_property
    def width(self) -> int:
        return len(self.header) or max(map(len, self.head))


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number, a date or a time."""
    cell = cell.strip()
    return (len(cell) < 64 and _VALUE.fullmatch(cell) is not None) or is_stamp(cell)


def records(text: str, delimiter: str) -> Iterator[tuple[int, Row]]:
    """Each record with the line on which it starts."""
    lines = (match.group() for match in re.finditer(r".*\n|.+", text))
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            if reader.line_num > line and any(_holds_rows(cell, delimiter) for cell in row):
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'line {line} opens a quote (") that it does not close, or is not text. Mend that line.'
        ) from None


def _holds_rows(cell: str, delimiter: str) -> bool:
    """Whether a cell of several lines has swallowed rows, and is not just a long remark."""
    return any(any(map(is_value, line.split(delimiter))) for line in cell.split("\n")[1:])


def find_layout(text: str, delimiter: str | None = None) -> Layout:
    delimiter = delimiter or _delimiter(text)
    head = _head(text, delimiter)
    shapes = [tuple(i for i, cell in enumerate(row) if is_value(cell)) for _, row in head]
    # By cells, and from the end, so that a few rows outweigh the "key, value" lines above them.
    votes = Counter(shape for shape in reversed(shapes) for _ in shape)
    if not votes:
        raise InputError("it holds no rows of numbers. Check that it is the right file.")
    usual = votes.most_common(1)[0][0]
    anchor = usual[0]
    is_data = [anchor in shape and 2 * len(shape) > len(usual) for shape in shapes]
    first = is_data.index(True)
    data = [row for (_, row), keep in zip(head, is_data, strict=True) if keep]
    width = Counter(map(_filled, data)).most_common(1)[0][0]

    above = [i for i in range(first) if anchor not in shapes[i]]
    below = [i for i in range(first, len(head)) if not shapes[i]]
    named = [i for i in above if 2 * _filled(head[i][1]) >= max(width, min(2 * width, 3))]
    names = [i for i in named if not _are_units(head[i][1])] or named
    if not names:
        # A logger's file may start in the middle, between two of its repeated headers.
        header = next((head[i][1] for i in below if _filled(head[i][1]) >= max(width, 2)), [])
        return Layout(delimiter, header, [], [], head[first][0], anchor, data)
    at = max(names, key=lambda i: (min(_filled(head[i][1]), width), not shapes[i], i))
    has_units = at + 1 < first and _are_units(head[at + 1][1])
    line, units = head[at + has_units][0], head[at + 1][1] if has_units else []
    titles = [row for _, row in head[:at]]
    return Layout(delimiter, head[at][1], units, titles, line + 1, anchor, data)


def _head(text: str, delimiter: str) -> list[tuple[int, Row]]:
    rows = ((line, [cell.strip() for cell in row]) for line, row in records(text, delimiter))
    return list(islice(((line, row) for line, row in rows if any(row)), _HEAD_ROWS))


def _delimiter(text: str) -> str:
    """The one that sets most values apart. In a tie, commas are decimal."""
    lines = [match.group() for match in islice(re.finditer(r"\S.*", text), _HEAD_ROWS)]

    def values(delimiter: str) -> int:
        rows = (line.split(delimiter) for line in lines if delimiter in line)
        return sum(is_value(cell.strip(' "')) for row in rows for cell in row)

    def parts_most_lines(delimiter: str) -> bool:
        return 3 * sum(delimiter in line for line in lines) > len(lines)

    # Commas inside quotes, or between other delimiters, would otherwise count twice.
    others = [mark for mark in "\t;|" if parts_most_lines(mark) and values(mark)]
    if others:
        return max(others, key=values)
    return " " if not parts_most_lines(",") and parts_most_lines(" ") else ","


def _filled(row: Iterable[str]) -> int:
    return sum(map(bool, row))


def _are_units(row: Row) -> bool:
    return 2 * sum(_UNIT.fullmatch(cell) is not None for cell in row) > _filled(row)
