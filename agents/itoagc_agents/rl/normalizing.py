"""Find the `VecNormalize` statistics that belong to a `.zip`. They are saved apart from it."""

import re
import warnings
from pathlib import Path

from itoagc_gym.common.errors import InputError, InputWarning, some

HOW_TO_GIVE = "normalize= (--normalize on the command line)"


def statistics_beside(model: Path, is_needed: bool) -> Path | None:
    """The file that is named after the model, or else the only one, if the model needs one."""
    folder = model.parent
    files = [*folder.glob("*.[pP][kK][lL]"), *(folder / model.stem).glob("*.[pP][kK][lL]")]
    found = sorted(filter(_holds_statistics, files))
    # SB3's checkpoints pair rl_model_9_steps.zip with rl_model_vecnormalize_9_steps.pkl, and the
    # RL Zoo keeps the statistics in a folder named as the model.
    named = [each for each in found if _bare(each) == _bare(model) or each.parent != folder]
    if len(named) == 1:
        return named[0]
    if not is_needed:
        return None
    if len(found) != 1:
        there = f"it is not clear which of {some(each.name for each in found)} holds its statistics"
        raise InputError(
            "It was trained behind VecNormalize, and "
            f"{there if found else 'its statistics are not beside it'}. Give the file from "
            f"VecNormalize.save() as {HOW_TO_GIVE}, or 'none' there if only rewards were scaled."
        )
    if len(list(folder.glob("*.zip"))) > 1:
        warnings.warn(
            f"{model} is taken to go with the statistics in {found[0].name}, though other models "
            f"are beside it. Say which are its own with {HOW_TO_GIVE}.",
            InputWarning,
            stacklevel=4,
        )
    return found[0]


def _holds_statistics(path: Path) -> bool:
    """Without unpickling it, which would run its code. A pickle begins with its class's name."""
    try:
        with path.open("rb") as file:
            return b"VecNormalize" in file.read(256)
    except OSError:
        return False


def _bare(path: Path) -> str:
    return re.sub(r"vec_?normali[sz]e|[-_. ]", "", path.stem.lower())
