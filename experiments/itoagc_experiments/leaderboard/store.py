"""A sweep's finished work, one file for each piece, found again by what it depends on."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

import itoagc_agents
import itoagc_experiments
import itoagc_gym
from itoagc_experiments.leaderboard.user_code import digest
from itoagc_gym.common.output import prepare_folder, write_text

FORMAT = 1


class Store:
    """With no folder it keeps nothing."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        if folder:
            prepare_folder(folder)

    def get(self, key: Any) -> Any:
        """None for work that is yet to be done, which includes a file that cannot be read."""
        if self._folder is None:
            return None
        try:
            stored = json.loads((self._folder / _file_name(key)).read_text(encoding="utf-8"))
            return stored["value"] if stored["format"] == FORMAT else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def put(self, key: Any, value: Any) -> None:
        if self._folder:
            text = json.dumps({"format": FORMAT, "value": value})
            write_text(self._folder / _file_name(key), text)


def _file_name(key: Any) -> str:
    text = json.dumps([key, _own_code()], sort_keys=True)
    return f"{hashlib.sha256(text.encode()).hexdigest()[:24]}.json"


@cache
def _own_code() -> str:
    """In a checkout, the controllers change while the version stays."""
    folders = [Path(each.__path__[0]) for each in (itoagc_gym, itoagc_agents, itoagc_experiments)]
    return digest(
        file for folder in folders for kind in ("*.py", "*.npz") for file in folder.rglob(kind)
    )
