"""The lines and fields of PSS/E's text files."""

import re
from dataclasses import dataclass
from functools import cached_property

_QUOTED = "'[^']*'|\"[^\"]*\""
_FIELD = re.compile(rf"""{_QUOTED}|[,/]|[^\s,/'"]+""")
_NAME_BETWEEN_COMMAS = re.compile(r"(,\s*')([^,]*?)(?='\s*(?:[,/]|$))")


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
class Line:
    number: int
    """In the user's file, from 1."""
    text: str

    @cached_property
    def fields(self) -> list[str]:
        return split_fields(self.text)[0]

    def field(self, index: int) -> str:
        """Empty where the line leaves it out."""
        return "".join(self.fields[index : index + 1])

    def value(self, index: int) -> float:
        """NaN where the field is left out or is no number."""
        try:
            return float(self.field(index))
        except ValueError:
            return float("nan")

    @property
    def has_open_quote(self) -> bool:
        return "'" in re.sub(_QUOTED, "", self.text).partition("/")[0]


def split_lines(text: str) -> list[Line]:
    """All lines but PSS/E's own comments."""
    return [
        Line(number, _without_apostrophes(line))
        for number, line in enumerate(text.split("\n"), 1)
        if not line.lstrip().startswith("@!")
    ]


def _without_apostrophes(line: str) -> str:
    """Programs write a name such as O'HARE between the very quotes that would end it."""

    def mend(name: re.Match[str]) -> str:
        holds_several_fields = re.search(r"'\s(.*\s)?'", name[2])
        return name[0] if holds_several_fields else name[1] + name[2].replace("'", " ")

    return _NAME_BETWEEN_COMMAS.sub(mend, re.sub(r"(?<=[^\W\d])'(?=[^\W\d])", " ", line))
