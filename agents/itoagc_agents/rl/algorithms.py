"""stable-baselines3's PPO, SAC and TD3, set up from a recipe."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.noise import NormalActionNoise
from torch import nn

from itoagc_agents.rl.scaling import add_scales
from itoagc_agents.rl.settings import Recipe, Settings
from itoagc_agents.rl.training_env import TrainingEnv
from itoagc_agents.rl.twins import TwinBuffer, TwinPPO
from itoagc_gym.case.case import Case
from itoagc_gym.case.observation import observation_layout

Model = PPO | SAC | TD3
_ACTOR_WARM_UP = 1000
"""Gradient steps."""


class _PatientActor:
    """Starts the actor slowly. One that outruns its young critic ends in tanh's flat tails."""

    def _update_learning_rate(self: Any, optimizers: Any) -> None:
        BaseAlgorithm._update_learning_rate(self, optimizers)
        for group in self.actor.optimizer.param_groups:
            group["lr"] *= min(1.0, self._n_updates / _ACTOR_WARM_UP) ** 2


class _SAC(_PatientActor, SAC):
    pass


class _TD3(_PatientActor, TD3):
    pass


def build_model(settings: Settings, env: TrainingEnv) -> Model:
    recipe = settings.recipe
    usual = _usual_action(env.case)
    shared = {
        "policy": "MlpPolicy",
        "env": env,
        "gamma": recipe.gamma,
        "seed": settings.seed % 2**32,
        "device": "cpu",
    }
    builders: dict[str, Callable[..., Model]] = {"ppo": _ppo, "sac": _sac, "td3": _td3}
    model = builders[settings.algorithm](recipe, usual, env, shared)
    model.set_logger(Logger(None, []))  # the default one leaves a folder behind at every round
    return model


def _usual_action(case: Case) -> float:
    """The action that offsets a disturbance of the usual size."""
    layout = observation_layout(case, "operator")
    power = layout.scale[layout.slices["ace"]][0]
    return min(float(power / case.bounds.reserve.sum()), 0.3)


def _ppo(recipe: Recipe, usual: float, env: TrainingEnv, shared: dict[str, Any]) -> PPO:
    steps = _whole_part(env.case.steps, recipe.stretch_steps or env.case.steps)
    model = TwinPPO(
        **shared,
        n_steps=steps,
        batch_size=steps * _whole_part(env.num_envs, recipe.batch_size / steps),
        n_epochs=recipe.passes,
        gae_lambda=recipe.gae_lambda,
        rollout_buffer_class=TwinBuffer,
        rollout_buffer_kwargs={"twins": recipe.twins},
        policy_kwargs=_networks(recipe),
    )
    model.is_mirrored = recipe.is_mirrored
    # Noise is costly here, so a learned one dies away long before the mean is right.
    model.policy.log_std.requires_grad_(False)
    is_ramped = np.zeros(model.policy.log_std.shape, bool)
    if env.base:
        is_ramped = env.case.units.is_ramped
    units = torch.tensor(usual * np.where(is_ramped, recipe.ramped_unit, 1.0), dtype=torch.float32)
    model.persistence = recipe.ramped_persistence * is_ramped
    model.first_noise = recipe.exploration * units
    model.shrink_noise(1.0)
    if recipe.is_scaled:
        add_scales(model, recipe.action_unit * units)
    return model


def _whole_part(count: int, wanted: float) -> int:
    """The divisor of `count` that is nearest to `wanted`."""
    divisors = (part for part in range(1, count + 1) if count % part == 0)
    return min(divisors, key=lambda part: abs(part - wanted))


def _networks(recipe: Recipe) -> dict[str, Any]:
    return {
        "net_arch": list(recipe.layers),
        "activation_fn": nn.SiLU,  # smooth, as the costs are, and much quicker than tanh
        "optimizer_kwargs": {"fused": True},
    }


def _off_policy(recipe: Recipe, envs: int) -> dict[str, Any]:
    return {
        "buffer_size": recipe.replay_steps,
        "batch_size": recipe.batch_size,
        "gradient_steps": recipe.passes * max(1, round(envs / 64)),
        # A warm-up of uniform actions would fill the buffer with costs a hundred times the usual.
        "learning_starts": 0,
        "policy_kwargs": _networks(recipe),
    }


def _sac(recipe: Recipe, usual: float, env: TrainingEnv, shared: dict[str, Any]) -> SAC:
    noise, actions = recipe.exploration * usual, math.prod(env.action_space.shape or ())
    entropy = actions * math.log(noise * math.sqrt(2 * math.pi * math.e))
    model = _SAC(
        **shared,
        **_off_policy(recipe, env.num_envs),
        tau=0.02,
        ent_coef="auto_3",
        target_entropy=entropy,
    )
    _start_at(model.actor.mu, 0.0)
    _start_at(model.actor.log_std, math.log(noise))
    _magnify_actions(model, actions, 1 / usual)
    return model


def _td3(recipe: Recipe, usual: float, env: TrainingEnv, shared: dict[str, Any]) -> TD3:
    noise, actions = recipe.exploration * usual, math.prod(env.action_space.shape or ())
    model = _TD3(
        **shared,
        **_off_policy(recipe, env.num_envs),
        action_noise=NormalActionNoise(np.zeros(actions), np.full(actions, noise)),
        policy_delay=4,
        tau=0.08,
        target_policy_noise=0.2 * noise,
        target_noise_clip=0.5 * noise,
    )
    for actor in (model.actor, model.actor_target):
        _start_at(actor.mu[-2], 0.0)
    _magnify_actions(model, actions, 1 / usual)
    return model


def _start_at(layer: Any, output: float) -> None:
    nn.init.zeros_(layer.weight)
    nn.init.constant_(layer.bias, output)


def _magnify_actions(model: SAC | TD3, actions: int, factor: float) -> None:
    """Useful actions are far smaller than observations, so a fresh critic would overlook them."""
    networks: list[Any] = [*model.critic.q_networks, *model.critic_target.q_networks]
    with torch.no_grad():
        for network in networks:
            network[0].weight[:, -actions:] *= factor
