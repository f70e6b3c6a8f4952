"""Turn a stable-baselines3 model into a network that runs without torch."""

from contextlib import closing
from typing import Any

import numpy as np
from gymnasium.spaces import flatdim
from stable_baselines3 import SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import FlattenExtractor
from torch import nn

from itoagc_agents.rl.modes import modes_for
from itoagc_agents.rl.network import ACTIVATIONS, Layer, NetworkPolicy
from itoagc_gym.case.actions import ActionMode
from itoagc_gym.case.case import Case
from itoagc_gym.common.errors import InputError
from itoagc_gym.envs.env import ItoAGCEnv
from itoagc_gym.scoring.trained import normaliser_of

_ROUNDING = 1e-3  # of an action, between float32 and float64


def export_policy(
    model: BaseAlgorithm, case: Case, action: ActionMode | None = None
) -> NetworkPolicy:
    """What `model.predict(..., deterministic=True)` computes, for an `MlpPolicy` that was trained
    on the bare env. Any other model is refused."""
    own_action, observation = modes_for(case, model, action)
    action = action or own_action
    with closing(ItoAGCEnv(case, action, observation)) as env:
        spaces = env.action_space, env.observation_space
    if (model.action_space, model.observation_space) != spaces:
        raise _refusal(
            f"its spaces are not those of '{case.name}' with action=\"{action}\", as happens "
            "behind a wrapper or an observation_bound"
        )
    if normaliser_of(model, case) is not None:
        raise _refusal("it sees through VecNormalize")

    seen = np.random.default_rng(0).normal(size=(16, flatdim(spaces[1]))).astype(np.float32)
    wanted, state = model.predict(seen, deterministic=True)
    if state is not None:
        raise _refusal("it is recurrent")
    network = NetworkPolicy(case, layers_of(model), action, observation)
    if not np.allclose(network(seen), wanted, rtol=0, atol=_ROUNDING):
        raise _refusal("it computes more than its layers do")
    return network


def layers_of(model: BaseAlgorithm) -> list[Layer]:
    policy: Any = model.policy
    if model.use_sde or policy.features_extractor_class is not FlattenExtractor:
        raise _refusal("it is not a plain MlpPolicy")
    if isinstance(model, TD3):
        modules, last = list(policy.actor.mu)[:-1], "tanh"
    elif isinstance(model, SAC):
        modules, last = [*policy.actor.latent_pi, policy.actor.mu], "tanh"
    elif isinstance(policy, ActorCriticPolicy) and hasattr(policy.mlp_extractor, "policy_net"):
        modules, last = [*policy.mlp_extractor.policy_net, policy.action_net], "clip"
    else:
        raise _refusal("it is not a plain MlpPolicy")
    linears = modules[::2]
    names = [*(type(module).__name__.lower() for module in modules[1::2]), last]
    are_linear = len(linears) == len(names) and all(isinstance(each, nn.Linear) for each in linears)
    if not are_linear or not ACTIVATIONS.keys() >= set(names):
        raise _refusal("its layers are not linear ones with Tanh, ReLU or SiLU between them")
    return [_layer(linear, name) for linear, name in zip(linears, names, strict=True)]


def _layer(linear: nn.Linear, activation: str) -> Layer:
    weight, bias = (part.detach().cpu().numpy() for part in (linear.weight, linear.bias))
    return Layer(weight.T.copy(), bias.copy(), activation)


def _refusal(reason: str) -> InputError:
    return InputError(f"The model cannot be exported: {reason}. Use the model's .zip instead.")
