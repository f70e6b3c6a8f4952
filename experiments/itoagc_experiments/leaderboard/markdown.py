"""Tables as Markdown."""

import re
from collections.abc import Iterable, Sequence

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
    rule = [":--"] * table.names + ["--:"] * (len(table.headings) - table.names)
    return "\n".join([_line(table.headings), f"|{'|'.join(rule)}|", *map(_line, table.cells)])


def _line(cells: Sequence[str]) -> str:
    return f"| {' | '.join(map(_text, cells))} |"


def _text(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", text)
