"""The scales that a policy file was trained with, which it keeps on any other case."""

import json
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from itoagc_agents.rl.formats import damaged
from itoagc_gym.case.case import Case
from itoagc_gym.case.loading import CaseSource, load_case, preset_names
from itoagc_gym.common.errors import InputWarning, ItoAGCError
from itoagc_gym.scoring.scales import Scales, older_model_hint


def as_header(scales: Scales) -> dict[str, Any]:
    parts = {name: part.tolist() for name, part in scales.observation.items()}
    return {
        "case": scales.case_name,
        "fingerprint": scales.fingerprint,
        "scales": {"observation": parts, "action": scales.action.tolist()},
    }


def scales_of_file(path: Path, header: dict[str, Any], case: Case) -> Scales | None:
    """For a file that is to run on `case`. None, with a warning, if they cannot be known."""
    if "scales" in header:
        return _stored_scales(path, header)
    own = _find_case(path, header, case)
    if own is None:
        warnings.warn(
            f"{path} does not hold its scales, and was trained for '{header['case']}', which is "
            f"not '{case.name}' as it is now. It runs with this case's scales, which changes its "
            "MW and Hz if the limits or the farms differ. Put its run's settings.json beside it, "
            f"or load it with its own case (--design-case).{older_model_hint(case)}",
            InputWarning,
            stacklevel=4,
        )
        return None
    if own.settings.grid.reduced_dynamics and (hint := older_model_hint(case)):
        message = f"{path} was trained on another model of the governors than this case's.{hint}"
        warnings.warn(message, InputWarning, stacklevel=4)
    return Scales.of(own, header["action"], header["observation"])


def _stored_scales(path: Path, header: dict[str, Any]) -> Scales:
    try:
        stored = header["scales"]
        parts = {name: np.array(part, float) for name, part in stored["observation"].items()}
        seen, sent = np.concatenate(list(parts.values())), np.array(stored["action"], float)
        is_sound = seen.ndim == sent.ndim == 1 and np.isfinite([*seen, *sent]).all()
        if is_sound and (seen > 0).all() and (sent >= 0).all():
            return Scales(str(header["case"]), str(header["fingerprint"]), parts, sent)
    except (AttributeError, KeyError, TypeError, ValueError):
        pass
    raise damaged(path, "its scales cannot be read")


def _find_case(path: Path, header: dict[str, Any], case: Case) -> Case | None:
    """The first release stored only the case's name and fingerprint."""
    for source, overrides in _candidates(path, str(header["case"]), case):
        with warnings.catch_warnings(), suppress(ItoAGCError):
            warnings.simplefilter("ignore", InputWarning)  # notes on cases that nobody asked for
            found = load_case(source, **overrides)
            if found.fingerprint == header.get("fingerprint"):
                return found
    return None


def _candidates(path: Path, name: str, case: Case) -> list[tuple[CaseSource, dict[str, Any]]]:
    """The likeliest first, since each takes time to build."""
    users: list[CaseSource] = [case]
    with suppress(OSError, ValueError, KeyError, TypeError):
        users.append(dict(json.loads(path.with_name("settings.json").read_bytes())["case"]))
    as_released = {"grid": {"reduced_dynamics": True}}
    return [
        *((source, {}) for source in users),
        *((preset, {}) for preset in preset_names() if preset == name),
        *((source, as_released) for source in users),
        *((preset, {}) for preset in preset_names() if preset != name),
    ]
