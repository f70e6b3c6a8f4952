"""A trained network that runs in NumPy, and its `.npz` file, which holds no code."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from itoagc_agents.policy import Policy
from itoagc_agents.rl.formats import damaged, read_archive, write_archive
from itoagc_agents.rl.origin import as_header, scales_of_file
from itoagc_gym.case.case import Case
from itoagc_gym.case.observation import ActionMode, ObservationMode
from itoagc_gym.common.arrays import Floats, Floats32
from itoagc_gym.common.errors import InputError
from itoagc_gym.scoring.scales import Scales, older_model_hint

ACTIVATIONS: dict[str, Callable[[Any], Any]] = {
    "silu": lambda x: x / (1 + np.exp(-np.maximum(x, -80))),
    "relu": lambda x: np.maximum(x, 0),
    "tanh": np.tanh,
    "clip": lambda x: np.clip(x, -1, 1),
}


class Layer(NamedTuple):
    weight: Floats32
    """(inputs, outputs)"""
    bias: Floats32
    activation: str


class NetworkPolicy(Policy):
    """It runs on `case`, in the MW and Hz of `scales`, which by default are that case's."""

    def __init__(
        self,
        case: Case,
        layers: Sequence[Layer],
        action: ActionMode,
        observation: ObservationMode,
        scales: Scales | None = None,
    ) -> None:
        super().__init__(case, action, observation)
        self.layers = tuple(layers)
        has = len(layers[0].weight), len(layers[-1].bias)
        wanted = self.layout.size, self.action_size
        if has != wanted:
            raise InputError(
                f"The policy maps {has[0]} observations to {has[1]} actions, but '{case.name}' "
                f'has {wanted[0]} and {wanted[1]} with observation="{observation}" and '
                f'action="{action}". Use the case that it was trained for, or train another.'
                + older_model_hint(case)
            )
        self.scales = scales or Scales.of(case, action, observation)
        self._conversion = self.scales.conversion(case, action, observation)

    def act(self, observations: Floats) -> Floats:
        if self._conversion is None:
            return self._forward(observations)
        return self._forward(observations * self._conversion.observation) * self._conversion.action

    def _forward(self, observations: Floats) -> Floats:
        values = observations
        for weight, bias, activation in self.layers:
            values = ACTIVATIONS[activation](values @ weight + bias)
        return values

    def save(self, path: str | os.PathLike[str], training: dict[str, Any] | None = None) -> None:
        """`training` is kept in the file, as a record of how the policy was made."""
        header = {
            **as_header(self.scales),
            "action": self.action_mode,
            "observation": self.observation_mode,
            "activations": [layer.activation for layer in self.layers],
            "training": training,
        }
        arrays: dict[str, Any] = {}
        for index, layer in enumerate(self.layers):
            arrays |= {f"weight_{index}": layer.weight, f"bias_{index}": layer.bias}
        write_archive(Path(path), header, arrays)


def load_network(path: Path, case: Case) -> NetworkPolicy:
    header, layers = read_network(path)
    modes = header["action"], header["observation"]
    try:
        policy = NetworkPolicy(case, layers, *modes)  # what does not fit is refused with no search
        scales = scales_of_file(path, header, case)
        return NetworkPolicy(case, layers, *modes, scales) if scales else policy
    except InputError as error:
        raise InputError(f"In {path.name}, trained for '{header['case']}': {error}") from None


def read_network(path: Path) -> tuple[dict[str, Any], list[Layer]]:
    """The file's header and its layers."""
    header, arrays = read_archive(path)
    if "state" in arrays:
        raise InputError(f"{path} is a checkpoint for --resume. Give the policy.npz beside it.")
    try:
        layers = [
            Layer(arrays[f"weight_{index}"], arrays[f"bias_{index}"], activation)
            for index, activation in enumerate(header["activations"])
        ]
        is_sound = _is_sound(layers) and header.keys() >= {"case", "action", "observation"}
    except (AttributeError, KeyError, TypeError):
        is_sound = False
    if not is_sound:
        raise damaged(path, "it holds no whole network")
    return header, layers


def _is_sound(layers: list[Layer]) -> bool:
    if not layers or layers[0].weight.ndim != 2:
        return False
    width = len(layers[0].weight)
    for weight, bias, activation in layers:
        fits = bias.ndim == 1 and weight.shape == (width, len(bias)) and activation in ACTIVATIONS
        if not (fits and np.isfinite(weight).all() and np.isfinite(bias).all()):
            return False
        width = len(bias)
    return True
