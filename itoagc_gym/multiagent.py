"""One agent for each area: a PettingZoo parallel env, and the agents as one policy to score.

It needs the `multiagent` extra.
"""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium.utils import seeding

from itoagc_gym.case.actions import ActionMode, action_columns
from itoagc_gym.case.case import Case
from itoagc_gym.case.loading import CaseSource, load_case
from itoagc_gym.case.observation import ObservationMode, observation_layout
from itoagc_gym.case.schedule import PREVIEW_STEPS
from itoagc_gym.common.arrays import Floats, Floats32, Ints
from itoagc_gym.common.errors import InputError, import_extra, some
from itoagc_gym.envs.spaces import REWARD_PER_OBJECTIVE, action_box, as_action, observation_box
from itoagc_gym.scoring.calling import Caller, method_of
from itoagc_gym.simulation.simulator import Simulator

if TYPE_CHECKING:
    from pettingzoo import ParallelEnv
else:
    ParallelEnv = import_extra("pettingzoo", "multiagent").ParallelEnv

__all__ = ["ItoAGCParallelEnv", "joint_policy", "parallel_env"]

Observations = dict[str, Floats32]
Infos = dict[str, dict[str, Any]]


class ItoAGCParallelEnv(ParallelEnv[str, Floats32, Floats32]):  # type: ignore[misc]
    """Agents are named as the areas. Each sees the operator's observation cut down to the clock,
    Δf and its own area and units, and is rewarded for its own ACE and its own units' control."""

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
        self._sees, self._sends = _seen_by_area(self.case), _sent_by_area(self.case, action)
        self.action_spaces = {agent: action_box(len(own)) for agent, own in self._sends.items()}
        layout = self._simulator.layout
        self.observation_spaces = {
            agent: observation_box(
                len(own), None, None if layout.ranges is None else layout.ranges[own]
            )
            for agent, own in self._sees.items()
        }
        self.state_space = observation_box(layout.size, None, layout.ranges)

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
                "loading": simulator.loading[0].copy(),
                "frequency_hz": float(simulator.frequency_hz[0]),
                "ace_mw": float(simulator.ace_mw[0, area]),
                "clipped": bool(np.any(np.abs(joint[self._sends[agent]]) > 1)),
            }
            for area, agent in enumerate(self.possible_agents)
        }


parallel_env = ItoAGCParallelEnv


class JointPolicy:
    """One agent for each area, as one policy for the single env and for `evaluate`.

    Each agent is any policy that `evaluate` takes, and sees what the parallel env would show it.
    Call `reset()` before each episode.
    """

    observation_mode: ObservationMode = "operator"

    def __init__(
        self,
        agents: Mapping[str, Any],
        case: CaseSource = "ieee118-3area",
        action: ActionMode = "generators",
    ) -> None:
        self.case, self.action_mode = load_case(case), action
        names = self.case.areas.names
        if not isinstance(agents, Mapping) or set(agents) != set(names):
            given = some(agents) if isinstance(agents, Mapping) else f"{agents!r:.60}"
            raise InputError(f"Give a dict with an agent for each of {some(names)}, not {given}.")
        self._sees, self._sends = _seen_by_area(self.case), _sent_by_area(self.case, action)
        self._action_size = action_columns(self.case, action)[1]
        self._sizes = {observation_layout(self.case, mode).size for mode in ("operator", "state")}
        self._agents = {name: agents[name] for name in names}
        for agent in self._agents.values():
            method_of(agent)
        self.reset()

    def reset(self) -> None:
        self._callers: dict[str, Caller] = {}

    def __call__(self, observation: Floats32) -> Floats:
        observation = np.asarray(observation)
        if observation.ndim == 0 or observation.shape[-1] not in self._sizes:
            raise InputError(
                f"The agents need an observation of '{self.case.name}', not one of shape "
                f"{observation.shape}."
            )
        batch = observation.shape[:-1]
        if not self._callers:  # only now is the number of episodes known
            self._callers = {name: Caller(agent) for name, agent in self._agents.items()}
            for caller in self._callers.values():
                caller.start(math.prod(batch))
        joint = np.zeros((*batch, self._action_size))
        for name, caller in self._callers.items():
            action = np.asarray(caller.decide(observation[..., self._sees[name]]))
            if action.shape != (wanted := (*batch, len(self._sends[name]))):
                raise InputError(
                    f"The agent of '{name}' returned shape {action.shape}, but "
                    f'action="{self.action_mode}" needs {wanted}. If it takes one observation at '
                    "a time, evaluate with batched=False."
                )
            joint[..., self._sends[name]] = action
        return joint


joint_policy = JointPolicy


def _seen_by_area(case: Case) -> dict[str, Ints]:
    """Each agent's entries of the operator's observation, with which the state's begins."""
    areas, units = np.arange(len(case.areas)), case.units
    area_of_entries = {
        "ace": areas,
        "ace_integral": areas,
        "forecast": np.tile(areas, PREVIEW_STEPS),
        "wind": case.schedule.site_area[: len(case.farms)].argmax(axis=1),
        "power": units.area,
        "setpoints": units.area,
        "charge": units.area[units.battery_entries],
    }
    layout, everyones = observation_layout(case, "operator"), -1
    owner = np.full(layout.size, everyones)
    for name, where in layout.slices.items():
        owner[where] = everyones if name in ("time", "frequency", "lost") else area_of_entries[name]
    return {
        name: np.flatnonzero(np.isin(owner, [everyones, area]))
        for area, name in enumerate(case.areas.names)
    }


def _sent_by_area(case: Case, action: ActionMode) -> dict[str, Ints]:
    """Each agent's entries of the action."""
    owner = case.units.area if action == "generators" else range(len(case.areas))
    return {name: np.flatnonzero(np.equal(owner, i)) for i, name in enumerate(case.areas.names)}
