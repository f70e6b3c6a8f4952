"""Tables as Markdown."""

import re

from itoagc_experiments.documents import markdown_table
from itoagc_experiments.leaderboard.robustness_tables import robustness_tables
from itoagc_experiments.leaderboard.scoring import FORMAT, Document
from itoagc_experiments.leaderboard.tables import Table, heading, tables

# Inline markup, what starts a link by itself, and what starts a list.
_MARKUP = re.compile(r"[\\`*_\[\]<>|&~$#@]|:(?=//)|(?<=www)\.|^[-+](?= )")


def markdown(document: Document) -> str:
    """Of one table, or of a sweep's."""
    sections = [(heading(each), tables(each)) for each in document.get("tables", [document])]
    if "robustness" in document:
        sections.insert(0, (heading(document), robustness_tables(document)))
    blocks = [f"<!-- itoagc leaderboard, format {FORMAT} -->"]
    for title, its_tables in sections:
        blocks.append(f"## {_text(title)}")
        for table in its_tables:
            blocks += [f"### {_text(table.title)}", _grid(table)]
            blocks += map(_text, (*table.findings, *table.notes))
    return "\n\n".join(blocks) + "\n"


def _grid(table: Table) -> str:
    headings, *cells = ([_text(cell) for cell in row] for row in (table.headings, *table.cells))
    return markdown_table(headings, cells, table.names)


def _text(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", text)
