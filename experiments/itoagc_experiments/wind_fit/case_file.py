"""A fit as a case file."""

import os
import re
import textwrap
from pathlib import Path
from typing import Any

import tomli_w

from itoagc_gym.case.loading import preset_names
from itoagc_gym.case.settings import FORMAT
from itoagc_gym.wind.fit.fit import WindFit

_PREFACE = """\
# Written by `itoagc fit-wind`. Each farm of the base case gets this wind, and keeps its bus and
# its forecast. The law is per unit of wind.rating_mw: change that to study a farm of another size.
"""
_NUMBER_LIST = re.compile(r"\[\n((?: +[-+\d.e]+,\n)+)\]")


def case_document(fit: WindFit, base: str, replayed: tuple[float, float] | None) -> dict[str, Any]:
    """The case, with paths as they were given. `replayed` is the part of the series to replay."""
    wind: dict[str, Any] = {
        "rating_mw": float(f"{fit.rating_mw:.12g}"),
        "correlation_time_s": float(f"{fit.correlation.time_s:.4g}"),
        "law": fit.law.model_dump(mode="json"),
    }
    if replayed is not None:
        found = {"part": replayed, "rating_mw": wind["rating_mw"]}
        settings = fit.deviation.series.settings.model_copy(update=found)
        replay = {key: value for key, value in settings if value not in (None, (), {})}
        wind["replay"] = {key: _single(value) for key, value in replay.items()}
    return {"format": FORMAT, "base": base, "wind": wind}


def case_text(document: dict[str, Any], folder: Path) -> str:
    """The document as the text of a file in `folder`, from which its paths then lead."""
    base, wind = document["base"], dict(document["wind"])
    if "replay" in wind:
        wind["replay"] = wind["replay"] | {"file": _from(folder, wind["replay"]["file"])}
    base = base if base in preset_names() else _from(folder, base)
    text = tomli_w.dumps(document | {"base": base, "wind": wind})
    return _PREFACE + _NUMBER_LIST.sub(_packed, text)


def is_a_fit(text: str) -> bool:
    """Whether a file can be replaced: `case_text` wrote it, or it is empty."""
    return not text.strip() or text.startswith(_PREFACE.partition(".")[0])


def _packed(numbers: re.Match[str]) -> str:
    """tomli-w gives each number of a list its own line."""
    items = " ".join(numbers[1].split()).removesuffix(",")
    lines = textwrap.wrap(items, 96, break_on_hyphens=False)
    return f"[{items}]" if len(items) < 80 else "[\n    " + "\n    ".join(lines) + "\n]"


def _single(value: Any) -> Any:
    return value[0] if isinstance(value, tuple) and len(value) == 1 else value


def _from(folder: Path, path: str) -> str:
    target = Path(path).resolve()
    if target.anchor != folder.resolve().anchor:  # no relative path leads to another drive
        return target.as_posix()
    return Path(os.path.relpath(target, folder.resolve())).as_posix()
