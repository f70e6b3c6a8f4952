"""Work out a model's action and observation modes from the shapes of its spaces."""

import math
import warnings
from typing import Any, get_args

import numpy as np

from itoagc_gym.case.actions import ActionMode, action_columns
from itoagc_gym.case.case import Case
from itoagc_gym.case.observation import ObservationMode, observation_layout
from itoagc_gym.common.errors import InputError, InputWarning
from itoagc_gym.scoring.scales import older_model_hint


def modes_for(
    case: Case,
    model: Any,
    action: ActionMode | None = None,
    observation: ObservationMode | None = None,
) -> tuple[ActionMode, ObservationMode]:
    """A mode that is given counts where the shapes leave the choice open."""
    return (
        _action_mode(case, model.action_space.shape, action),
        _observation_mode(case, model.observation_space.shape, observation),
    )


def _action_mode(case: Case, shape: Any, given: ActionMode | None) -> ActionMode:
    sizes = {mode: action_columns(case, mode)[1] for mode in get_args(ActionMode)}
    fitting: list[ActionMode] = [mode for mode, size in sizes.items() if shape == (size,)]
    if given and (given in fitting or not fitting):
        return given
    if not fitting:
        raise _misfit("action", shape, sizes, case)
    one_each = np.arange(len(case.units))
    are_alike = all(np.array_equal(action_columns(case, mode)[0], one_each) for mode in fitting)
    if len(fitting) > 1 and not are_alike:
        others = " or ".join(f'"{mode}"' for mode in fitting[1:])
        warnings.warn(
            f'The model is taken to have been trained with action="{fitting[0]}", though its '
            f"shape also fits {others}. Say which with action= (--action on the command line).",
            InputWarning,
            stacklevel=4,
        )
    return fitting[0]


def _observation_mode(case: Case, shape: Any, given: ObservationMode | None) -> ObservationMode:
    sizes = {mode: observation_layout(case, mode).size for mode in get_args(ObservationMode)}
    fitting: list[ObservationMode] = [mode for mode, size in sizes.items() if shape == (size,)]
    if given and (given in fitting or not fitting):
        return given
    if shape and not fitting:  # a stack of frames, which may have been flattened
        stacked = [mode for mode, size in sizes.items() if math.prod(shape) % size == 0]
        fitting = stacked if len(stacked) == 1 else []
    if not fitting:
        raise _misfit("observation", shape, sizes, case)
    return fitting[0]


def _misfit(kind: str, shape: Any, sizes: dict[Any, int], case: Case) -> InputError:
    offered = " or ".join(f'({size},) with "{mode}"' for mode, size in sizes.items())
    return InputError(
        f"The policy's {kind} has shape {shape}, but '{case.name}' has {offered}. Use the case "
        f"that it was trained for. If a wrapper changed the shape, give the {kind} mode, and "
        f"score it through that wrapper.{older_model_hint(case)}"
    )
