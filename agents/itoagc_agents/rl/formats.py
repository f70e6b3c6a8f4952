"""The version of everything that training stores: policy, settings, checkpoint and curve."""

from pathlib import Path
from typing import Any

from itoagc_gym.errors import InputError

FORMAT = 1


def require_format(document: Any, path: Path) -> None:
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{path} names no format, so `itoagc train` did not write it.")
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this ItoAGC reads up to format {FORMAT}. "
            "Upgrade ItoAGC."
        )
