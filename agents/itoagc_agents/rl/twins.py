"""stable-baselines3's PPO, on episodes that run in pairs on the same wind."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.vec_env import VecEnv
from torch.nn.utils import parametrize

from itoagc_agents.rl.vec_env import ItoAGCVecEnv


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
    first_noise: torch.Tensor
    """The standard deviation for each entry of the action."""
    persistence: np.ndarray
    """For each entry, its noise's correlation from one step to the next."""

    def shrink_noise(self, share: float) -> None:
        """Explore with this share of the first noise."""
        self.policy.log_std.copy_((share * self.first_noise).log())

    def sample_inputs(self, env: ItoAGCVecEnv) -> torch.Tensor:
        """What the network sees in a batch of episodes whose actions are noise alone."""
        seen: list[Any] = [env.reset()]
        for noise in self._noise(env.case.steps)[:-1]:
            seen.append(env.step(noise.clip(-1, 1))[0])
        return torch.from_numpy(np.concatenate(seen))

    def _noise(self, steps: int) -> np.ndarray:
        """(steps, envs, action)"""
        deviations = self.policy.log_std.exp()
        noise = (torch.randn(steps, self.n_envs, len(deviations)) * deviations).numpy()
        for step in range(1, steps if self.persistence.any() else 0):
            noise[step] *= np.sqrt(1 - self.persistence**2)
            noise[step] += self.persistence * noise[step - 1]
        if self.is_mirrored:
            noise[:, 1::2] = -noise[:, ::2]
        return noise

    @torch.no_grad()
    def collect_rollouts(
        self, env: VecEnv, callback: Any, rollout_buffer: RolloutBuffer, n_rollout_steps: int
    ) -> bool:
        """One stretch of an episode in each env. Values and probabilities wait for one pass at the
        end, as working them out step by step takes longer than the simulation."""
        buffer, policy = rollout_buffer, self.policy
        buffer.reset()
        noise = self._noise(n_rollout_steps)
        seen: Any = self._last_obs
        with parametrize.cached():
            for step in range(n_rollout_steps):
                hidden = policy.mlp_extractor.forward_actor(torch.from_numpy(seen))
                actions = policy.action_net(hidden).numpy() + noise[step]
                buffer.observations[step], buffer.actions[step] = seen, actions
                seen, buffer.rewards[step], dones, _ = env.step(actions.clip(-1, 1))
        self._last_obs = seen
        self.num_timesteps += buffer.rewards.size

        values, log_probs, _ = policy.evaluate_actions(
            torch.from_numpy(buffer.observations).flatten(0, 1),
            torch.from_numpy(buffer.actions).flatten(0, 1),
        )
        buffer.values.flat[:], buffer.log_probs.flat[:] = values.numpy(), log_probs.numpy()
        buffer.full = True
        buffer.compute_returns_and_advantage(policy.predict_values(torch.from_numpy(seen)), dones)
        return True
