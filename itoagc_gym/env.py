"""The Gymnasium env."""

from typing import Any

import gymnasium as gym

from itoagc_gym.arrays import Floats32
from itoagc_gym.case.loading import CaseSource, load_case
from itoagc_gym.kernels import CLIPPED, COST, FREQUENCY, OBJECTIVE
from itoagc_gym.observation import ActionMode, ObservationMode
from itoagc_gym.simulator import Simulator
from itoagc_gym.spaces import (
    REWARD_PER_OBJECTIVE,
    action_box,
    as_action,
    forecast_option,
    observation_box,
)


class ItoAGCEnv(gym.Env[Floats32, Floats32]):
    """Automatic generation control of one grid. docs/env.md gives spaces, units and seeding."""

    def __init__(
        self,
        case: CaseSource = "ieee118",
        action: ActionMode = "generators",
        observation: ObservationMode = "state",
        render_mode: str | None = None,
    ) -> None:
        self.case = load_case(case)
        self.render_mode = render_mode
        self._simulator = Simulator(self.case, 1, action, observation)
        self._action_shape = (self._simulator.action_size,)
        self.action_space = action_box(self._simulator.action_size)
        self.observation_space = observation_box(self._simulator.layout.size)
        self.observation_slices = dict(self._simulator.layout.slices)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        forecasts_mw = forecast_option(options)
        super().reset(seed=seed)
        return self._simulator.reset([self.np_random], forecasts_mw)[0], self._info()

    def step(self, action: Floats32) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        simulator = self._simulator
        observation = simulator.step(as_action(action, self._action_shape)[None])[0]
        info = self._info()
        return observation, info["objective"] * REWARD_PER_OBJECTIVE, simulator.is_over, False, info

    def _info(self) -> dict[str, Any]:
        simulator = self._simulator
        report = simulator.report[0]
        told = report.tolist()
        return {
            "objective": told[OBJECTIVE],
            "cost": told[COST],
            "frequency_hz": told[FREQUENCY],
            "ace_mw": report[simulator.ace_columns],
            "wind_mw": report[simulator.wind_columns],
            "clipped": told[CLIPPED] > 0,
        }
