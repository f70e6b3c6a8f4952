"""A leaderboard as cells of plain text, which the terminal, Markdown and the page lay out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import Any

from itoagc_experiments.leaderboard.rows import SAFE_VIOLATION, Row, is_safe, scored
from itoagc_experiments.leaderboard.scoring import Document
from itoagc_experiments.terminal import plain

_SEVERAL_MINUTES_S = 180
_STEP_SHARES = {
    "relaxed": "no plan could hold the limits",
    "unfinished": "the solver reached its bound on work, and the controller took its fallback",
}
Columns = dict[str, Callable[[Row], str]]


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    cells: list[list[str]]
    notes: list[str]
    """How to read it."""
    findings: Sequence[str] = ()
    """Results that fit no cell."""
    names: int = 1
    """How many columns, from the left, hold names and not numbers."""
    safe_rows: int = 0
    first_part: int | None = None
    """How many columns stay together on a screen that is too narrow for all."""


def heading(document: Document) -> str:
    count = document["episodes"]
    episodes = f"{count:,} episode{'s' * (count != 1)}"
    text = f"{plain(document['case_name'])}: {episodes}, seed {document['seed']}"
    design = document["design_case_name"]
    return text if design is None else f"{text}, controllers designed on {plain(design)}"


def tables(document: Document, *, is_brief: bool = False) -> list[Table]:
    """`is_brief` leaves out the operators' scores where an episode has too few minutes for them."""
    rows = scored(document["rows"])
    if not rows:
        return [ranking(document)]
    is_short = document["case"]["time"]["horizon_s"] < _SEVERAL_MINUTES_S
    areas = [] if is_brief and is_short else [_areas(rows)]
    return [ranking(document), _details(rows), *areas, *_trips_and_batteries(rows)]


def ranking(document: Document) -> Table:
    rows, bound = document["rows"], document["lower_bound"]
    columns: Columns = {"Objective": _objective, "Gap": _excess, "Violation": _violation}
    notes = [
        f"Rows that violate in at most {SAFE_VIOLATION:.0%} of episodes come first. "
        "Intervals are 95%."
    ]
    if bound is None:
        del columns["Gap"]
        findings = [f"No lower bound and no gap: {plain(document['why_no_bound'])}."]
    else:
        findings = [f"Lower bound: {number(bound)}, the optimum without limits."]
        notes.append("Gap: the excess over that optimum on the same wind, as a share of the bound.")
    first_part = 1 + len(columns)
    if (against := document["against"]) is not None:
        if any(row["difference"] is not None for row in rows):
            columns[f"vs {plain(against)}"] = partial(_excess, key="difference", sign="+")
            notes.append("vs: the excess over that row on the same wind, as a share of it.")
        else:
            findings.append(f"No differences: {plain(against)} has no objective above zero.")
    columns |= {"Sees": itemgetter("observation"), "Sends": itemgetter("action")}
    notes.append("Sees, Sends: the row's observation and action.")
    for key, meaning in _STEP_SHARES.items():
        if any(row[key] for row in rows):
            columns[key.capitalize()] = partial(_share_of_steps, key=key)
            notes.append(f"{key.capitalize()}: the share of steps at which {meaning}.")
    if document["wrap"] is not None:
        findings.append(f"Each --policy ran through the wrappers of {plain(document['wrap'])}.")
    findings += [plain(f"{row['name']}: {row['doubt']}") for row in rows if row["doubt"]]
    cells = _cells(scored(rows), columns)
    for row in rows[len(cells) :]:
        cells.append([plain(row["name"]), "failed", *[""] * (len(columns) - 1)])
        findings.append(plain(f"{row['name']} failed: {' '.join(row['error'].split())}"))
    if missing := document.get("missing"):
        findings.append(plain(f"The run stopped before these rows: {', '.join(missing)}."))
    headings, safe_rows = ["Controller", *columns], sum(map(is_safe, rows))
    return Table("Ranking", headings, cells, notes, findings, 1, safe_rows, first_part)


def _details(rows: Sequence[Row]) -> Table:
    columns: Columns = {
        "Freq.": lambda row: _percent(row["violations"]["frequency"]),
        "Gen.": lambda row: _percent(row["violations"]["generator"]),
        "Line": lambda row: _percent(row["violations"]["line"]),
        "CVaR": lambda row: number(row["cvar"]),
        "Max |Δf|": lambda row: f"{row['worst_frequency_hz']:.3f} Hz",
        "Design": lambda row: f"{row['design_s']:.2f} s",
        "Step": lambda row: _duration(row["step_s"]),
    }
    note = (
        "Freq., Gen., Line: episodes that violate that kind of limit. CVaR: the mean objective of "
        "the worst 5%. Step: the time for one decision, in a batch."
    )
    return Table("Risk and time", ["Controller", *columns], _cells(rows, columns), [note])


def _areas(rows: Sequence[Row]) -> Table:
    cells = [
        [
            plain(row["name"]),
            plain(area),
            _or_dash(scores["cps1_percent"], "{:,.0f}%"),
            _or_dash(scores["baal_minutes"], "{:.2f} min"),
            _or_dash(scores["mileage_mw"], "{:,.0f} MW"),
        ]
        for row in rows
        for area, scores in row["areas"].items()
    ]
    note = (
        "Means over episodes. CPS1 and BAAL are episode-length proxies for NERC's BAL-001 "
        "measures, not compliance, and need a whole minute."
    )
    headings = ["Controller", "Area", "CPS1", "Beyond BAAL", "Mileage"]
    return Table("Operators' scores", headings, cells, [note], names=2)


def _trips_and_batteries(rows: Sequence[Row]) -> list[Table]:
    """No table for a case with neither. Every row meets the same trips."""
    columns: Columns = {}
    notes = []
    if trips := rows[0]["trips"]:
        columns["Recovery"] = lambda row: _or_dash(row["recovery_s"], "{:,.0f} s", "never")
        columns["In 15 min"] = lambda row: _percent(row["recovered"])
        notes.append(
            f"Recovery: the median time for the area's ACE to come back, over {trips:,} "
            f"trip{'s' * (trips != 1)}. It is a proxy for NERC's BAL-002, not compliance."
        )
    if rows[0]["throughput_mwh"] is not None:
        columns["Throughput"] = lambda row: f"{row['throughput_mwh']:,.2f} MWh"
        notes.append("Throughput: what the batteries take in and give out in an episode.")
    table = Table("Trips and batteries", ["Controller", *columns], _cells(rows, columns), notes)
    return [table] if columns else []


def number(value: float, like: float | None = None) -> str:
    """At least four figures, or as many decimals as `like` gets."""
    size = abs(value if like is None else like)
    if size and not 1e-3 <= size < 1e9:
        return f"{value:.3e}" if like is None else f"{value:.1e}"
    return f"{value:,.{max(3 - math.floor(math.log10(size)), 0) if size else 0}f}"


def _cells(rows: Sequence[Row], columns: Columns) -> list[list[str]]:
    return [[plain(row["name"]), *(cell(row) for cell in columns.values())] for row in rows]


def _objective(row: Row) -> str:
    value, interval = row["objective"], row["objective_ci"]
    return number(value) + (f" ± {number(interval[1] - value, value)}" if interval else "")


def _excess(row: Row, key: str = "gap", sign: str = "") -> str:
    value, interval = row[key], row[f"{key}_ci"]
    return f"{value:{sign}z,.2%}" + (f" ± {100 * (interval[1] - value):,.2f}" if interval else "")


def _share_of_steps(row: Row, key: str) -> str:
    return _percent(row[key], 2)


def _violation(row: Row) -> str:
    lower, upper = (100 * end for end in row["violation_ci"])
    return f"{_percent(row['violation'])} ({lower:.1f}–{upper:.1f})"


def _percent(share: float, decimals: int = 1) -> str:
    """What happened at all never reads as zero."""
    least = 10.0 ** -(decimals + 2)
    return f"<{least:.{decimals}%}" if 0 < share < least / 2 else f"{share:.{decimals}%}"


def _duration(seconds: float) -> str:
    return f"{seconds * 1e6:.1f} µs" if seconds < 1e-3 else f"{seconds * 1e3:,.1f} ms"


def _or_dash(value: Any, form: str, absent: str = "–") -> str:
    return absent if value is None else form.format(value)
