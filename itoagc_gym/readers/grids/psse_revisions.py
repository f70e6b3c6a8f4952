"""Which revision a `.raw` file has, and the old ones rewritten as one that powerio reads."""

import re
from collections.abc import Callable, Iterable

from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.grids.psse_text import Line

_OLDEST, _NEWEST = 29, 35
OLDEST_PARSED = 32
"""Older files are rewritten as this revision."""

_IN_COMMENT = re.compile(r"/.*?(?:PSS\D{0,8}|\bRAWD?\s*|\bV(?:ERSION)?\s*)([23]\d)\b", re.I)
_SECTIONS = (
    *("BUS", "LOAD", "FIXED SHUNT", "GENERATOR", "BRANCH", "SYSTEM SWITCHING DEVICE"),
    *("TRANSFORMER", "AREA", "TWO-TERMINAL DC", "VSC DC LINE", "IMPEDANCE CORRECTION"),
    *("MULTI-TERMINAL DC", "MULTI-SECTION LINE", "ZONE", "INTER-AREA TRANSFER", "OWNER"),
    *("FACTS DEVICE", "SWITCHED SHUNT", "GNE", "INDUCTION MACHINE", "SUBSTATION"),
)


def section_names(revision: int) -> list[str]:
    """In the file's order."""
    names = list(_SECTIONS)
    if revision < 34:
        names.remove("SYSTEM SWITCHING DEVICE")
    if revision < 31:
        names.remove("FIXED SHUNT")
        names.remove("SWITCHED SHUNT")
        names.insert(names.index("VSC DC LINE") + 1, "SWITCHED SHUNT")
    return names


def find_revision(header: Line, buses: list[Line]) -> tuple[int, list[str]]:
    """The revision and notes. Where the header has none, its comment or the buses show it."""
    possible = _revisions_of(buses)
    if stated := header.field(2):
        if header.value(2) not in range(_OLDEST, _NEWEST + 1):
            raise InputError(
                f"the PSS/E revision is {stated:.20}, and {_OLDEST} to {_NEWEST} are read. "
                "Export the case in one of those."
            )
        if header.value(2) not in possible:
            raise InputError(
                f"line {header.number} says that the PSS/E revision is {stated}, but the buses "
                f"from line {buses[0].number} on have the columns of revisions {possible[0]} to "
                f"{possible[-1]}. Correct the revision, or export the case again."
            )
        return int(header.value(2)), []
    comment = _IN_COMMENT.search(header.text)
    if comment and int(comment[1]) in possible:
        revision, clue = int(comment[1]), "its comment"
    else:
        revision, clue = (33 if 33 in possible else 30), "the columns of the buses"
    note = (
        f"The first line has no PSS/E revision, so the file is read as {revision}, going by "
        f"{clue}. If it is another, write that after the MVA base."
    )
    return revision, [note]


def _revisions_of(buses: list[Line]) -> range:
    """The revisions that have these columns. Up to 30, a bus holds its shunt before its area:

    I, NAME, BASKV, IDE, GL, BL, AREA, ZONE, VM, VA, OWNER        up to 30
    I, NAME, BASKV, IDE, AREA, ZONE, OWNER, VM, VA, ...           from 31
    """

    def most(holds: Callable[[Line], bool]) -> bool:
        return 2 * sum(map(holds, buses)) > len(buses)

    if most(lambda bus: 0.5 < bus.value(8) < 1.5 and bus.value(4) == 0):
        return range(_OLDEST, 31)
    if most(lambda bus: 0.5 < bus.value(7) < 1.5 and bus.field(4).isdigit()):
        return range(31, _NEWEST + 1)
    return range(_OLDEST, _NEWEST + 1)


def upgrade(sections: dict[str, list[Line]], revision: int) -> dict[str, list[Line]]:
    """The sections that the model needs, in the order and the columns of `OLDEST_PARSED`."""
    names = section_names(OLDEST_PARSED)
    needed = names[: names.index("VSC DC LINE")]
    new = {name: sections.get(name, []) if name in needed else [] for name in names}
    # Before 32 a switched shunt has no ADJM or STAT, and before 30 no RMPCT.
    binit = 6 if revision < 30 else 7
    new["SWITCHED SHUNT"] = [
        _rewrite(shunt, [0, "0, 0, 1, 1, 1, 0, 100, ''", binit])
        for shunt in sections.get("SWITCHED SHUNT", [])
    ]
    if revision < 31:
        buses = new["BUS"]
        new["BUS"] = [_rewrite(bus, [0, "''", 2, 3, 6, 7, 10, 8, 9]) for bus in buses]
        new["FIXED SHUNT"] = [
            _rewrite(bus, [0, "'1', 1", 4, 5]) for bus in buses if bus.field(4) or bus.field(5)
        ]
        # After its status a branch has its length, where later revisions have the metered end.
        new["BRANCH"] = [_rewrite(line, [0, 1, "'1'", *range(3, 14)]) for line in new["BRANCH"]]
    return new


def _rewrite(line: Line, parts: Iterable[int | str]) -> Line:
    """A line of these parts: a number takes that field, and text stands as it is."""
    return Line(line.number, ", ".join(x if isinstance(x, str) else line.field(x) for x in parts))
