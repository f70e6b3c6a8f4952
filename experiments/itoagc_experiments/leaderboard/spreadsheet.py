"""Rows as CSV, with one number in each cell."""

import csv
import io
from collections.abc import Iterable
from typing import Any

from itoagc_experiments.leaderboard.rows import AREA_SCORES, Row
from itoagc_experiments.leaderboard.scoring import Document
from itoagc_experiments.leaderboard.sweep import value_text
from itoagc_experiments.terminal import plain
from itoagc_gym.case.limits import KINDS

_CONTEXT = (
    *("lower_bound", "case_name", "case_fingerprint", "episodes", "seed", "format"),
    *("against", "design_case_name", "wrap"),
)


def leaderboard_csv(document: Document) -> str:
    return _csv(_records(document))


def sweep_csv(document: Document) -> str:
    key, values = document["sweep"]["key"], document["sweep"]["values"]
    return _csv(
        {key: value if type(value) in (int, float) else value_text(value)} | record
        for value, table in zip(values, document["tables"], strict=True)
        for record in _records(table)
    )


def _records(document: Document) -> list[dict[str, Any]]:
    context = {key: document[key] for key in _CONTEXT}
    return [_flat(row) | context for row in document["rows"]]


def _flat(row: Row) -> dict[str, Any]:
    record = {}
    for key, value in row.items():
        if key.endswith("_ci"):
            name = key.removesuffix("_ci")
            record[f"{name}_low"], record[f"{name}_high"] = value or (None, None)
        elif key == "violations":
            record |= {f"violation_{kind}": value and value[kind] for kind in KINDS}
        elif key == "areas":
            for area, scores in (value or {}).items():
                record |= {f"{score}[{area}]": scores[score] for score in AREA_SCORES}
        else:
            record[key] = value
    return record


def _csv(records: Iterable[dict[str, Any]]) -> str:
    records = list(records)
    columns = list(dict.fromkeys(key for record in records for key in record))
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(record.get(column)) for column in columns] for record in records)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if not isinstance(value, str):
        return value
    text = plain(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
