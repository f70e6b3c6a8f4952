"""A trained network that runs in NumPy, and its `.npz` file, which holds no code."""

import os
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from itoagc_agents.policy import Policy
from itoagc_agents.rl.bases import Base
from itoagc_agents.rl.formats import FORMAT, NEWEST_FORMAT, damaged, read_archive, write_archive
from itoagc_agents.rl.memory import Memory
from itoagc_agents.rl.origin import as_header, scales_of_file
from itoagc_agents.turns import Turn, recall, require_turn, steps_done
from itoagc_gym.case.actions import ActionMode
from itoagc_gym.case.case import Case
from itoagc_gym.case.observation import ObservationMode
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
    """It runs on `case`, in the MW and Hz of `scales`, which by default are that case's.

    With a `memory`, give it each step's observation in turn, with each episode in its own row. A
    row at time zero starts anew. With a `base`, its output is added to that controller's action.
    The first layer reads [observation, the base's action, the memory's means].
    """

    def __init__(
        self,
        case: Case,
        layers: Sequence[Layer],
        action: ActionMode,
        observation: ObservationMode,
        scales: Scales | None = None,
        memory: Memory | None = None,
        base: Base | None = None,
    ) -> None:
        super().__init__(case, action, observation)
        self.layers, self.memory, self.base = tuple(layers), memory or Memory(), base
        self._last: Turn | None = None
        has = _observed(layers, self.memory, base is not None), len(layers[-1].bias)
        wanted = self.layout.size, self.action_size
        if has != wanted:
            raise InputError(
                f"The policy maps {has[0]} observations to {has[1]} actions, but '{case.name}' "
                f'has {wanted[0]} and {wanted[1]} with observation="{observation}" and '
                f'action="{action}". Use the case that it was trained for, or train another.'
                + older_model_hint(case)
            )
        self._proposer = base and base.build(case)
        self.scales = scales or Scales.of(case, action, observation)
        self._conversion = self.scales.conversion(case, action, observation)

    def reset(self) -> None:
        self._last = None
        if self._proposer and hasattr(self._proposer, "reset"):
            self._proposer.reset()

    def act(self, observations: Floats) -> Floats:
        conversion = self._conversion
        seen = conversion.seen(observations) if conversion else observations
        to_sent = conversion.action if conversion else 1.0
        if not (self.memory or self.base):
            return self._forward(seen) * to_sent
        proposed = [self._proposer(observations) / to_sent] if self._proposer else []
        steps = steps_done(observations, self._steps)
        last = self._last if self.memory else None  # with none, its steps may come in any order
        if self.memory:
            require_turn("The network", steps, observations, last)
        means = recall(steps, last, len(self.memory))
        own = self.memory.paced(means, self._forward(np.hstack([seen, *proposed, means])))
        self._last = Turn(steps, observations.copy(), means, self.memory.after(means, seen, own))
        return np.asarray(sum(proposed, own) * to_sent)

    def _forward(self, observations: Floats) -> Floats:
        values = observations
        for weight, bias, activation in self.layers:
            values = ACTIVATIONS[activation](values @ weight + bias)
        return values

    def save(self, path: str | os.PathLike[str], training: dict[str, Any] | None = None) -> None:
        """`training` is kept in the file, as a record of how the policy was made."""
        header = {
            "format": NEWEST_FORMAT if self.memory or self.base else FORMAT,
            **as_header(self.scales),
            "action": self.action_mode,
            "observation": self.observation_mode,
            "activations": [layer.activation for layer in self.layers],
            "training": training,
        }
        if self.memory:
            header["memory"] = asdict(self.memory)
        if self.base:
            header["base"] = self.base._asdict()
        arrays: dict[str, Any] = {}
        for index, layer in enumerate(self.layers):
            arrays |= {f"weight_{index}": layer.weight, f"bias_{index}": layer.bias}
        write_archive(Path(path), header, arrays)


def load_network(path: Path, case: Case) -> NetworkPolicy:
    header, layers = read_network(path)
    modes, memory = (header["action"], header["observation"]), _memory_of(header)
    base = _base_of(header)
    try:
        # What does not fit is refused with no search.
        policy = NetworkPolicy(case, layers, *modes, None, memory, base)
        scales = scales_of_file(path, header, case)
        return NetworkPolicy(case, layers, *modes, scales, memory, base) if scales else policy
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
        is_sound = is_sound and _fits(_memory_of(header), layers, bool(_base_of(header)))
    except (AttributeError, KeyError, TypeError):
        is_sound = False
    if not is_sound:
        raise damaged(path, "it holds no whole network")
    return header, layers


def _memory_of(header: dict[str, Any]) -> Memory:
    return Memory(**{name: tuple(values) for name, values in header.get("memory", {}).items()})


def _base_of(header: dict[str, Any]) -> Base | None:
    return Base(**header["base"]) if "base" in header else None


def _observed(layers: Sequence[Layer], memory: Memory, has_base: bool) -> int:
    """How many of the first layer's inputs are the observation."""
    return len(layers[0].weight) - len(memory) - has_base * len(layers[-1].bias)


def _fits(memory: Memory, layers: list[Layer], has_base: bool) -> bool:
    observed, actions = _observed(layers, memory, has_base), len(layers[-1].bias)
    can_pace = len(memory.pace) == actions and memory.holds_last_action(observed, actions)
    if memory.pace and not (can_pace and min(memory.pace) > 0):
        return False
    return len(memory.steps) == len(memory) and all(
        type(source) is int and 0 <= source < observed + actions and span >= 1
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
