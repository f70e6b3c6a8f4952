"""The Gymnasium env."""

import copy
from typing import TYPE_CHECKING, Any, Self

import gymnasium as gym
import numpy as np

from itoagc_gym.case.actions import ActionMode
from itoagc_gym.case.loading import CaseSource, load_case
from itoagc_gym.case.observation import ObservationMode, default_observation
from itoagc_gym.common.arrays import Floats32
from itoagc_gym.common.errors import InputError, suggest
from itoagc_gym.envs.spaces import (
    REWARD_PER_OBJECTIVE,
    action_box,
    as_action,
    bounded,
    forecast_option,
    observation_box,
)
from itoagc_gym.simulation.seeds import require_count, set_apart
from itoagc_gym.simulation.simulator import Simulator

if TYPE_CHECKING:
    from itoagc_gym.envs.rendering import Renderer


class ItoAGCEnv(gym.Env[Floats32, Floats32]):
    """Automatic generation control of one grid. docs/env.md gives spaces, units and seeding."""

    metadata = {"render_modes": ["human", "rgb_array"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        case: CaseSource = "ieee118",
        action: ActionMode = "generators",
        observation: ObservationMode | None = None,
        render_mode: str | None = None,
        observation_bound: float | None = None,
    ) -> None:
        self.case = load_case(case)
        self.render_mode = render_mode
        observation = default_observation(self.case) if observation is None else observation
        self._simulator = Simulator(self.case, 1, action, observation)
        self._action_shape = (self._simulator.action_size,)
        self.action_space = action_box(self._simulator.action_size)
        layout = self._simulator.layout
        self.observation_space = observation_box(layout.size, observation_bound, layout.ranges)
        self._bound = observation_bound
        self._rng, self._rng_source = set_apart(self.np_random), self.np_random
        """Episodes draw from `_rng`, which is set apart from `np_random`: wrappers use that."""
        self.observation_slices = dict(layout.slices)
        self._renderer: Renderer | None = None
        if render_mode not in (None, *self.metadata["render_modes"]):
            hint = suggest(str(render_mode), self.metadata["render_modes"])
            raise InputError(f"There is no render mode {render_mode!r}. {hint}")
        if render_mode is not None:
            from itoagc_gym.envs import rendering  # late: it imports matplotlib

            self._renderer = rendering.Renderer(self._simulator, window=render_mode == "human")

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        forecasts_mw = forecast_option(options)
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        if self.np_random is not self._rng_source:
            self._rng, self._rng_source = set_apart(self.np_random), self.np_random
        observation = bounded(self._simulator.reset([self._rng], forecasts_mw)[0], self._bound)
        if self._renderer is not None:
            self._renderer.begin()
            self._renderer.show(1 / self.metadata["render_fps"])
        return observation, self._info()

    def step(self, action: Floats32) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        simulator, batch = self._simulator, as_action(action, self._action_shape)[None]
        if self._renderer is None:
            observation = simulator.step(batch)[0]
        else:
            observation = simulator.step(batch, self._renderer.record)[0]
            self._renderer.show(1 / self.metadata["render_fps"])
        info = self._info()
        reward = info["objective"] * REWARD_PER_OBJECTIVE
        return bounded(observation, self._bound), reward, simulator.is_over, False, info

    def fork(self, seed: int | None = None) -> Self:
        """An env with the same present and another future, which follows from `seed`.

        This one is left as it is. The fork has no wrappers, and does not render.
        """
        if seed is not None:
            require_count("seed", seed, least=0)
        twin = copy.copy(self)
        # Scrambled, or fork(0) would draw the true future of an episode that reset(seed=0) began.
        gym.Env.reset(twin, seed=int.from_bytes(np.random.default_rng(seed).bytes(16)))
        twin._rng, twin._rng_source = set_apart(twin.np_random), twin.np_random
        twin._simulator = self._simulator.fork([twin._rng])
        twin.render_mode = twin._renderer = None
        twin.action_space, twin.observation_space = map(
            copy.deepcopy, (self.action_space, self.observation_space)
        )
        return twin

    def render(self) -> Any:
        """With "rgb_array", the episode so far as (height, width, 3) bytes."""
        if self._renderer is not None and self.render_mode == "rgb_array":
            return self._renderer.frame()
        return None

    def close(self) -> None:
        if self._renderer is not None:
            self._renderer.close()

    def _info(self) -> dict[str, Any]:
        report, at = self._simulator.report[0], self._simulator.columns
        told = report.tolist()
        return {
            "objective": told[at.objective],
            "cost": told[at.cost],
            "frequency_hz": told[at.frequency_hz],
            "ace_mw": report[at.ace_mw],
            "wind_mw": report[at.wind_mw],
            "clipped": told[at.clipped] > 0,
            "loading": report[at.loading],
        }
