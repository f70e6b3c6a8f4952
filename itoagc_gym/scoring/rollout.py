"""Run a policy through one batch of episodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.common.arrays import BASE_MVA, Floats, Floats32, Ints
from itoagc_gym.common.errors import InputError
from itoagc_gym.common.threads import one_thread
from itoagc_gym.scoring import operator_scores
from itoagc_gym.scoring.calling import Caller, Tally
from itoagc_gym.scoring.places import noting_the_place
from itoagc_gym.scoring.player import Player
from itoagc_gym.simulation.seeds import generators
from itoagc_gym.simulation.simulator import Simulator

_SCORED = ("frequency_hz", "ace_mw")
_ON_REQUEST = ("area_frequency_hz", "wind_mw", "setpoint_mw", "generation_mw", "flow_mw")


@dataclass(frozen=True, eq=False)
class Batch:
    """Arrays by the names that `Result` and `Trajectories` give them."""

    episodes: dict[str, Any]
    trajectories: dict[str, Floats]
    policy_s: float


@dataclass(frozen=True, eq=False)
class Rollout:
    """Everything that a worker needs to run any batch of an evaluation."""

    player: Player
    keep_trajectories: bool

    def __call__(self, seeds: Ints, forecasts_mw: Sequence[Any] | None) -> Batch:
        is_side_by_side = self.player.takes_batches and not self.player.wrap
        run = self._side_by_side if is_side_by_side else self._one_at_a_time
        with one_thread(), noting_the_place():
            return run(seeds, forecasts_mw)

    def _side_by_side(self, seeds: Ints, forecasts_mw: Sequence[Any] | None) -> Batch:
        player, caller = self.player, Caller(self.player.policy)

        def act(observation: Floats32, shape: tuple[int, int]) -> Floats:
            return player.sent(player.checked(caller.decide(player.seen(observation)), shape))

        return self._simulate(seeds, forecasts_mw, act, [caller.start(len(seeds))])

    def _one_at_a_time(self, seeds: Ints, forecasts_mw: Sequence[Any] | None) -> Batch:
        """The env does not tell the samples inside a step, so its actions are simulated again."""
        episodes = self.player.play(seeds, forecasts_mw)
        actions = iter(np.stack([episode.actions for episode in episodes], axis=1))
        tallies = [episode.tally for episode in episodes]
        batch = self._simulate(seeds, forecasts_mw, lambda *_: next(actions), tallies)
        played = [episode.objective for episode in episodes]
        if not np.allclose(batch.episodes["objectives"], played, rtol=1e-6, equal_nan=True):
            raise InputError(
                "The wrappers changed the episodes themselves, so these are not the ones that "
                "other policies meet. Let them pass on the seed and the options of reset(), and "
                "leave the env as it is."
            )
        return batch

    def _simulate(
        self,
        seeds: Ints,
        forecasts_mw: Sequence[Any] | None,
        act: Callable[[Floats32, tuple[int, int]], Floats],
        tallies: Sequence[Tally],
    ) -> Batch:
        case, envs = self.player.case, len(seeds)
        simulator = Simulator(case, envs, self.player.action, self.player.observation)
        has_batteries = len(case.units.batteries) > 0
        names = _SCORED + ("battery_mw",) * has_batteries
        if self.keep_trajectories:
            names += _ON_REQUEST + ("charge",) * has_batteries
        samples: dict[str, list[Floats]] = {name: [] for name in names}

        def record() -> None:
            for name, series in samples.items():
                series.append(getattr(simulator, name).copy())

        objectives, violated = np.zeros(envs), np.zeros_like(simulator.violated)
        clipped = np.zeros(envs, np.int64)
        observation = simulator.reset(generators(seeds), forecasts_mw)
        setpoint_mw, mileage_mw = simulator.setpoint_mw, simulator.setpoint_mw
        for _ in range(case.steps):
            action = act(observation, (envs, simulator.action_size))
            observation = simulator.step(action, record)
            objectives += simulator.objective
            violated |= simulator.violated
            clipped += simulator.clipped
            setpoint_mw, before_mw = simulator.setpoint_mw, setpoint_mw
            mileage_mw += np.abs(setpoint_mw - before_mw)

        series = {name: np.stack(values, axis=1) for name, values in samples.items()}
        episodes = {
            "objectives": objectives,
            "violated": violated,
            "peak_frequency_hz": np.abs(series["frequency_hz"]).max(axis=1),
            "relaxed_steps": np.concatenate([tally.relaxed_steps for tally in tallies]),
            "unfinished_steps": np.concatenate([tally.unfinished_steps for tally in tallies]),
            "clipped_steps": clipped,
            "mileage_mw": mileage_mw @ case.units.by_area,
            **_operators_scores(simulator, series),
        }
        policy_s = sum(tally.policy_s for tally in tallies)
        return Batch(episodes, series if self.keep_trajectories else {}, policy_s)


def sample_times_s(case: Case) -> Floats:
    time = case.settings.time
    return time.sample_interval_s * np.arange(1.0, case.steps * time.samples_per_step + 1)


def _operators_scores(simulator: Simulator, series: dict[str, Floats]) -> dict[str, Floats]:
    case, ace_mw, trips = simulator.case, series["ace_mw"], simulator.trips
    sample_s, epsilon_hz = case.settings.time.sample_interval_s, case.settings.scores.epsilon_hz
    factors = operator_scores.compliance_factors(
        ace_mw, series["frequency_hz"], case.areas.bias * BASE_MVA, sample_s
    )
    time_s, recovery_s = sample_times_s(case), np.full(len(ace_mw), np.nan)
    for episode in np.flatnonzero(trips.time_s < time_s[-1]):
        own_mw = ace_mw[episode, :, trips.area[episode]]
        recovery_s[episode] = operator_scores.recovery_s(own_mw, time_s, trips.time_s[episode])
    battery_mw = series.get("battery_mw", np.empty((len(ace_mw), 0, 0)))
    return {
        "cps1_percent": operator_scores.cps1_percent(factors, epsilon_hz),
        "baal_minutes": operator_scores.baal_minutes(factors, epsilon_hz),
        "recovery_times_s": recovery_s,
        "battery_mwh": np.abs(battery_mw).sum(axis=1) * sample_s / 3600,
    }
