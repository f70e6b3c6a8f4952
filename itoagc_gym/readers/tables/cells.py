"""What one cell says: a name, or nothing."""

import re
import unicodedata

_BLANKS = {"", "-", "--", "---", "–", "—", "?", "na", "n/a", "#n/a", "n/e", "nan", "null", "none"}


def name_key(name: str) -> str:
    """What is left of a name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def without_unit(name: str) -> str:
    """'Power' for 'Power (kW)' or 'Power [kW]'."""
    return re.sub(r"\s*[\[(].*[\])]\s*$", "", name)


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def cell_at(row: list[str], column: int) -> str:
    """The cell, or '' where the row stops short of it."""
    return row[column] if column < len(row) else ""
