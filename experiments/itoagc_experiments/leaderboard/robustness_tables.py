"""The document of `--robustness` as tables: a row for each controller, a column for each change."""

from collections.abc import Callable, Sequence
from functools import partial

from itoagc_experiments.leaderboard import wording
from itoagc_experiments.leaderboard.rows import Row
from itoagc_experiments.leaderboard.scoring import Document
from itoagc_experiments.leaderboard.tables import DIFFERENCE_NOTE, STEP_SHARES, Table
from itoagc_experiments.terminal import plain


def robustness_tables(document: Document) -> list[Table]:
    changes, boards = document["sweep"]["values"], document["tables"]
    columns = [{row["name"]: row for row in board["rows"]} for board in boards]
    base, against = columns[0], boards[0]["against"]

    def across(
        title: str,
        cell: Callable[[Row], str],
        note: str,
        findings: Sequence[str] = (),
        without: str | None = None,
    ) -> Table:
        cells = [
            [plain(name), *(_cell(column.get(name), cell) for column in columns)]
            for name in base
            if name != without
        ]
        first_part = 4 if len(changes) > 3 else None
        return Table(title, [title, *changes], cells, [note], findings, first_part=first_part)

    findings = _unlike(list(base.values()))
    for change, column in zip(changes, columns, strict=True):
        findings += [
            f"{name} under {change}: {' '.join(trouble.split())}"
            for name, row in column.items()
            if (trouble := row["error"] or row["doubt"])
        ]
    if missing := document.get("missing"):
        findings.append(f"The run stopped before these rows: {', '.join(missing)}.")
    meanings = "".join(f" {change}: {said}." for change, said in document["robustness"].items())
    note = plain(f"Every column has the same seeds, and no controller is retuned.{meanings}")
    tables = [across("Objective", _objective, note, [plain(text) for text in findings])]
    if against is not None and len(base) > 1:
        title, note = f"vs {plain(against)}", f"{DIFFERENCE_NOTE} Intervals are 95%."
        tables.append(across(title, _difference, note, without=against))
    note = "Violation: the share of episodes that break a limit."
    tables.append(across("Violation", lambda row: wording.percent(row["violation"]), note))
    note = "CPS1: that of the area in which it is least."
    tables.append(across("CPS1", _least_cps1, note))
    return tables + [
        across(key.capitalize(), partial(wording.share_of_steps, key=key), note)
        for key, note in STEP_SHARES.items()
        if any(row[key] for board in boards for row in board["rows"])
    ]


def _cell(row: Row | None, wording_of: Callable[[Row], str]) -> str:
    return "–" if row is None else "failed" if row["error"] else wording_of(row)


def _objective(row: Row) -> str:
    return wording.number(row["objective"])


def _difference(row: Row) -> str:
    return wording.difference(row, decimals=1 if abs(row["difference"] or 0) < 1 else 0)


def _least_cps1(row: Row) -> str:
    scores = (area["cps1_percent"] for area in row["areas"].values())
    return wording.or_dash(min((x for x in scores if x is not None), default=None), "{:,.0f}%")


def _unlike(rows: Sequence[Row]) -> list[str]:
    """What the rows see and send, unless that is the same for all."""
    groups: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        if not row["error"]:
            groups.setdefault((row["observation"], row["action"]), []).append(row["name"])
    return [
        f"Sees {observation}, sends {action}: {', '.join(names)}."
        for (observation, action), names in groups.items()
        if len(groups) > 1
    ]
