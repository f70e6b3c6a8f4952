"""The batched simulator as a stable-baselines3 `VecEnv`."""

import time
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from itoagc_gym.case.actions import ActionMode
from itoagc_gym.case.loading import CaseSource, load_case
from itoagc_gym.case.observation import ObservationMode, default_observation
from itoagc_gym.common.arrays import Floats, Floats32
from itoagc_gym.common.errors import InputError
from itoagc_gym.envs.spaces import (
    REWARD_PER_OBJECTIVE,
    action_box,
    as_action,
    batch_info,
    bounded,
    forecast_option,
    observation_box,
)
from itoagc_gym.simulation.simulator import Simulator


class ItoAGCVecEnv(VecEnv):
    """Gives what `DummyVecEnv` gives over `Monitor(ItoAGCEnv())`, from one batched simulation."""

    def __init__(
        self,
        num_envs: int,
        case: CaseSource = "ieee118",
        action: ActionMode = "generators",
        observation: ObservationMode | None = None,
        observation_bound: float | None = None,
        threads: int = 1,
    ) -> None:
        self.case, self.render_mode = load_case(case), None
        observation = default_observation(self.case) if observation is None else observation
        self._simulator = simulator = Simulator(self.case, num_envs, action, observation, threads)
        self._rngs = np.random.default_rng().spawn(num_envs)
        self._bound, self._returns, self._made_s = (
            observation_bound,
            np.zeros(num_envs),
            time.time(),
        )
        seen = observation_box(simulator.layout.size, observation_bound, simulator.layout.ranges)
        super().__init__(num_envs, seen, action_box(simulator.action_size))

    def reset(self) -> Floats32:
        self._rngs = [
            rng if seed is None else np.random.default_rng(seed)
            for rng, seed in zip(self._rngs, self._seeds, strict=True)
        ]
        asked = [forecast_option(options) for options in self._options]
        self._reset_seeds()
        self._reset_options()
        usual = self.case.settings.wind.forecast_mw
        forecasts_mw = [own[0] if own else usual for own in asked] if any(asked) else None
        self._returns.fill(0.0)
        return bounded(self._begin(forecasts_mw), self._bound)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = as_action(actions, (self.num_envs, self._simulator.action_size))

    def step_wait(self) -> VecEnvStepReturn:
        observations = bounded(self._simulator.step(self._actions), self._bound)
        rewards, infos, is_over = self._rewards(), self._infos(), self._simulator.is_over
        self._returns += rewards
        if is_over:
            episode = {"l": self._simulator.steps, "t": round(time.time() - self._made_s, 6)}
            for info, last, total in zip(infos, observations, self._returns.tolist(), strict=True):
                info |= {"terminal_observation": last, "episode": {"r": total} | episode}
            self._returns.fill(0.0)
            observations = bounded(self._begin(None), self._bound)
        return observations, rewards.astype(np.float32), np.full(self.num_envs, is_over), infos

    def _begin(self, forecasts_mw: Sequence[Any] | None) -> Floats32:
        return self._simulator.reset(self._rngs, forecasts_mw)

    def _rewards(self) -> Floats:
        return self._simulator.objective * REWARD_PER_OBJECTIVE

    def _infos(self) -> list[dict[str, Any]]:
        columns = batch_info(self._simulator).values()
        rows = zip(*(each.tolist() if each.ndim == 1 else each for each in columns), strict=True)
        # Written out, since building these takes as long as the simulation.
        return [
            {
                "objective": objective,
                "cost": cost,
                "frequency_hz": frequency_hz,
                "ace_mw": ace_mw,
                "wind_mw": wind_mw,
                "clipped": clipped,
                "loading": loading,
                "TimeLimit.truncated": False,
            }
            for objective, cost, frequency_hz, ace_mw, wind_mw, clipped, loading in rows
        ]

    def close(self) -> None:
        pass

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise _no_single_envs(f"set {attr_name} on")

    def env_method(self, method_name: str, *args: Any, **kwargs: Any) -> list[Any]:
        raise _no_single_envs(f"call {method_name} on")

    def env_is_wrapped(
        self,
        wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]],
        indices: VecEnvIndices = None,
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _no_single_envs(doing: str) -> InputError:
    return InputError(
        f"ItoAGCVecEnv is one simulation, with no single envs to {doing}. Use make_vec_env."
    )
