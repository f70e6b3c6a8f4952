"""Learn a network's first and last layers in units that suit the gradient's descent.

The layers stay plain linear ones, so a policy's file knows nothing of this. Only what the
optimiser moves is changed.
"""

from typing import Any

import torch
from stable_baselines3 import PPO
from torch import nn
from torch.nn.utils.parametrize import register_parametrization

_LEAST_VARIANCE = 0.01
"""Added in each direction, so that one in which the inputs hardly move is not blown up."""


class _Times(nn.Module):
    """The weights are what is learnt, times a matrix or a number."""

    def __init__(self, factor: torch.Tensor) -> None:
        super().__init__()
        self.factor: torch.Tensor
        self.register_buffer("factor", factor)

    def forward(self, learnt: torch.Tensor) -> torch.Tensor:
        return learnt @ self.factor if self.factor.ndim else learnt * self.factor


def add_scales(model: PPO, action_unit: float) -> None:
    """Actions are learnt in units of `action_unit`. Inputs stay as they are until `whiten`."""
    for layer in _first_layers(model):
        register_parametrization(layer, "weight", _Times(torch.eye(layer.in_features)))
    for name in ("weight", "bias"):
        register_parametrization(model.policy.action_net, name, _Times(torch.tensor(action_unit)))


def whiten(model: PPO, inputs: torch.Tensor) -> None:
    """Make the first layers learn as if these (samples, inputs) were uncorrelated and of size one.

    A forecast's steps are nearly equal, and what a policy needs is their differences.
    """
    variances, directions = torch.linalg.eigh(inputs.T @ inputs / len(inputs))
    factor = directions / (variances.clamp(min=0) + _LEAST_VARIANCE).sqrt() @ directions.T
    for layer in _first_layers(model):
        layer.parametrizations.weight[0].factor.copy_(factor)


def _first_layers(model: PPO) -> list[Any]:
    networks = model.policy.mlp_extractor
    return [networks.policy_net[0], networks.value_net[0]]
