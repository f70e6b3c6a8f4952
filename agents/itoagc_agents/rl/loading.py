"""Load a trained policy from a file."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from itoagc_agents.rl.network import NetworkPolicy, load_network
from itoagc_gym.case.loading import CaseSource, load_case
from itoagc_gym.common.errors import InputError, import_extra

if TYPE_CHECKING:
    from itoagc_agents.rl.saved_model import SavedModel


def load_policy(
    path: str | os.PathLike[str], case: CaseSource = "ieee118"
) -> "NetworkPolicy | SavedModel":
    """Load a `.npz` from `itoagc train`, or a stable-baselines3 `.zip`, to run on `case`.

    A `.zip` runs code when it is loaded, so load only one that you trust.
    """
    path, case = Path(path).expanduser(), load_case(case)
    if path.suffix.lower() not in (".npz", ".zip"):
        raise InputError(
            f"{path} is not a policy file. Give the policy.npz of a training run, or a "
            "stable-baselines3 .zip."
        )
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if path.suffix.lower() == ".npz":
        return load_network(path, case)

    import_extra("stable_baselines3", "rl")
    from itoagc_agents.rl.saved_model import SavedModel

    try:
        return SavedModel(content, case)
    except InputError as error:
        raise InputError(f"In {path}: {error}") from error
