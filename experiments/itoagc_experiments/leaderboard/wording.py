"""A row's numbers as the text of a cell."""

import math
from typing import Any

from itoagc_experiments.leaderboard.rows import Row


def number(value: float, like: float | None = None) -> str:
    """At least four figures, or as many decimals as `like` gets."""
    size = abs(value if like is None else like)
    if size and not 1e-3 <= size < 1e9:
        return f"{value:.3e}" if like is None else f"{value:.1e}"
    return f"{value:,.{max(3 - math.floor(math.log10(size)), 0) if size else 0}f}"


def objective(row: Row) -> str:
    value, interval = row["objective"], row["objective_ci"]
    return number(value) + (f" ± {number(interval[1] - value, value)}" if interval else "")


def excess(row: Row, key: str = "gap", sign: str = "", decimals: int = 2) -> str:
    value, interval = row[key], row[f"{key}_ci"]
    margin = f" ± {100 * (interval[1] - value):,.{decimals}f}" if interval else ""
    return f"{value:{sign}z,.{decimals}%}{margin}"


def difference(row: Row, decimals: int = 2) -> str:
    return "–" if row["difference"] is None else excess(row, "difference", "+", decimals)


def share_of_steps(row: Row, key: str) -> str:
    return percent(row[key], 2)


def violation(row: Row) -> str:
    lower, upper = (100 * end for end in row["violation_ci"])
    return f"{percent(row['violation'])} ({lower:.1f}–{upper:.1f})"


def percent(share: float, decimals: int = 1) -> str:
    """What happened at all never reads as zero."""
    least = 10.0 ** -(decimals + 2)
    return f"<{least:.{decimals}%}" if 0 < share < least / 2 else f"{share:.{decimals}%}"


def duration(seconds: float) -> str:
    return f"{seconds * 1e6:.1f} µs" if seconds < 1e-3 else f"{seconds * 1e3:,.1f} ms"


def or_dash(value: Any, form: str, absent: str = "–") -> str:
    return absent if value is None else form.format(value)
