"""A `.raw` file's header and sections.

powerio finds the sections by the comments that PSS/E writes after each closing zero, and takes a
file that stops early for a whole one. Here the sections are found by their order.
"""

import re
from dataclasses import dataclass
from itertools import dropwhile, takewhile

from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.grids.psse_revisions import (
    OLDEST_PARSED,
    find_revision,
    section_names,
    upgrade,
)
from itoagc_gym.readers.grids.psse_text import Line, split_lines

_SYSTEM_WIDE = re.compile(
    r"\s*((GENERAL|GAUSS|NEWTON|ADJUST|TYSL|SOLVER|RATING)\s*,.*[=\"']|0\s*/ *END OF SYSTEM)"
)
_NOT_MODELLED = (
    *("VSC DC LINE", "IMPEDANCE CORRECTION", "MULTI-TERMINAL DC", "FACTS DEVICE", "GNE"),
    *("INDUCTION MACHINE", "SUBSTATION"),
)


@dataclass(frozen=True)
class Raw:
    header: Line
    revision: int
    """That of `sections`, which may be later than the file's."""
    sections: dict[str, list[Line]]
    notes: list[str]

    @property
    def text(self) -> str:
        """The file as PSS/E would write it, up to the node-breaker detail of its substations."""
        header = [*self.header.fields[:2], str(self.revision), *self.header.fields[3:]]
        lines, previous = [", ".join(header), "grid", ""], None
        for name, records in self.sections.items():
            if previous is not None:
                lines.append(f"0 / END OF {previous} DATA, BEGIN {name} DATA")
            lines += [] if name == "SUBSTATION" else [line.text for line in records]
            previous = name
        return "\n".join([*lines, f"0 / END OF {previous} DATA", "Q", ""])


def split_raw(text: str) -> Raw:
    written = dropwhile(lambda line: not line.text.strip(), split_lines(text))
    header, rest = next(written, Line(1, "")), list(written)
    _require_whole_case(header)
    # Two lines of title follow the header, unless someone has deleted them.
    titles = len(list(takewhile(_is_title, rest[:2])))
    lines = [line for line in rest[titles:] if line.fields]
    notes = ["A title line is missing after the first line, which does no harm."] * (titles < 2)

    buses = list(takewhile(lambda line: line.fields != ["0"], lines))
    revision, guessed = find_revision(header, buses)
    names = section_names(revision)
    if lines and (lines[0].fields == ["0"] or _is_system_wide(lines[0], revision)):
        names.insert(0, "SYSTEM-WIDE")
    sections = _split(lines, names)
    if unread := [name.lower() for name in _NOT_MODELLED if sections.get(name)]:
        notes.append(f"These sections are not in the model: {', '.join(unread)} data.")
    _require_closed_quotes(sections)
    if revision < OLDEST_PARSED:
        revision, sections = OLDEST_PARSED, upgrade(sections, revision)
    return Raw(header, revision, sections, [*guessed, *notes])


def _require_whole_case(header: Line) -> None:
    if header.field(0) not in ("0", "1") or not 0 < header.value(1) < float("inf"):
        raise InputError(
            f"line {header.number} is not PSS/E's 'IC, SBASE, REV, ...', such as '0, 100.0, 33'. "
            "Correct it, or export the case as a .raw file."
        )
    if header.field(0) == "1":
        raise InputError("IC = 1 marks changes to another case. Export the whole case.")


def _is_title(line: Line) -> bool:
    is_bus = line.field(0).isdigit() and line.value(2) >= 0 and line.value(3) in (1, 2, 3, 4)
    is_date = line.field(1).isdigit() and len(line.fields) < 9 and "'" not in line.text
    return (is_date or not is_bus) and not _SYSTEM_WIDE.match(line.text)


def _is_system_wide(line: Line, revision: int) -> bool:
    return bool(_SYSTEM_WIDE.match(line.text)) or (revision >= 34 and not line.field(0).isdigit())


def _split(lines: list[Line], names: list[str]) -> dict[str, list[Line]]:
    sections: dict[str, list[Line]] = {names[0]: []}
    for line in lines:
        name = names[len(sections) - 1]
        if line.fields in (["Q"], ["q"]):
            return sections
        if line.fields == ["0"]:
            if name != names[-1]:
                sections[_next_section(line, names, len(sections))] = []
        elif name == "BRANCH":  # a minus sign on the second bus only marks the metered end
            sections[name].append(Line(line.number, re.sub(r"^(\s*\d+[\s,]+)-", r"\1", line.text)))
        else:
            sections[name].append(line)
    # Many files have no Q. Those of every revision close all the sections before this one.
    if "GNE" not in sections:
        raise InputError(
            f"the text stops in the {names[len(sections) - 1].lower()} data, without the "
            "closing Q. The file is cut off: copy or export it again."
        )
    return sections


def _next_section(line: Line, names: list[str], position: int) -> str:
    """The section that this closing line opens, which its comment must not contradict."""
    stated = re.search(r"BEGIN (.+?) DATA", line.text.upper())
    if stated and stated[1] in names and stated[1] != names[position]:
        # Some programs leave out a section that is empty.
        if names.index(stated[1]) < position:
            raise InputError(
                f"the {stated[1].lower()} data after line {line.number} is out of order for the "
                "file's revision. Export the case again."
            )
        del names[position : names.index(stated[1])]
    return names[position]


def _require_closed_quotes(sections: dict[str, list[Line]]) -> None:
    """The rest of such a line would pass for a name, and its numbers take their defaults."""
    for name in ("BUS", "LOAD", "FIXED SHUNT", "GENERATOR", "BRANCH", "TRANSFORMER"):
        for line in sections.get(name, ()):
            if line.has_open_quote:
                raise InputError(
                    f"line {line.number} has a quote that is not closed. Close it, or take the "
                    "apostrophe out of the name."
                )
