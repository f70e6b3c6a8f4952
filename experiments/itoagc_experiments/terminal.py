"""What every command prints with: results on standard output, all else on standard error."""

import codecs
import io
import json
import sys
from typing import Any

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

_STAND_INS = str.maketrans(
    {"Δ": "d", "µ": "u", "±": "+-", "×": "x", "·": "*", "²": "^2", "…": "...", "≤": "<=", "≥": ">="}
    | dict.fromkeys("−–—", "-")
)


def accept_any_text() -> None:
    """Keep each stream's encoding, which its reader expects, and spell out what that lacks."""
    codecs.register_error("spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell_out")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end].translate(_STAND_INS)
    return lacking.encode("ascii", "backslashreplace").decode(), error.end


def console(*, stderr: bool = False) -> Console:
    """A console that never reads a user's text as markup, and never squeezes a piped table."""
    result = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not result.is_terminal:
        result.width = 200
    return result


def plain(text: str) -> str:
    """`text` on one line, with control characters spelt out so that a terminal only shows them."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def tell(message: str) -> None:
    lines = (plain(line) for line in message.split("\n"))
    console(stderr=True).print("\n".join(lines), soft_wrap=True)


def progress_bar() -> Progress:
    errors = console(stderr=True)
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("left:"),
        TimeRemainingColumn(),
        console=errors,
        transient=True,
        speed_estimate_period=600,  # some steps of our work take a minute
        redirect_stdout=False,
        disable=not errors.is_terminal,
    )


def to_json(document: Any) -> str:
    return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def print_json(document: Any) -> None:
    """In ASCII, with JSON's own escapes, so that no encoding can spoil it."""
    print(json.dumps(document, indent=2, allow_nan=False))
