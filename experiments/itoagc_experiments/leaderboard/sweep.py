"""`--sweep KEY=V1,V2`: the cases that it names, and the document of their tables."""

import json
import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from itoagc_experiments.leaderboard.scoring import FORMAT, Document
from itoagc_gym import Case, InputError, load_case
from itoagc_gym.case.settings import Settings
from itoagc_gym.common.errors import suggest

_USAGE = "--sweep takes KEY=V1,V2,..., such as grid.inertia_s=2,4,6 or wind.law.scale=0.03,0.05"


@dataclass(frozen=True)
class Sweep:
    key: str
    values: list[Any]

    def cases(self, base: Case) -> list[Case]:
        section, setting, *inner = self.key.split(".")
        present = base.to_dict().get(section, {}).get(setting)
        cases = []
        for value in self.values:
            try:
                case = load_case(base, **{section: {setting: _with(present, inner, value)}})
            except InputError as error:
                raise InputError(f"--sweep {label(self.key, value)}: {error}") from None
            cases.append(replace(case, name=f"{base.name}, {label(self.key, value)}"))
        return cases

    def document(self, base: Case, tables: Sequence[Document]) -> Document:
        """`tables` are those of the first values, or of all."""
        return {
            "format": FORMAT,
            **{key: tables[0][key] for key in ("versions", "episodes", "seed", "design_case_name")},
            "case_name": base.name,
            "sweep": {"key": self.key, "values": self.values[: len(tables)]},
            "tables": list(tables),
        }


def parse_sweep(text: str) -> Sweep:
    key, _, listed = text.partition("=")
    values = _toml(f"[{listed}]")
    if not isinstance(values, list):  # some are bare words, such as a network's name
        values = [_toml(item.strip()) for item in listed.split(",") if item.strip()]
    if not (key.strip() and values):
        raise InputError(f"{_USAGE}, not '{text}'.")
    distinct = [value for index, value in enumerate(values) if value not in values[:index]]
    return Sweep(_full_key(key.strip()), distinct)


def label(key: str, value: Any) -> str:
    return f"{key}={value_text(value)}"


def value_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def _toml(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return float(text) if re.fullmatch(r"[-+]?(\.\d+|\d+\.)", text) else text


def _full_key(key: str) -> str:
    """The section may be left out where only one has such a setting."""
    known = [
        f"{section}.{setting}"
        for section, table in Settings.model_fields.items()
        for setting in getattr(table.annotation, "model_fields", ())
    ]
    parts = key.split(".")
    if ".".join(parts[:2]) in known:
        return key
    homes = [f"{name.split('.')[0]}.{key}" for name in known if name.split(".")[1] == parts[0]]
    if len(homes) == 1:
        return homes[0]
    hint = f"Say {' or '.join(homes)}." if homes else suggest(key, [*known, "wind.law.scale"])
    raise InputError(f"--sweep: '{key}' does not name one setting of a case. {hint}")


def _with(present: Any, path: Sequence[str], value: Any) -> Any:
    """`present` with `value` at `path`; in a list, such as a law for each farm, in every item."""
    if not path:
        return value
    if isinstance(present, list):
        return [_with(item, path, value) for item in present]
    if present is not None and not isinstance(present, dict):
        raise InputError(
            f"{present!r} is a plain value, and holds no '{path[0]}'. Shorten the key."
        )
    table = present or {}
    return table | {path[0]: _with(table.get(path[0]), path[1:], value)}
