"""Run a policy through one batch of episodes."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.case.observation import action_columns, observation_layout
from itoagc_gym.common.arrays import BASE_MVA, Floats, Floats32, Ints
from itoagc_gym.common.errors import InputError
from itoagc_gym.common.threads import one_thread
from itoagc_gym.scoring import operator_scores
from itoagc_gym.simulation.seeds import generators
from itoagc_gym.simulation.simulator import Simulator

_SCORED = ("frequency_hz", "ace_mw")
_ON_REQUEST = ("wind_mw", "setpoint_mw", "generation_mw", "flow_mw")


@dataclass(frozen=True, eq=False)
class Batch:
    """Arrays by the names that `Result` and `Trajectories` give them."""

    episodes: dict[str, Any]
    trajectories: dict[str, Floats]
    policy_s: float


@dataclass(frozen=True, eq=False)
class Rollout:
    """Everything that a worker needs to run any batch of an evaluation."""

    policy: Any
    case: Case
    action: str
    observation: str
    keep_trajectories: bool

    def __call__(self, seeds: Ints, forecasts_mw: Sequence[Any] | None) -> Batch:
        with one_thread():
            return self._run(seeds, forecasts_mw)

    def _run(self, seeds: Ints, forecasts_mw: Sequence[Any] | None) -> Batch:
        case, envs = self.case, len(seeds)
        simulator = Simulator(case, envs, self.action, self.observation)
        names = _SCORED + _ON_REQUEST * self.keep_trajectories
        samples: dict[str, list[Floats]] = {name: [] for name in names}

        def record() -> None:
            for name, series in samples.items():
                series.append(getattr(simulator, name).copy())

        objectives, violated = np.zeros(envs), np.zeros_like(simulator.violated)
        relaxed, clipped = np.zeros(envs, np.int64), np.zeros(envs, np.int64)
        observation = simulator.reset(generators(seeds), forecasts_mw)
        setpoint_mw, mileage_mw = simulator.setpoint_mw, simulator.setpoint_mw
        policy_s, memory = 0.0, None
        rescaling = self._rescaling(simulator)
        if callable(reset := getattr(self.policy, "reset", None)):
            reset()
        for step in range(case.steps):
            if rescaling:
                observation *= rescaling[0]
            started = time.perf_counter()
            action, gave_way, memory = _decide(self.policy, observation, memory, step == 0)
            policy_s += time.perf_counter() - started
            action = self._checked(action, simulator)
            observation = simulator.step(action * rescaling[1] if rescaling else action, record)
            objectives += simulator.objective
            violated |= simulator.violated
            relaxed += gave_way
            clipped += simulator.clipped
            setpoint_mw, before_mw = simulator.setpoint_mw, setpoint_mw
            mileage_mw += np.abs(setpoint_mw - before_mw)

        series = {name: np.stack(values, axis=1) for name, values in samples.items()}
        sample_s, epsilon_hz = case.settings.time.sample_interval_s, case.settings.scores.epsilon_hz
        factors = operator_scores.compliance_factors(
            series["ace_mw"], series["frequency_hz"], case.areas.bias * BASE_MVA, sample_s
        )
        episodes = {
            "objectives": objectives,
            "violated": violated,
            "peak_frequency_hz": np.abs(series["frequency_hz"]).max(axis=1),
            "relaxed_steps": relaxed,
            "clipped_steps": clipped,
            "cps1_percent": operator_scores.cps1_percent(factors, epsilon_hz),
            "baal_minutes": operator_scores.baal_minutes(factors, epsilon_hz),
            "mileage_mw": mileage_mw @ case.areas.generators,
        }
        return Batch(episodes, series if self.keep_trajectories else {}, policy_s)

    def _rescaling(self, simulator: Simulator) -> tuple[Floats, Floats] | None:
        """Factors on observations and actions that keep the MW and Hz of another case's policy."""
        own = getattr(self.policy, "case", None)
        if not isinstance(own, Case) or own == self.case:
            return None
        layout = observation_layout(own, self.observation)
        if layout.slices != simulator.layout.slices or len(own.fleet) != len(self.case.fleet):
            raise InputError(
                f"The policy was made for the case '{own.name}', whose observations or actions "
                f"are laid out otherwise than those of '{self.case.name}'. Build it on this case."
            )
        own_reserve, reserve = (
            np.bincount(
                action_columns(case, self.action)[0], case.bounds.reserve, simulator.action_size
            )
            for case in (own, self.case)
        )
        return simulator.layout.scale / layout.scale, own_reserve / np.maximum(reserve, 1e-300)

    def _checked(self, action: Any, simulator: Simulator) -> Floats:
        shape = (simulator.envs, simulator.action_size)
        try:
            result = np.asarray(action, dtype=np.float64, order="C")
        except (TypeError, ValueError):
            raise InputError(f"The policy returned {action!r:.60}, not an array.") from None
        if result.shape != shape:
            raise InputError(
                f"Given {simulator.envs} observations, the policy returned shape {result.shape}, "
                f'but action="{self.action}" needs {shape}. Return one row for each observation, '
                'and choose action "generators" or "areas" to match.'
            )
        return result


def _decide(
    policy: Any, observation: Floats32, memory: Any, is_start: bool
) -> tuple[Any, Any, Any]:
    """The actions, which of them gave way on a limit, and a recurrent policy's new state."""
    if hasattr(policy, "act_and_report"):
        action, gave_way = policy.act_and_report(observation)
        return action, gave_way, None
    if hasattr(policy, "predict"):
        starts = np.full(len(observation), is_start)
        action, memory = policy.predict(
            observation, state=memory, episode_start=starts, deterministic=True
        )
        return action, 0, memory
    return policy(observation), 0, None
