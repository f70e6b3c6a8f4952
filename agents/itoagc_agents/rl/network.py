"""A trained network that runs in NumPy, and its `.npz` file, which holds no code."""

import os
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from itoagc_agents.policy import Policy
from itoagc_agents.rl.formats import damaged, read_archive, write_archive
from itoagc_agents.rl.memory import Memory
from itoagc_agents.rl.origin import as_header, scales_of_file
from itoagc_agents.turns import require_turn
from itoagc_gym.case.actions import ActionMode
from itoagc_gym.case.case import Case
from itoagc_gym.case.observation import ObservationMode
from itoagc_gym.common.arrays import Floats, Floats32, Ints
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


class _Call(NamedTuple):
    """What the last call saw and remembered, a row for each episode."""

    steps: Ints
    observations: Floats
    means: Floats
    next_means: Floats


class NetworkPolicy(Policy):
    """It runs on `case`, in the MW and Hz of `scales`, which by default are that case's.

    With a `memory`, give it each step's observation in turn, with each episode in its own row. A
    row at time zero starts anew.
    """

    def __init__(
        self,
        case: Case,
        layers: Sequence[Layer],
        action: ActionMode,
        observation: ObservationMode,
        scales: Scales | None = None,
        memory: Memory | None = None,
    ) -> None:
        super().__init__(case, action, observation)
        self.layers, self.memory = tuple(layers), memory or Memory()
        self._last: _Call | None = None
        has = len(layers[0].weight) - len(self.memory), len(layers[-1].bias)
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

    def reset(self) -> None:
        self._last = None

    def act(self, observations: Floats) -> Floats:
        conversion = self._conversion
        seen = conversion.seen(observations) if conversion else observations
        actions = self._recalling(observations, seen) if self.memory else self._forward(seen)
        return actions * conversion.action if conversion else actions

    def _recalling(self, observations: Floats, seen: Floats) -> Floats:
        steps, last = np.rint(observations[:, 0] * self._steps).astype(np.int64), self._last
        require_turn("The network", steps, observations, last[:2] if last else None)
        means = np.zeros((len(steps), len(self.memory)))
        if last and steps.any():
            means = np.where((steps == last.steps)[:, None], last.means, last.next_means)
            means[steps == 0] = 0.0
        actions = self._forward(np.hstack([seen, means]))
        self._last = _Call(
            steps, observations.copy(), means, self.memory.after(means, seen, actions)
        )
        return actions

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
        if self.memory:  # a reader that knows of none refuses the first layer's size
            header["memory"] = asdict(self.memory)
        arrays: dict[str, Any] = {}
        for index, layer in enumerate(self.layers):
            arrays |= {f"weight_{index}": layer.weight, f"bias_{index}": layer.bias}
        write_archive(Path(path), header, arrays)


def load_network(path: Path, case: Case) -> NetworkPolicy:
    header, layers = read_network(path)
    modes, memory = (header["action"], header["observation"]), _memory_of(header)
    try:
        # What does not fit is refused with no search.
        policy = NetworkPolicy(case, layers, *modes, memory=memory)
        scales = scales_of_file(path, header, case)
        return NetworkPolicy(case, layers, *modes, scales, memory) if scales else policy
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
        is_sound = is_sound and _fits(_memory_of(header), layers)
    except (AttributeError, KeyError, TypeError):
        is_sound = False
    if not is_sound:
        raise damaged(path, "it holds no whole network")
    return header, layers


def _memory_of(header: dict[str, Any]) -> Memory:
    return Memory(**{name: tuple(values) for name, values in header.get("memory", {}).items()})


def _fits(memory: Memory, layers: list[Layer]) -> bool:
    entries = len(layers[0].weight) - len(memory) + len(layers[-1].bias)
    return len(memory.steps) == len(memory) and all(
        type(source) is int and 0 <= source < entries and span >= 1
        for source, span in zip(memory.sources, memory.steps, strict=True)
    )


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
