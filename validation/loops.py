"""Closed loop: one of our controllers runs ANDES through `ControlLoop`, on one episode's wind."""

from dataclasses import dataclass

import numpy as np

from itoagc_agents import ControlLoop
from itoagc_experiments.controllers import CONTROLLERS
from itoagc_gym import Case, evaluate, load_case
from itoagc_gym.common.arrays import BASE_MVA, Floats
from validation.remote import INSTANT_S, Andes
from validation.steps import SAMPLE_S, rms

NAMES = ("pi", "lqg")
DURATION_S = 120


@dataclass(frozen=True, eq=False)
class Loop:
    """Each curve is (2, samples, ...), and each pair ours, then ANDES'."""

    grid: str
    controller: str
    time_s: Floats
    frequency_hz: Floats
    ace_mw: Floats
    setpoint_mw: Floats
    objectives: tuple[float, float]
    uncontrolled_objective: float
    """In our simulation."""

    @property
    def frequency_error(self) -> float:
        return rms(np.diff(self.frequency_hz, axis=0)) / rms(self.frequency_hz[1])

    @property
    def ace_error(self) -> float:
        return rms(np.diff(self.ace_mw, axis=0)) / rms(self.ace_mw[1])


def run_loop(andes: Andes, name: str, case: Case, controller: str) -> Loop:
    # Sampled finely, so that ANDES gets the wind between the controller's steps as well.
    case = load_case(case, time={"sample_s": SAMPLE_S, "horizon_s": DURATION_S})
    policy = CONTROLLERS[controller](case)
    result = evaluate(policy, episodes=1, trajectories=True)
    ours = result.trajectories
    assert ours is not None
    frequency_hz, ace_mw, setpoint_mw = _close_loop(
        andes, ControlLoop(policy), ours.time_s, ours.wind_mw[0]
    )
    assert np.isclose(_objective(case, ours.ace_mw[0], ours.setpoint_mw[0]), result.objective)
    return Loop(
        name,
        controller,
        ours.time_s,
        np.array([ours.frequency_hz[0], frequency_hz]),
        np.array([ours.ace_mw[0], ace_mw]),
        np.array([ours.setpoint_mw[0], setpoint_mw]),
        (result.objective, _objective(case, ace_mw, setpoint_mw)),
        evaluate(CONTROLLERS["none"](case), episodes=1).objective,
    )


def _close_loop(
    andes: Andes, loop: ControlLoop, time_s: Floats, wind_mw: Floats
) -> tuple[Floats, Floats, Floats]:
    """The frequency, ACE and set-points at each sample. Of ANDES, the loop sees the first two."""
    case = loop.case
    samples, bias_mw_per_hz = case.settings.time.samples_per_step, BASE_MVA * case.areas.bias
    frequency_hz = np.zeros(len(time_s))
    ace_mw = np.zeros((len(time_s), len(case.areas)))
    setpoint_mw = np.zeros((len(time_s), len(case.fleet)))
    noise_mw = np.zeros(len(case.farms))
    sent_mw = loop.step(frequency_hz=0.0, ace_mw=ace_mw[0], wind_mw=noise_mw)
    with andes.plant(case) as plant:
        for step, forecast_mw in enumerate(BASE_MVA * case.schedule.injection[: case.steps]):
            span = slice(step * samples, (step + 1) * samples)
            setpoint_mw[span] = sent_mw
            start_s = step * case.settings.time.step_s
            plant.advance(start_s + INSTANT_S, forecast_mw + noise_mw, sent_mw)
            for at in range(span.start, span.stop):
                frequency_hz[at], *export_mw = plant.advance(time_s[at], wind_mw[at], sent_mw)
                ace_mw[at] = export_mw + bias_mw_per_hz * frequency_hz[at]
            noise_mw = wind_mw[at] - forecast_mw
            sent_mw = loop.step(
                frequency_hz=frequency_hz[at], ace_mw=ace_mw[span], wind_mw=wind_mw[at]
            )
    return frequency_hz, ace_mw, setpoint_mw


def _objective(case: Case, ace_mw: Floats, setpoint_mw: Floats) -> float:
    weights, ace, setpoint = case.settings.objective, ace_mw / BASE_MVA, setpoint_mw / BASE_MVA
    running = weights.ace * np.sum(ace**2) + weights.control * np.sum(setpoint**2)
    return float(SAMPLE_S * running + weights.terminal_ace * np.sum(ace[-1] ** 2))
