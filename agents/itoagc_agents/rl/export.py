"""Turn a stable-baselines3 model into a network that runs without torch."""

from typing import Any

from stable_baselines3 import SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.torch_layers import FlattenExtractor
from torch import nn

from itoagc_agents.rl.modes import modes_for
from itoagc_agents.rl.network import ACTIVATIONS, Layer, NetworkPolicy
from itoagc_gym.case.case import Case
from itoagc_gym.case.observation import ActionMode
from itoagc_gym.common.errors import InputError


def export_policy(
    model: BaseAlgorithm, case: Case, action: ActionMode | None = None
) -> NetworkPolicy:
    """What `model.predict(..., deterministic=True)` computes, for an `MlpPolicy`."""
    policy: Any = model.policy
    if model.use_sde or policy.features_extractor_class is not FlattenExtractor:
        raise InputError("Only a plain MlpPolicy can be exported. Use the model's .zip instead.")
    if isinstance(model, TD3):
        modules, last = list(policy.actor.mu)[:-1], "tanh"
    elif isinstance(model, SAC):
        modules, last = [*policy.actor.latent_pi, policy.actor.mu], "tanh"
    else:
        modules, last = [*policy.mlp_extractor.policy_net, policy.action_net], "clip"
    names = [*(type(module).__name__.lower() for module in modules[1::2]), last]
    if not ACTIVATIONS.keys() >= set(names):
        raise InputError(
            f"The activation {names[0]} cannot be exported. Use Tanh, ReLU or SiLU, or use the "
            "model's .zip instead."
        )
    layers = [_layer(linear, name) for linear, name in zip(modules[::2], names, strict=True)]
    return NetworkPolicy(case, layers, *modes_for(case, policy, action))


def _layer(linear: nn.Linear, activation: str) -> Layer:
    weight, bias = (part.detach().cpu().numpy() for part in (linear.weight, linear.bias))
    return Layer(weight.T.copy(), bias.copy(), activation)
