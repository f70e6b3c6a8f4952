"""A leaderboard as cells of plain text, which the terminal, Markdown and the page lay out."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter

from itoagc_experiments.leaderboard import wording
from itoagc_experiments.leaderboard.rows import SAFE_VIOLATION, Row, is_safe, scored
from itoagc_experiments.leaderboard.scoring import Document
from itoagc_experiments.terminal import plain

_SEVERAL_MINUTES_S = 180
_PLANS_ONCE = re.compile(r"(dc|scp-opt|sbsp)(-\d+)?")
STEP_SHARES = {
    "relaxed": "Relaxed: the share of steps at which no plan could hold the limits.",
    "unfinished": "Unfinished: the share of steps at which the solver reached its bound on work, "
    "and the controller took its fallback.",
}
DIFFERENCE_NOTE = "vs: the excess over that row on the same wind, as a share of it."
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
    title = f"{plain(document['case_name'])}: {episodes}, seed {document['seed']}"
    design = document["design_case_name"]
    return title if design is None else f"{title}, controllers designed on {plain(design)}"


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
    columns: Columns = {
        "Objective": wording.objective,
        "Gap": wording.excess,
        "Violation": wording.violation,
    }
    notes = [
        f"Rows that violate in at most {SAFE_VIOLATION:.0%} of episodes come first. "
        "Intervals are 95%."
    ]
    if bound is None:
        del columns["Gap"]
        findings = [f"No lower bound and no gap: {plain(document['why_no_bound'])}."]
    else:
        findings = [f"Lower bound: {wording.number(bound)}, the optimum without limits."]
        notes.append("Gap: the excess over that optimum on the same wind, as a share of the bound.")
    if (against := document["against"]) is not None:
        if any(row["difference"] is not None for row in rows):
            columns[f"vs {plain(against)}"] = wording.difference
            notes.append(DIFFERENCE_NOTE)
        else:
            findings.append(f"No differences: {plain(against)} has no score, or none above zero.")
    first_part = 1 + min(len(columns), 3)
    columns |= {"Sees": itemgetter("observation"), "Sends": itemgetter("action")}
    notes.append("Sees, Sends: the row's observation and action.")
    for key, note in STEP_SHARES.items():
        if any(row[key] for row in rows):
            columns[key.capitalize()] = partial(wording.share_of_steps, key=key)
            notes.append(note)
    planners = [row["name"] for row in rows if _PLANS_ONCE.fullmatch(row["name"])]
    if planners and "random_forecast" in document["case"]["wind"]:
        findings.append(
            f"Planned once, for the mean forecast: {', '.join(planners)}. Such a row reads the "
            "clock and the wind, but not the episode's forecast, the ACE or the charge."
        )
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
        "Freq.": lambda row: wording.percent(row["violations"]["frequency"]),
        "Gen.": lambda row: wording.percent(row["violations"]["generator"]),
        "Line": lambda row: wording.percent(row["violations"]["line"]),
        "CVaR": lambda row: wording.number(row["cvar"]),
        "Max |Δf|": lambda row: f"{row['worst_frequency_hz']:.3f} Hz",
        "Design": lambda row: f"{row['design_s']:.2f} s",
        "Step": lambda row: wording.duration(row["step_s"]),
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
            wording.or_dash(scores["cps1_percent"], "{:,.0f}%"),
            wording.or_dash(scores["baal_minutes"], "{:.2f} min"),
            wording.or_dash(scores["mileage_mw"], "{:,.0f} MW"),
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
        columns["Recovery"] = lambda row: wording.or_dash(row["recovery_s"], "{:,.0f} s", "never")
        columns["In 15 min"] = lambda row: wording.percent(row["recovered"])
        notes.append(
            f"Recovery: the median time for the area's ACE to come back, over {trips:,} "
            f"trip{'s' * (trips != 1)}. If the episode ends first, even within 15 minutes, it "
            "counts as never. This is a proxy for NERC's BAL-002, not compliance."
        )
    if rows[0]["throughput_mwh"] is not None:
        columns["Throughput"] = lambda row: f"{row['throughput_mwh']:,.2f} MWh"
        notes.append("Throughput: what the batteries take in and give out in an episode.")
    table = Table("Trips and batteries", ["Controller", *columns], _cells(rows, columns), notes)
    return [table] if columns else []


def _cells(rows: Sequence[Row], columns: Columns) -> list[list[str]]:
    return [[plain(row["name"]), *(cell(row) for cell in columns.values())] for row in rows]
