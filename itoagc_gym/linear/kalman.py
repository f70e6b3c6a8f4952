"""The steady Kalman filter of a step's model, on what a control room measures.

    ŝ⁺ = F ŝ + G u + E ē + L (m − Cm ŝ − Dm u − Hm ē)

m is measured as the step ends, and ē is the announced part of the drive. The same noise moves s⁺
and m, so L = Cov(s⁺, m) Cov(m)⁻¹, given all earlier measurements. Unannounced load is a state that
walks at random. Among linear estimates this one has the least error under any law of the wind.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from itoagc_gym.case.observation import meter_noise, observation_layout
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.linear.model import StepModel
from itoagc_gym.linear.noise import case_noise

_RESOLUTION = 1e-3
"""The least noise that a meter is taken to have, in the observation's units. Some readings follow
from the others, as one area's ACE does from Δf, so with none Cov(m) would have no inverse."""
_SETTLED = 1e-4


class Meters(NamedTuple):
    """m = C s + D u + H e, which is `observation[columns] * scale`."""

    C: Floats
    D: Floats
    H: Floats
    columns: Ints
    scale: Floats
    noise_std: Floats
    lost: slice
    """Where the observation flags a lost scan, if the case has any."""


def meters_of(model: StepModel) -> Meters:
    def output(name: str) -> list[Floats]:
        return [matrix[model.rows[name][-1]] for matrix in (model.C, model.D, model.H)]

    by_part = {
        "frequency": output("frequency_hz"),
        "ace": output("ace_mw"),
        "wind": [matrix[model.plant.wind] for matrix in (model.F, model.G, model.E)],
    }
    layout = observation_layout(model.case, "operator")
    columns = np.concatenate([np.arange(layout.size)[layout.slices[name]] for name in by_part])
    C, D, H = (np.vstack(matrices) for matrices in zip(*by_part.values(), strict=True))
    noise, scale = meter_noise(model.case), layout.scale[columns]
    noise_std = np.hypot(np.concatenate([noise[name] for name in by_part]), _RESOLUTION * scale)
    return Meters(C, D, H, columns, scale, noise_std, layout.slices.get("lost", slice(0)))


@dataclass(frozen=True, eq=False)
class KalmanFilter:
    model: StepModel
    meters: Meters
    gain: Floats
    """L."""
    error_covariance: Floats
    innovation_covariance: Floats

    def first(self, observations: Floats) -> Floats:
        """An episode starts at rest, but for its frequency and its wind."""
        plant, measured = self.model.plant, self._measured(observations)
        estimates = np.zeros((len(observations), len(self.model.F)))
        estimates[:, plant.frequencies] = measured[:, :1]
        estimates[:, plant.wind] = measured[:, measured.shape[1] - plant.wind.stop :]
        return estimates

    def advance(
        self, estimates: Floats, setpoints: Floats, announced: Floats, observations: Floats
    ) -> tuple[Floats, Floats]:
        """The estimates a step later, when `observations` are made, and the innovations."""
        model, meters, known = self.model, self.meters, self.model.known
        expected = estimates @ meters.C.T + setpoints @ meters.D.T
        innovations = self._measured(observations) - expected - announced @ meters.H[:, :known].T
        innovations[(observations[:, meters.lost] > 0.5).any(axis=1)] = 0.0
        predicted = estimates @ model.F.T + setpoints @ model.G.T + announced @ model.E[:, :known].T
        return predicted + innovations @ self.gain.T, innovations

    def appended_to(self, truth: StepModel) -> StepModel:
        """The model with the estimate as further states. It may differ from the filter's own."""
        model, own, real, L = self.model, self.meters, meters_of(truth), self.gain
        E = L @ real.H
        E[:, : model.known] += (model.E - L @ own.H)[:, : model.known]
        F = np.hstack([L @ real.C, model.F - L @ own.C])
        return truth.with_states(F, model.G + L @ (real.D - own.D), E, truth.start)

    def _measured(self, observations: Floats) -> Floats:
        return observations[:, self.meters.columns] * self.meters.scale


def kalman_filter(model: StepModel, setpoint_variance: Floats | float = 0.0) -> KalmanFilter:
    """Run the filter's Riccati recursion until its gain settles, or for one episode.

    `setpoint_variance` is that of each unit's own error in following its set-point.
    """
    meters, states = meters_of(model), len(model.F)
    moves = np.vstack([model.F, meters.C])
    added = _covariance(model, np.vstack([model.E, meters.H])[:, model.known :])
    by_setpoint = np.vstack([model.G, meters.D])
    added += by_setpoint * setpoint_variance @ by_setpoint.T
    added[states:, states:] += np.diag(meters.noise_std**2)
    error, gain = np.zeros_like(model.F), np.zeros_like(meters.C.T)
    for _ in range(model.case.steps):
        joint = moves @ error @ moves.T + added
        cross, innovation = joint[states:, :states], joint[states:, states:]
        gain, before = np.asarray(np.linalg.solve(innovation, cross).T, np.float64), gain
        error = joint[:states, :states] - gain @ cross
        error = (error + error.T) / 2
        # The error itself may never settle: few meters cannot tell many loads apart.
        change, size = (np.sum(each @ innovation * each, axis=1) for each in (gain - before, gain))
        if np.all(change <= _SETTLED**2 * (size + 1e-6 * size.max())):
            break
    return KalmanFilter(model, meters, gain, error, innovation)


def _covariance(model: StepModel, by_noise: Floats) -> Floats:
    """Of `by_noise` times a step's noise. A load step that the case fixes but does not announce
    counts as one of that size which is as likely at any time."""
    random = case_noise(model.case).times(model.case.steps - 1, by_noise) @ by_noise.T
    fixed = np.mean(model.mean_drive[:, model.known :] ** 2, axis=0)
    by_load = by_noise[:, : len(fixed)]
    return np.asarray(random + by_load * fixed @ by_load.T)
