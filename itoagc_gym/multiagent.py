"""A PettingZoo parallel env with one agent for each area. It needs the `multiagent` extra."""

from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium.utils import seeding

from itoagc_gym.case.loading import CaseSource, load_case
from itoagc_gym.case.observation import ActionMode
from itoagc_gym.common.arrays import Floats32, Ints
from itoagc_gym.common.errors import InputError, import_extra, some
from itoagc_gym.envs.spaces import REWARD_PER_OBJECTIVE, action_box, as_action, observation_box
from itoagc_gym.simulation.simulator import Simulator

if TYPE_CHECKING:
    from pettingzoo import ParallelEnv
else:
    ParallelEnv = import_extra("pettingzoo", "multiagent").ParallelEnv

__all__ = ["ItoAGCParallelEnv", "parallel_env"]

Observations = dict[str, Floats32]
Infos = dict[str, dict[str, Any]]


class ItoAGCParallelEnv(ParallelEnv[str, Floats32, Floats32]):  # type: ignore[misc]
    """Agents are named as the areas. Each sees the operator's observation cut down to the clock,
    Δf and its own area, and is rewarded for its own ACE and its own generators' control."""

    metadata = {"name": "itoagc_v0", "render_modes": []}  # noqa: RUF012
    render_mode = None

    def __init__(
        self, case: CaseSource = "ieee118-3area", action: ActionMode = "generators"
    ) -> None:
        self.case = load_case(case)
        self._simulator = Simulator(self.case, 1, action, "state")
        self._rng = seeding.np_random(None)[0]
        self.possible_agents = list(self.case.areas.names)
        self.agents: list[str] = []
        owner = (
            self.case.areas.of_generator if action == "generators" else range(len(self.case.areas))
        )
        self._sends, self._sees = {}, {}
        for area, agent in enumerate(self.possible_agents):
            self._sends[agent] = np.flatnonzero(np.equal(owner, area))
            self._sees[agent] = self._visible(area)
        self.action_spaces = {agent: action_box(len(own)) for agent, own in self._sends.items()}
        self.observation_spaces = {a: observation_box(len(own)) for a, own in self._sees.items()}
        self.state_space = observation_box(self._simulator.layout.size)

    def _visible(self, area: int) -> Ints:
        layout, areas = self._simulator.layout, len(self.case.areas)
        part = {name: np.arange(layout.size)[where] for name, where in layout.slices.items()}
        farms = self.case.schedule.site_area[: len(self.case.farms), area] > 0
        own = part["ace"][area], part["ace_integral"][area], part["wind"][farms]
        return np.hstack([part["time"], part["frequency"], *own, part["forecast"][area::areas]])

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def state(self) -> Floats32:
        """The single env's "state" observation, for a central critic."""
        return self._state.copy()

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Of the options only `forecast_mw` is read; PettingZoo wants others to be ignored."""
        if seed is not None:
            self._rng = seeding.np_random(seed)[0]
        forecast_mw = (options or {}).get("forecast_mw")
        forecasts_mw = None if forecast_mw is None else [forecast_mw]
        self._state: Floats32 = self._simulator.reset([self._rng], forecasts_mw)[0]
        self.agents = list(self.possible_agents)
        return self._observations(), self._infos(np.zeros(self._simulator.action_size))

    def step(
        self, actions: dict[str, Floats32]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        simulator, agents = self._simulator, self.possible_agents
        if self.agents and set(actions) != set(agents):
            raise InputError(f"Give one action for each of {some(agents)}, not {some(actions)}.")
        joint = np.zeros(simulator.action_size)
        for agent in self.agents:
            joint[self._sends[agent]] = as_action(actions[agent], self._sends[agent].shape)
        self._state = simulator.step(joint[None])[0]
        infos = self._infos(joint)
        rewards = {agent: infos[agent]["objective"] * REWARD_PER_OBJECTIVE for agent in agents}
        self.agents = [] if simulator.is_over else self.agents
        ended = dict.fromkeys(agents, simulator.is_over)
        return self._observations(), rewards, ended, dict.fromkeys(agents, False), infos

    def render(self) -> None:
        """It draws nothing: the single env renders."""

    def _observations(self) -> Observations:
        return {agent: self._state[own] for agent, own in self._sees.items()}

    def _infos(self, joint: Any) -> Infos:
        simulator, objectives = self._simulator, self._simulator.area_objective[0]
        return {
            agent: {
                "objective": float(objectives[area]),
                "cost": float(simulator.cost[0]),
                "frequency_hz": float(simulator.frequency_hz[0]),
                "ace_mw": float(simulator.ace_mw[0, area]),
                "clipped": bool(np.any(np.abs(joint[self._sends[agent]]) > 1)),
            }
            for area, agent in enumerate(self.possible_agents)
        }


parallel_env = ItoAGCParallelEnv
