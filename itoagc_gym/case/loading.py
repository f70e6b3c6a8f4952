"""Read a case: a preset or a file, its base, and overrides."""

import os
import re
import tomllib
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from itoagc_gym.case.case import Case, build_case
from itoagc_gym.case.settings import FORMAT, Settings
from itoagc_gym.common.errors import InputError, InputWarning, suggest
from itoagc_gym.common.messages import explain
from itoagc_gym.common.values import plain_data
from itoagc_gym.readers.grids.network import Network
from itoagc_gym.readers.grids.sources import BUNDLED, load_network
from itoagc_gym.readers.grids.written import written_network
from itoagc_gym.readers.text import read_text

_PRESETS = Path(__file__).parent / "presets"
_FROM_PYTHON = "<given from Python>"
_MODIFIED = " (modified)"

CaseSource = Case | str | os.PathLike[str] | Mapping[str, Any]
Sections = dict[str, dict[str, Any]]


class _PresetHz(float):
    """A nominal frequency that the user never wrote, so that a network's own replaces it."""


def preset_names() -> list[str]:
    return sorted(path.stem for path in _PRESETS.glob("*.toml"))


def load_case(source: CaseSource = "ieee118", **overrides: Mapping[str, Any]) -> Case:
    """Load a preset, a case file, a dict laid out like one, or a case to vary.

    Each override is a section, and replaces values as a file replaces those of its base:
    `load_case("ieee118", limits={"frequency_hz": 0.2})`. `None` removes a value.
    """
    if isinstance(source, Case) and not overrides:
        return source
    name, sections = _open(source, Path.cwd(), ())
    try:
        sections = _overlay(sections, _sections(overrides, Path.cwd()))
        case = _build(name.removesuffix(_MODIFIED) + _MODIFIED if overrides else name, sections)
    except InputError as error:
        raise InputError(f"In the case '{name}': {error}") from None
    for note in case.notes:
        if not (isinstance(source, Case) and note in source.notes):
            warnings.warn(note, InputWarning, stacklevel=2)
    return case


def _open(source: CaseSource, folder: Path, chain: tuple[Path, ...]) -> tuple[str, Sections]:
    """The source's name, and its sections on top of its base's. `chain` led to it."""
    if isinstance(source, Case):
        sections = source.settings.model_dump(mode="json", exclude_none=True)
        if source.network_object is not None:
            sections["grid"]["network"] = source.network_object
        is_preset = source.name in preset_names() and source.network.frequency_hz is None
        return source.name, _as_preset(sections) if is_preset else sections
    if isinstance(source, Mapping):
        name, where, document = "custom", "the case", dict(source)
    else:
        path = _find(source, folder)
        if path in chain:
            raise InputError(f"{path} is its own base. Give it a preset or another file as base.")
        name, where, document = path.stem, str(source), _parse(path)
        folder, chain = path.parent, (*chain, path)
    try:
        _check_format(document.pop("format", FORMAT))
        base = document.pop("base", None)
        inherited = {} if base is None else _open(base, folder, chain)[1]
        sections = _overlay(inherited, _sections(document, folder))
    except InputError as error:
        raise InputError(f"In {where}: {error}") from None
    return name, _as_preset(sections) if folder == _PRESETS else sections


def _as_preset(sections: Sections) -> Sections:
    sections["grid"]["frequency_hz"] = _PresetHz(sections["grid"]["frequency_hz"])
    return sections


def _find(source: Any, folder: Path) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A case is a preset's name or a file's path, not {source!r:.60}.")
    if source in preset_names():
        return _PRESETS / f"{source}.toml"
    path = _resolve(source, folder)
    if (source in BUNDLED and not path.is_file()) or path.suffix.lower() in (".m", ".raw"):
        raise InputError(
            f"'{source}' is a network, not a case. Make a case that names it as grid.network: "
            f"itoagc new-case {source} --out mine.toml"
        )
    if not path.is_file():
        hint = "Check the path." if path.suffix else suggest(str(source), preset_names())
        raise InputError(f"'{source}' is neither a preset nor a case file. {hint}")
    return path


def _resolve(path: str | os.PathLike[str], folder: Path) -> Path:
    # A case written on Windows may part its folders with backslashes.
    return (folder / Path(os.fspath(path).replace("\\", "/")).expanduser()).resolve()


def _parse(path: Path) -> dict[str, Any]:
    text = read_text(path)
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    try:  # text that was pasted from a web page
        return tomllib.loads(text.replace("\u00a0", " "))
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"at line (\d+)", str(error))
        shown = " in " + repr(text.split("\n")[int(at[1]) - 1].strip()[:60]) if at else ""
        raise InputError(
            f"{path} is not valid TOML: {error}{shown}. Use straight quotes around text, decimal "
            "points in numbers and forward slashes in paths."
        ) from None


def _check_format(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"format must be a whole number from 1, not {version!r}.")
    if version > FORMAT:
        raise InputError(
            f"format = {version} is newer than this ItoAGC, which reads up to format {FORMAT}. "
            "Upgrade ItoAGC."
        )


def _sections(document: Mapping[str, Any], folder: Path) -> Sections:
    """The document's sections, with the files that they name found from `folder`."""
    sections = {}
    for name, section in document.items():
        if name not in Settings.model_fields:
            raise InputError(f"Unknown key '{name}'. {_place(name)}")
        if not isinstance(section, Mapping):
            raise InputError(f"{name} must be a table of settings, not {section!r:.60}.")
        sections[name] = {
            key: value if _is_network_object(value) else plain_data(value)
            for key, value in section.items()
        }
    grid, replay = sections.get("grid", {}), sections.get("wind", {}).get("replay")
    for table, key in ((grid, "network"), (grid, "dynamics"), (replay, "file")):
        value = table.get(key) if isinstance(table, dict) else None
        if isinstance(value, str | os.PathLike) and value not in BUNDLED:
            assert table is not None
            is_name = key == "network" and not Path(value).suffix
            table[key] = os.fspath(value) if is_name else str(_resolve(value, folder))
    return sections


def _place(key: str) -> str:
    homes = [
        f"[{name}]"
        for name, field in Settings.model_fields.items()
        if key in getattr(field.annotation, "model_fields", ())
    ]
    if homes:
        return f"It belongs under {' or '.join(homes)}."
    return suggest(key, [*Settings.model_fields, "base", "format"])


def _overlay(below: Sections, above: Sections) -> Sections:
    result = {name: dict(section) for name, section in below.items()}
    for name, section in above.items():
        target = result.setdefault(name, {})
        if name == "grid" and section.keys() & {"droop", "governor_mw_per_hz"}:
            # They are two ways to give one value.
            target.pop("droop", None)
            target.pop("governor_mw_per_hz", None)
        result[name] = {k: value for k, value in (target | section).items() if value is not None}
    return result


def _is_network_object(value: Any) -> bool:
    """A PYPOWER dict or a pandapower net; a written network has no table of buses."""
    return (
        isinstance(value, Mapping) and "bus" in value and value.keys() & {"branch", "line"} != set()
    )


def _build(name: str, sections: Sections) -> Case:
    given = sections.get("grid", {}).get("network")
    network_object = given if _is_network_object(given) else None
    if network_object is not None:
        sections["grid"]["network"] = _FROM_PYTHON
    try:
        settings = Settings.model_validate(sections)
    except ValidationError as error:
        is_incomplete = all(problem["type"] == "missing" for problem in error.errors())
        hint = '\nA file that starts with base = "ieee118" inherits what it does not give.'
        raise InputError(explain(error, Settings) + hint * is_incomplete) from None
    network = _network(settings, network_object)
    if network.frequency_hz and isinstance(sections["grid"].get("frequency_hz"), _PresetHz):
        grid = settings.grid.model_copy(update={"frequency_hz": network.frequency_hz})
        settings = settings.model_copy(update={"grid": grid})
    return build_case(name, settings, network, network_object)


def _network(settings: Settings, network_object: Any) -> Network:
    source = settings.grid.network
    load = partial(
        load_network,
        base_flows=settings.limits.line_mw == "ratings",
        losses=settings.grid.losses,
        keep_placeholders=settings.grid.reduced_dynamics,
    )
    if network_object is not None:
        return load(network_object)
    if isinstance(source, dict):
        return written_network(source)
    if source not in BUNDLED and not Path(source).suffix:
        raise InputError(f"grid.network names no bundled '{source}'. {suggest(source, BUNDLED)}")
    return load(source if source in BUNDLED else Path(source))
