"""Load a trained policy from a file."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from itoagc_agents.rl.network import NetworkPolicy, load_network
from itoagc_agents.rl.normalizing import statistics_beside
from itoagc_gym.case.actions import ActionMode
from itoagc_gym.case.case import Case
from itoagc_gym.case.loading import CaseSource, load_case
from itoagc_gym.case.observation import ObservationMode
from itoagc_gym.common.errors import InputError, InputWarning, import_extra

if TYPE_CHECKING:
    from itoagc_agents.rl.saved_model import SavedModel

File = str | os.PathLike[str]


def load_policy(
    path: File,
    case: CaseSource = "ieee118",
    *,
    action: ActionMode | None = None,
    observation: ObservationMode | None = None,
    normalize: File | None = None,
) -> "NetworkPolicy | SavedModel":
    """Load a `.npz` from `itoagc train`, or a stable-baselines3 `.zip`, to run on `case`.

    A `.npz` keeps the MW and Hz of the case that it was trained for. A `.zip` does not tell its
    case, and is taken to be for this one. It runs code when it is loaded, and so do its
    statistics, so load only what you trust.

    Args:
        action, observation: A `.zip`'s modes, where its shapes do not tell them.
        normalize: The file of a `.zip`'s `VecNormalize` statistics, or "none". By default they are
            looked for beside it.
    """
    path, case = Path(path).expanduser(), load_case(case)
    if path.suffix.lower() not in (".npz", ".zip"):
        raise InputError(
            f"{path} is not a policy file. Give the policy.npz of a training run, or a "
            "stable-baselines3 .zip."
        )
    content = _read(path)
    policy: NetworkPolicy | SavedModel
    if path.suffix.lower() == ".zip":
        policy = _load_zip(path, content, case, action, observation, normalize)
    elif normalize is None:
        policy = load_network(path, case)
    else:
        raise InputError(f"normalize is for a stable-baselines3 .zip, not for {path}.")
    for given, own in ((action, policy.action_mode), (observation, policy.observation_mode)):
        if given not in (None, own):
            message = (
                f"The mode '{given}' is not applied to {path}, which was trained with '{own}'."
            )
            warnings.warn(message, InputWarning, stacklevel=2)
    return policy


def _load_zip(
    path: Path,
    content: bytes,
    case: Case,
    action: ActionMode | None,
    observation: ObservationMode | None,
    normalize: File | None,
) -> "SavedModel":
    import_extra("stable_baselines3", "rl")
    from itoagc_agents.rl.saved_model import SavedModel

    try:
        model = SavedModel(content, case, action, observation)
        if normalize is None:
            normalize = statistics_beside(path, is_needed=model.saw_normalised)
        if normalize is not None and normalize != "none":
            model.use_statistics(_read(Path(normalize).expanduser()))
    except InputError as error:
        raise InputError(f"In {path}: {error}") from error
    return model


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
