"""The records and sections of PSS/E's text files.

powerio finds a `.raw` file's sections by the comments that PSS/E writes after each closing zero,
and takes a file that stops early for a whole one. Here the sections are found by their order.
"""

import re
from dataclasses import dataclass

from itoagc_gym.common.errors import InputError

_FIELD = re.compile(r"""'[^']*'|"[^"]*"|[,/]|[^\s,/'"]+""")
_SECTIONS = (
    *("BUS", "LOAD", "FIXED SHUNT", "GENERATOR", "BRANCH", "SYSTEM SWITCHING DEVICE"),
    *("TRANSFORMER", "AREA", "TWO-TERMINAL DC", "VSC DC LINE", "IMPEDANCE CORRECTION"),
    *("MULTI-TERMINAL DC", "MULTI-SECTION LINE", "ZONE", "INTER-AREA TRANSFER", "OWNER"),
    *("FACTS DEVICE", "SWITCHED SHUNT", "GNE", "INDUCTION MACHINE", "SUBSTATION"),
)
_REVISIONS = ("32", "33", "34", "35")


def split_fields(line: str) -> tuple[list[str], bool]:
    """The fields before any `/`, unquoted and '' where left out, and whether there was a `/`."""
    fields: list[str] = []
    previous = ","
    for token in _FIELD.findall(line):
        if token == "/":
            return fields, True
        if token != "," or previous == ",":
            fields.append("" if token == "," else token.strip("'\"").strip())
        previous = token
    return fields, False


@dataclass(frozen=True)
class Raw:
    header: list[str]
    """The fields of the first record."""
    sections: dict[str, list[str]]
    """Each section's lines, in the file's order."""

    @property
    def text(self) -> str:
        """The file as PSS/E would write it, up to the node-breaker detail of its substations."""
        lines, previous = [", ".join(self.header), "grid", ""], None
        for name, records in self.sections.items():
            if previous is not None:
                lines.append(f"0 / END OF {previous} DATA, BEGIN {name} DATA")
            lines += [] if name == "SUBSTATION" else records
            previous = name
        return "\n".join([*lines, f"0 / END OF {previous} DATA", "Q", ""])


def split_raw(text: str) -> Raw:
    lines = [line for line in text.split("\n") if not line.lstrip().startswith("@!")]
    while lines and not lines[0].strip():
        del lines[0]
    header = _header(lines[0] if lines else "")
    names = [n for n in _SECTIONS if n != "SYSTEM SWITCHING DEVICE" or header[2] >= "34"]
    records = [(line, fields) for line in lines[3:] if (fields := split_fields(line)[0])]
    if records and (records[0][1] == ["0"] or not records[0][1][0].isdigit()):
        names.insert(0, "SYSTEM-WIDE")

    sections: dict[str, list[str]] = {names[0]: []}
    for line, fields in records:
        name = names[len(sections) - 1]
        if fields in (["Q"], ["q"]):
            break
        if fields == ["0"] and name != names[-1]:
            name = _next_section(line, names, len(sections))
            sections[name] = []
        elif fields != ["0"]:
            # A minus sign on a branch's second bus only marks the metered end.
            unsigned = re.sub(r"^(\s*\d+[\s,]+)-", r"\1", line)
            sections[name].append(unsigned if name == "BRANCH" else line)
    else:
        if "GNE" not in sections:
            raise InputError(
                f"the text stops in the {names[len(sections) - 1].lower()} data, without the "
                "closing Q. The file is cut off: copy or export it again."
            )
    return Raw(header, sections)


def _next_section(line: str, names: list[str], position: int) -> str:
    """The section that this closing line opens, which its comment must not contradict."""
    stated = re.search(r"BEGIN (.+?) DATA", line.upper())
    if stated and stated[1] in names and stated[1] != names[position]:
        # Some programs leave out a section that is empty.
        if names.index(stated[1]) < position:
            raise InputError(
                f"the {stated[1].lower()} data is out of order. Export the case again."
            )
        del names[position : names.index(stated[1])]
    return names[position]


def _header(line: str) -> list[str]:
    fields = split_fields(line)[0]
    if len(fields) < 2 or fields[0] not in ("0", "1"):
        raise InputError(
            "the first line is not PSS/E's 'IC, SBASE, REV, ...'. Export the case as a .raw file."
        )
    if fields[0] == "1":
        raise InputError("IC = 1 marks changes to another case. Export the whole case.")
    revision = fields[2].removesuffix(".0") if len(fields) > 2 else ""
    if revision not in _REVISIONS:
        raise InputError(
            f"the PSS/E revision is {revision or 'not stated on the first line'}, and "
            f"{_REVISIONS[0]} to {_REVISIONS[-1]} are read. Export the case in one of those."
        )
    return [*fields[:2], revision, *fields[3:]]
