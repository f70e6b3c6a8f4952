"""Read a MATPOWER case file.

A `.m` file is a program. powerio reads its plain tables and passes over any other statement, so
this module finds the statements, refuses those that compute the network, and hands on the rest.
"""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain

from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.grids.parsed import Row, parse, to_tables
from itoagc_gym.readers.grids.tables import Tables

_REQUIRED = ("baseMVA", "bus", "gen", "branch")
_READ = (*_REQUIRED, "dcline")
_BUS_COLUMNS = {"gen": 1, "branch": 2, "dcline": 2}
_CONTINUED = "\v"  # a blank in place of `...`, by which lines can still be counted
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
    tables = to_tables(parse(_plain_file(fields), "matpower", chain(*fields.values())))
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
            parts.append(
                {"comment": " ", "continuation": _CONTINUED}.get(match.lastgroup or "", token)
            )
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


def _rows(value: str, key: str, start: int) -> list[Row]:
    """The rows of a table that starts on this line, once each is known to be whole."""
    rows, line = [], start
    for text in re.split(r"(?<=[;\n])", value.strip("[]")):
        if cells := re.findall(r"[^\s,;]+", text):
            rows.append(Row(line, key, cells, cells[: _BUS_COLUMNS.get(key, 0)]))
        line += text.count("\n") + text.count(_CONTINUED)
    for usual, _ in Counter(len(row.fields) for row in rows).most_common(1):
        for number, row in enumerate(rows, 1):
            if len(row.fields) != usual:
                raise InputError(
                    f"line {row.line}, row {number} of the table '{key}', has {len(row.fields)} "
                    f"values where others have {usual}. Correct it; numbers need decimal points."
                )
    return rows


def _plain_file(fields: dict[str, list[Row]]) -> str:
    """The tables in one spelling, which powerio reads."""
    text = "function mpc = grid\nmpc.version = '2';\n"
    for key, rows in fields.items():
        body = ";\n".join(" ".join(row.fields) for row in rows)
        text += f"mpc.{key} = {body};\n" if key == "baseMVA" else f"mpc.{key} = [\n{body}\n];\n"
    return text
