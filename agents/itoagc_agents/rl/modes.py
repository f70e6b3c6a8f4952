"""Work out a model's action and observation modes from the shapes of its spaces."""

import warnings
from typing import Any, get_args

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.case.observation import (
    ActionMode,
    ObservationMode,
    action_columns,
    observation_layout,
)
from itoagc_gym.common.errors import InputError, InputWarning


def modes_for(
    case: Case, model: Any, action: ActionMode | None = None
) -> tuple[ActionMode, ObservationMode]:
    """`action` settles the choice in a case that has as many areas as generators."""
    action_modes = (action,) if action else get_args(ActionMode)
    action_sizes = {mode: action_columns(case, mode)[1] for mode in action_modes}
    sizes = {mode: observation_layout(case, mode).size for mode in get_args(ObservationMode)}
    actions = _matching("action", model.action_space.shape, action_sizes, case)
    first, last = (action_columns(case, mode)[0] for mode in (actions[0], actions[-1]))
    if not np.array_equal(first, last):
        warnings.warn(
            f"'{case.name}' has as many areas as generators, in another order. The policy is "
            'taken to act on generators. If it acts on areas, pass action="areas" to evaluate or '
            "export_policy.",
            InputWarning,
            stacklevel=3,
        )
    return actions[0], _matching("observation", model.observation_space.shape, sizes, case)[0]


def _matching(kind: str, shape: Any, sizes: dict[Any, int], case: Case) -> list[Any]:
    modes = [mode for mode, size in sizes.items() if shape == (size,)]
    if not modes:
        offered = " or ".join(f'({size},) with "{mode}"' for mode, size in sizes.items())
        raise InputError(
            f"The policy's {kind} has shape {shape}, but '{case.name}' has {offered}. Use the "
            "case that it was trained for, or train another."
        )
    return modes
