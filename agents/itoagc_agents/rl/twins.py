"""stable-baselines3's PPO, on episodes that run in pairs on the same wind."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.vec_env import VecEnv


class TwinBuffer(RolloutBuffer):
    """Measures each advantage against those of the episodes that met the same wind.

    A twin's luck does not depend on this episode's actions, so it is a baseline like the value
    function: it adds no bias, and it cancels the wind, which is most of the gradient's noise.
    """

    def __init__(self, *args: Any, twins: int, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._twins = twins

    def compute_returns_and_advantage(self, last_values: torch.Tensor, dones: np.ndarray) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        own = self.advantages.reshape(self.buffer_size, -1, self._twins)
        others = (own.sum(axis=2, keepdims=True) - own) / max(self._twins - 1, 1)
        self.advantages = (own - others).reshape(self.advantages.shape)


class TwinPPO(PPO):
    """PPO's update is the library's. Only the collecting of episodes is ours.

    With `is_mirrored`, each episode explores with the opposite of its twin's noise. What the noise
    itself costs is then the same for both and cancels, and their difference is the slope alone.
    """

    is_mirrored = False

    @torch.no_grad()
    def collect_rollouts(
        self, env: VecEnv, callback: Any, rollout_buffer: RolloutBuffer, n_rollout_steps: int
    ) -> bool:
        """One whole episode in each env. Values and probabilities wait for one pass at the end,
        as working them out step by step takes longer than the simulation."""
        buffer, policy = rollout_buffer, self.policy
        buffer.reset()
        noise = (torch.randn(buffer.actions.shape) * policy.log_std.exp()).numpy()
        if self.is_mirrored:
            noise[:, 1::2] = -noise[:, ::2]
        seen: Any = self._last_obs
        for step in range(n_rollout_steps):
            mean = policy.action_net(policy.mlp_extractor.forward_actor(torch.from_numpy(seen)))
            buffer.observations[step], buffer.actions[step] = seen, mean.numpy() + noise[step]
            seen, buffer.rewards[step], dones, _ = env.step(buffer.actions[step].clip(-1, 1))
        self._last_obs = seen
        self.num_timesteps += buffer.rewards.size

        values, log_probs, _ = policy.evaluate_actions(
            torch.from_numpy(buffer.observations).flatten(0, 1),
            torch.from_numpy(buffer.actions).flatten(0, 1),
        )
        buffer.values.flat, buffer.log_probs.flat = values.numpy(), log_probs.numpy()
        buffer.full = True
        buffer.compute_returns_and_advantage(torch.zeros(env.num_envs), dones)
        return True
