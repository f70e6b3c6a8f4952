"""The bench's document as a table, for the screen and in Markdown."""

from typing import Any

from rich.table import Table

from itoagc_experiments.documents import markdown_table

_HEADINGS = (
    "Line",
    "What",
    "Median",
    "Baseline",
    "Its median",
    "Ratio",
    "Peak MB",
    "Target",
    "Met",
)


def screen_table(document: dict[str, Any]) -> Table:
    table = Table(box=None, pad_edge=False)
    for heading in _HEADINGS:
        table.add_column(heading, overflow="fold")
    for row in _rows(document):
        table.add_row(*row)
    return table


def markdown(document: dict[str, Any]) -> str:
    table = markdown_table(_HEADINGS, _rows(document), text_columns=len(_HEADINGS))
    return "\n\n".join([table, *notes(document)]) + "\n"


def notes(document: dict[str, Any]) -> list[str]:
    result = [
        "One thread of {processor}, {system}, Python {python}. Rounds: {repeats}. A percentage is "
        "the range of the rounds as a share of their median.".format(
            **document["machine"], **document
        )
    ]
    if document["quick"]:
        result.append("This was a quick run on smaller problems, so no target applies.")
    for line in document["lines"]:
        if reason := line["skipped"] or line["error"]:
            result.append(f"{line['name']} was not measured. {reason}")
    return result


def _rows(document: dict[str, Any]) -> list[list[str]]:
    rows = []
    for line in document["lines"]:
        ours, theirs, unit = line["measured"], line["baseline"], line["unit"]
        if ours is None:
            continue
        faster = " faster" if line["kind"] == "speed-up" else ""
        rows.append(
            [
                line["name"],
                *(ours["label"], _figure(ours, unit)),
                *((theirs["label"], _figure(theirs, unit)) if theirs else ("", "")),
                f"{_number(line['ratio'])} ×{faster}" if theirs else "",
                _number(ours["peak_mb"]) if ours["peak_mb"] else "",
                _target(line),
                {True: "yes", False: "NO", None: ""}[line["met"]],
            ]
        )
    return rows


def _figure(summary: dict[str, Any], unit: str) -> str:
    value, values = summary["median"], summary["values"]
    spread = f" ({(max(values) - min(values)) / value:.0%})" if len(values) > 1 else ""
    if unit == "s" and value < 1:
        value, unit = 1000 * value, "ms"
    return f"{_number(value)} {unit}{spread}"


def _target(line: dict[str, Any]) -> str:
    parts = []
    if line["target"] is not None:
        parts.append(f"{'≤' if line['kind'] == 'cost' else '≥'} {_number(line['target'])}")
    if line["most_mb"] is not None:
        parts.append(f"≤ {_number(line['most_mb'])} MB")
    return ", ".join(parts)


def _number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"
