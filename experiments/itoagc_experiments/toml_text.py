"""Values as a person would write them in a case file."""

import os
import textwrap
from pathlib import Path
from typing import Any

import tomli_w


def toml_value(value: Any) -> str:
    """On one line, but for a long list of numbers. tomli-w would give each item its own."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        items = ", ".join(map(toml_value, value))
        if len(items) < 80 or not all(isinstance(item, int | float) for item in value):
            return f"[{items}]"
        return "[\n    " + "\n    ".join(textwrap.wrap(items, 96, break_on_hyphens=False)) + "\n]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return tomli_w.dumps({"value": value}).removeprefix("value = ").removesuffix("\n")


def path_from(folder: Path, path: str) -> str:
    """How a case file in `folder` names this file."""
    target = Path(path).resolve()
    if target.anchor != folder.resolve().anchor:  # no relative path leads to another drive
        return target.as_posix()
    return Path(os.path.relpath(target, folder.resolve())).as_posix()
