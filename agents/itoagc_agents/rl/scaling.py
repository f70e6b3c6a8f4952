"""Learn a network's first and last layers in units that suit the gradient's descent.

The layers stay plain linear ones, so a policy's file knows nothing of this. Only what the
optimiser moves is changed.
"""

from collections.abc import Callable
from typing import Any

import torch
from stable_baselines3 import PPO
from torch import nn
from torch.nn.utils.parametrize import register_parametrization


class _Times(nn.Module):
    """The weights are the product of what is learnt and a fixed factor."""

    def __init__(self, product: Callable[..., torch.Tensor], factor: torch.Tensor) -> None:
        super().__init__()
        self._product = product
        self.factor: torch.Tensor
        self.register_buffer("factor", factor)

    def forward(self, learnt: torch.Tensor) -> torch.Tensor:
        return self._product(learnt, self.factor)


def add_scales(model: PPO, action_units: torch.Tensor) -> None:
    """Actions are learnt in these units, one for each. Inputs stay as they are until `whiten`."""
    for layer in _first_layers(model):
        register_parametrization(
            layer, "weight", _Times(torch.matmul, torch.eye(layer.in_features))
        )
    for name, units in (("weight", action_units[:, None]), ("bias", action_units)):
        register_parametrization(model.policy.action_net, name, _Times(torch.mul, units))


def whiten(model: PPO, inputs: torch.Tensor, least_variance: float) -> None:
    """Make the first layers learn as if these (samples, inputs) were uncorrelated and of size one.

    A forecast's steps are nearly equal, and what a policy needs is their differences.
    """
    variances, directions = torch.linalg.eigh(inputs.T @ inputs / len(inputs))
    factor = directions / (variances.clamp(min=0) + least_variance).sqrt() @ directions.T
    for layer in _first_layers(model):
        layer.parametrizations.weight[0].factor.copy_(factor)


def _first_layers(model: PPO) -> list[Any]:
    networks = model.policy.mlp_extractor
    return [networks.policy_net[0], networks.value_net[0]]
