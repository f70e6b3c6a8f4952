"""The native vector env: many episodes in one batched simulation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from itoagc_gym.case.actions import ActionMode
from itoagc_gym.case.loading import CaseSource, load_case
from itoagc_gym.case.observation import ObservationMode, default_observation
from itoagc_gym.common.arrays import Bools, Floats, Floats32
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


class ItoAGCVectorEnv(VectorEnv[Floats32, Floats32, Any]):
    """Gives what `SyncVectorEnv` gives over `ItoAGCEnv`. All its episodes end together."""

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        case: CaseSource = "ieee118",
        action: ActionMode = "generators",
        observation: ObservationMode | None = None,
        render_mode: None = None,
        observation_bound: float | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int = 1,
    ) -> None:
        if render_mode is not None:
            raise InputError('The native vector env cannot render. Use vectorization_mode="sync".')
        self.case, self.num_envs = load_case(case), num_envs
        observation = default_observation(self.case) if observation is None else observation
        self._simulator = Simulator(self.case, num_envs, action, observation, threads)
        self.metadata = self.metadata | {"autoreset_mode": _autoreset_mode(autoreset_mode)}
        self._bound = observation_bound
        self.single_action_space = action_box(self._simulator.action_size)
        layout = self._simulator.layout
        self.single_observation_space = observation_box(layout.size, self._bound, layout.ranges)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.observation_slices = dict(layout.slices)
        self._rngs: list[np.random.Generator] = []
        # Copying these is faster than making them anew at each step.
        self._all, self._none = np.ones(num_envs, bool), np.zeros(num_envs, bool)
        self._mask_keys = [f"_{key}" for key in batch_info(self._simulator)]

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Floats32, dict[str, Any]]:
        """An int seeds env i with `seed + i`; a list gives each env its own."""
        options = dict(options or {})
        if not np.all(options.pop("reset_mask", True)):
            raise InputError(
                "These envs step together, so reset_mask must select all of them. To reset some "
                'alone, use vectorization_mode="sync".'
            )
        forecasts_mw = forecast_option(options)
        self._rngs = [
            self._rngs[env] if own is None and self._rngs else seeding.np_random(own)[0]
            for env, own in enumerate(self._seeds(seed))
        ]
        return bounded(self._simulator.reset(self._rngs, forecasts_mw), self._bound), self._info()

    def step(self, actions: Floats32) -> tuple[Floats32, Floats, Bools, Bools, dict[str, Any]]:
        simulator, envs = self._simulator, self.num_envs
        mode = self.metadata["autoreset_mode"]
        if simulator.is_over and self._rngs and mode is AutoresetMode.NEXT_STEP:
            observation, info = self.reset()
            return observation, np.zeros(envs), self._none.copy(), self._none.copy(), info
        observation = simulator.step(as_action(actions, (envs, simulator.action_size)))
        observation, info = bounded(observation, self._bound), self._info()
        reward = info["objective"] * REWARD_PER_OBJECTIVE
        terminated = self._all if simulator.is_over else self._none
        if simulator.is_over and mode is AutoresetMode.SAME_STEP:
            last = {"final_obs": np.fromiter(observation, object, envs), "final_info": info}
            observation, info = self.reset()
            info |= last | {f"_{key}": self._all.copy() for key in last}
        return observation, reward, terminated.copy(), self._none.copy(), info

    def _seeds(self, seed: int | Sequence[int | None] | None) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if isinstance(seed, int | np.integer):
            return [int(seed) + env for env in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(
                f"Give one seed, or one for each of {self.num_envs} envs, not {len(seed)}."
            )
        return [None if own is None else int(own) for own in seed]

    def _info(self) -> dict[str, Any]:
        info = batch_info(self._simulator)
        for key in self._mask_keys:
            info[key] = self._all.copy()
        return info


def _autoreset_mode(given: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(given)
    except ValueError:
        names = ", ".join(repr(mode.value) for mode in AutoresetMode)
        raise InputError(f"autoreset_mode is one of {names}, not {given!r}.") from None
