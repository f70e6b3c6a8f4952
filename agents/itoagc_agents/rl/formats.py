"""How training stores things. Every file carries a version, and none holds code."""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from itoagc_gym.common.errors import InputError
from itoagc_gym.common.output import replacing

FORMAT = 1
NEWEST_FORMAT = 2
"""Of a policy with a memory or a base, and of a run's settings. Other files have not changed."""


def require_format(document: Any, path: Path) -> None:
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise damaged(path, "it names no format")
    if version > NEWEST_FORMAT:
        raise InputError(
            f"{path} has format {version}, and this ItoAGC reads up to format "
            f"{NEWEST_FORMAT}. Upgrade ItoAGC."
        )


def damaged(path: Path, sign: object) -> InputError:
    return InputError(
        f"{path} is damaged, or `itoagc train` did not write it ({sign}). Copy it again, or train "
        "again."
    )


def write_archive(path: Path, header: dict[str, Any], arrays: dict[str, Any]) -> None:
    """An `.npz` of `arrays` and one JSON text."""
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, header=json.dumps({"format": FORMAT, **header}), **arrays)


def read_archive(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(str(arrays.pop("header", "{}")))
    except (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise damaged(path, error) from error
    require_format(header, path)
    return header, arrays
