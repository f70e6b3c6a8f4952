"""What every command prints with: results on standard output, all else on standard error."""

import json
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn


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
        console=errors,
        transient=True,
        redirect_stdout=False,
        disable=not errors.is_terminal,
    )


def to_json(document: Any) -> str:
    return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))
