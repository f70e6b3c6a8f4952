"""Read a MATPOWER case file.

A `.m` file is a program. powerio reads its plain tables and passes over any other statement, so
this module finds the statements, refuses those that compute the network, and hands on the rest.
"""

import re
from collections import Counter
from collections.abc import Iterator

from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.grids.parsed import parse, to_tables
from itoagc_gym.readers.grids.tables import Tables

_REQUIRED = ("baseMVA", "bus", "gen", "branch")
_READ = (*_REQUIRED, "dcline")
# What a file may hold beside the network without a note: costs, labels and OPF settings.
_IRRELEVANT = re.compile(r"version|areas|\w*cost|\w*names?|gentype|genfuel")
_TOKEN = re.compile(
    r"""(?P<comment>[%#][^\n]*)
      | (?P<continuation>\.\.\.[^\n]*\n?)
      | (?<![\w\])}.'])'(?:[^'\n]|'')*' | "[^"\n]*"
      | [^%#.'"\[\]{}();,\n]+ | . | \n""",
    re.VERBOSE,
)


def read_matpower(text: str) -> Tables:
    name, fields, unread = "mpc", {}, []
    for line, statement in _statements(text):
        if header := re.match(r"function\s+\[?\s*(\w+)\s*\]?\s*=", statement):
            name = header[1]
        elif re.match(r"function\s*\[", statement):
            raise InputError("this is MATPOWER's format 1. Convert it with loadcase and savecase.")
        elif re.match(rf"(?:\[[^=]*)?\b{name}\b[^=]*=", statement):
            target, value = (part.strip() for part in statement.split("=", 1))
            field = re.match(rf"{name}\.(\w+)", target)
            if field and field[1] not in _READ:
                unread.append(field[1])
            elif field and field[0] == target and field[1] not in fields and _is_plain(value):
                fields[field[1]] = _rows(value, field[1], line)
            else:
                shown = " ".join(statement.split())
                raise InputError(
                    f"line {line} computes part of the network ({shown:.60}), "
                    "and MATLAB code is not run. In MATLAB or Octave, write plain tables with "
                    "savecase('plain.m', loadcase('your_case.m'))."
                )
    for key in _REQUIRED:
        if key not in fields:
            raise InputError(
                f"there is no {name}.{key}. The file is cut off, or is not a MATPOWER case."
            )
    plain = "".join(f"mpc.{key} = {value};\n" for key, value in fields.items())
    tables = to_tables(parse(f"function mpc = grid\nmpc.version = '2';\n{plain}", "matpower").value)
    others = [f"{name}.{key}" for key in dict.fromkeys(unread) if not _IRRELEVANT.fullmatch(key)]
    return tables.noting(f"These fields are not read: {', '.join(others)}.") if others else tables


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement without its comments, and the line on which it starts."""
    depth, line, start = 0, 1, 1
    parts: list[str] = []
    for match in _TOKEN.finditer(_without_block_comments(text) + "\n"):
        token = match[0]
        depth += (token in ("[", "{", "(")) - (token in ("]", "}", ")"))
        if depth < 0:
            raise InputError(f"line {line} closes a bracket that was never opened. Correct it.")
        line += token.endswith("\n")
        if depth == 0 and token in (";", ",", "\n"):
            yield start, "".join(parts).strip()
            start, parts = line, []
        else:
            parts.append(" " if match.lastgroup else token)
    if depth:
        raise InputError(
            f"the table that starts on line {start} never ends. The file is cut off: copy or "
            "export it again."
        )


def _without_block_comments(text: str) -> str:
    depth, lines = 0, []
    for line in text.split("\n"):
        depth += line.strip() == "%{"
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() == "%}"
    return "\n".join(lines)


def _is_plain(value: str) -> bool:
    return re.fullmatch(r"\[[^\[\]]*\]|[\d.eE+-]+", value) is not None


def _rows(value: str, key: str, line: int) -> str:
    """The value with one spelling of rows and cells, once each row is known to be whole."""
    rows = [row.replace(",", " ").split() for row in re.split(r"[;\n]", value.strip("[]"))]
    rows = [row for row in rows if row]
    widths = Counter(map(len, rows))
    if len(widths) > 1:
        usual = widths.most_common(1)[0][0]
        odd = next(number for number, row in enumerate(rows) if len(row) != usual)
        raise InputError(
            f"row {odd + 1} of the table '{key}' that starts on line {line} has {len(rows[odd])} "
            f"values where others have {usual}. Correct it; numbers need decimal points."
        )
    body = ";\n".join(" ".join(row) for row in rows)
    return body if key == "baseMVA" else f"[\n{body}\n]"
