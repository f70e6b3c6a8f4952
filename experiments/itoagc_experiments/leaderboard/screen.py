"""Tables in the terminal."""

from collections.abc import Iterable

from rich import box
from rich.table import Table as RichTable

from itoagc_experiments.leaderboard.tables import Table
from itoagc_experiments.terminal import console

_WIDTH = 80


def show(sections: Iterable[tuple[str, Iterable[Table]]]) -> None:
    """Each section is a heading and its tables. A note that was shown once is not repeated."""
    out, said = console(), set[str]()
    for heading, tables in sections:
        if said:
            out.print()
        out.print(heading, style="bold", soft_wrap=True)
        for table in tables:
            out.print()
            out.print(_laid_out(table))
            width = min(out.width, _WIDTH)
            for finding in table.findings:
                out.print(finding, width=width)
            for note in table.notes:
                if note not in said:
                    out.print(note, style="dim", width=width)
            said.update(table.notes)


def _laid_out(table: Table) -> RichTable:
    result = RichTable(box=box.HORIZONTALS, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, heading in enumerate(table.headings):
        if index < table.names:  # a long name folds, so that no number is cut
            result.add_column(heading, overflow="fold")
        else:
            result.add_column(heading, justify="right", no_wrap=True)
    for count, cells in enumerate(table.cells, start=1):
        result.add_row(*cells, end_section=count == table.safe_rows)
    return result
