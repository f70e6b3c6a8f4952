"""Tables as Markdown."""

import re
from collections.abc import Iterable

from itoagc_experiments.documents import markdown_table
from itoagc_experiments.leaderboard.scoring import FORMAT, Document
from itoagc_experiments.leaderboard.tables import Table, heading, tables

# Inline markup, what starts a link by itself, and what starts a list.
_MARKUP = re.compile(r"[\\`*_\[\]<>|&~$#@]|:(?=//)|(?<=www)\.|^[-+](?= )")


def markdown(documents: Iterable[Document]) -> str:
    blocks = [f"<!-- itoagc leaderboard, format {FORMAT} -->"]
    for document in documents:
        blocks.append(f"## {_text(heading(document))}")
        for table in tables(document):
            blocks += [f"### {table.title}", _grid(table)]
            blocks += map(_text, (*table.findings, *table.notes))
    return "\n\n".join(blocks) + "\n"


def _grid(table: Table) -> str:
    headings, *cells = ([_text(cell) for cell in row] for row in (table.headings, *table.cells))
    return markdown_table(headings, cells, table.names)


def _text(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", text)
