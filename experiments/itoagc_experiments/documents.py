"""What the studies' documents share: the versions that made them, and tables in Markdown."""

import platform
from collections.abc import Iterable, Sequence
from importlib.metadata import version

_PACKAGES = ("itoagc", "gymnasium", "numpy", "scipy", "numba", "daqp")


def versions(*more_packages: str) -> dict[str, str]:
    installed = {name: version(name) for name in (*_PACKAGES, *more_packages)}
    return {"python": platform.python_version(), **installed}


def markdown_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> str:
    """Cells are Markdown already. Those after the text columns are set to the right."""
    rule = [":--"] * text_columns + ["--:"] * (len(headings) - text_columns)
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, rule, *rows))
