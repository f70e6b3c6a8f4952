"""A run's folder: what it holds, and how it is read back."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from itoagc_agents.rl.formats import (
    FORMAT,
    NEWEST_FORMAT,
    damaged,
    read_archive,
    require_format,
    write_archive,
)
from itoagc_agents.rl.network import NetworkPolicy
from itoagc_agents.rl.settings import Settings
from itoagc_experiments.documents import versions
from itoagc_experiments.terminal import to_json
from itoagc_gym import Case, InputError, load_case
from itoagc_gym.case.observation import observation_layout
from itoagc_gym.common.output import cannot_write, prepare_folder, together, write_text
from itoagc_gym.readers.text import read_text

SETTINGS, CHECKPOINT, POLICY = "settings.json", "checkpoint.npz", "policy.npz"
CURVE, PICTURE = "curve.json", "curve.png"
_FILES = (CHECKPOINT, POLICY, CURVE, PICTURE, SETTINGS)
_LEAST_BYTES = 50_000

PACKAGES = ("stable-baselines3", "torch")

Point = dict[str, Any]


@dataclass(frozen=True)
class Checkpoint:
    state: bytes
    """The trainer's. Empty before the first round."""
    curve: list[Point]

    @property
    def steps(self) -> int:
        return int(self.curve[-1]["steps"]) if self.curve else 0


@dataclass(frozen=True)
class Run:
    folder: Path
    case: Case
    settings: Settings

    def prepare_folder(self) -> None:
        """Prove that there is room for a checkpoint, which for SAC and TD3 holds their replay."""
        settings = self.settings
        kept_steps = 0 if settings.algorithm == "ppo" else settings.recipe.replay_steps
        step_bytes = 2 * 4 * observation_layout(self.case, settings.observation).size
        prepare_folder(self.folder, _FILES, _LEAST_BYTES + kept_steps * step_bytes)

    def write_settings(self) -> None:
        document = {
            "format": NEWEST_FORMAT,
            "versions": versions(*PACKAGES),
            "settings": asdict(self.settings),
            "case_name": self.case.name,
            "fingerprint": self.case.fingerprint,
            "case": self.case.to_dict(),
        }
        write_text(self.folder / SETTINGS, to_json(document))

    def save(self, checkpoint: Checkpoint, policy: NetworkPolicy) -> None:
        """The checkpoint comes last: after a kill, the round that wrote the others is redone."""
        state = np.frombuffer(checkpoint.state, np.uint8)
        with together():
            policy.save(self.folder / POLICY, asdict(self.settings) | {"steps": checkpoint.steps})
            self.write_curve(checkpoint.curve, {})
            write_archive(self.folder / CHECKPOINT, {"curve": checkpoint.curve}, {"state": state})

    def write_curve(self, curve: list[Point], references: dict[str, float]) -> None:
        document = {"format": FORMAT, "references": references, "points": curve}
        write_text(self.folder / CURVE, to_json(document))

    def checkpoint(self) -> Checkpoint:
        path = self.folder / CHECKPOINT
        if not path.exists():
            if (self.folder / PICTURE).exists():
                raise InputError(
                    f"{self.folder} holds a finished run without its {CHECKPOINT}, so it cannot go "
                    "on. Restore that file, or choose another --out."
                )
            return Checkpoint(b"", [])
        header, arrays = read_archive(path)
        if "state" not in arrays or "curve" not in header:
            raise damaged(path, "it holds no trainer")
        return Checkpoint(arrays["state"].tobytes(), header["curve"])

    def clear(self) -> None:
        """Remove the run's own files, and no others."""
        for name in _FILES:
            (self.folder / name).unlink(missing_ok=True)


def holds_run(folder: Path) -> bool:
    try:
        return any((folder / name).is_file() for name in _FILES)
    except OSError as error:
        raise cannot_write(f"to the folder {folder}", error) from error


def read_run(folder: Path) -> Run:
    path = folder / SETTINGS
    try:
        document = json.loads(read_text(path))
        require_format(document, path)
        settings = TypeAdapter(Settings).validate_python(document["settings"])
        case = _as_begun(document["case"], document["fingerprint"])
        case = replace(case, name=str(document["case_name"]))
        has_changed = case.fingerprint != document["fingerprint"]
    except ValidationError as error:
        raise damaged(path, f"{error.error_count()} of its settings cannot be read") from error
    except (json.JSONDecodeError, KeyError) as error:
        raise damaged(path, error) from error
    if has_changed:
        raise InputError(
            f"The case of the run in {folder} has changed since it began, or a file that it names "
            "has. Restore it, or start a new run."
        )
    return Run(folder, case, settings)


def _as_begun(settings: dict[str, Any], fingerprint: str) -> Case:
    """The run may have begun under the first release's reading of a grid's files, which also
    takes some that are now refused."""
    with suppress(InputError):
        if (case := load_case(settings)).fingerprint == fingerprint:
            return case
    return load_case(settings, grid={"reduced_dynamics": True})
