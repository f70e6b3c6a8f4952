"""Tables in the terminal."""

from collections.abc import Iterable

from rich import box
from rich.cells import cell_len
from rich.table import Table as RichTable

from itoagc_experiments.leaderboard.tables import Table
from itoagc_experiments.terminal import console

_WIDTH = 80
_NAME_WIDTH = 10  # a longer name may fold


def show(sections: Iterable[tuple[str, Iterable[Table]]]) -> None:
    """Each section is a heading and its tables. A note that was shown once is not repeated."""
    out, said = console(), set[str]()
    for heading, tables in sections:
        if said:
            out.print()
        out.print(heading, style="bold", soft_wrap=True)
        for table in tables:
            for columns in _parts(table, out.width):
                out.print()
                out.print(_laid_out(table, columns))
            width = min(out.width, _WIDTH)
            for finding in table.findings:
                out.print(finding, width=width)
            for note in table.notes:
                if note not in said:
                    out.print(note, style="dim", width=width)
            said.update(table.notes)


def _parts(table: Table, width: int) -> list[list[int]]:
    """The columns to print together. Each part begins with the names."""
    columns = list(range(len(table.headings)))
    widths = [max(map(cell_len, each)) for each in zip(table.headings, *table.cells, strict=True)]
    if table.first_part is None or _NAME_WIDTH + sum(each + 2 for each in widths[1:]) <= width:
        return [columns]
    return [columns[: table.first_part], [0, *columns[table.first_part :]]]


def _laid_out(table: Table, columns: list[int]) -> RichTable:
    result = RichTable(box=box.HORIZONTALS, pad_edge=False, show_edge=False, collapse_padding=True)
    for index in columns:
        if index < table.names:  # a long name folds, so that no number is cut
            result.add_column(table.headings[index], overflow="fold")
        else:
            result.add_column(table.headings[index], justify="right", no_wrap=True)
    for count, cells in enumerate(table.cells, start=1):
        result.add_row(*(cells[index] for index in columns), end_section=count == table.safe_rows)
    return result
