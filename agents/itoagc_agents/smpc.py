"""SMPC: stochastic MPC, with the LQR's cost to go at the window's end and tightened limits.

    minimise    the objective over the window, plus the LQR's cost to go from its end
    subject to  every limit, tightened by κ standard deviations of the noise that feedback
                cannot remove

Away from the limits it is the LQR. Noise cannot be removed if it arrives within the step, or
before a set-point has passed the delay and the lags. Nor can the error of an estimated state.

Where set-points have ramps or draw on batteries, the window must reach minutes ahead. It is then a
`RampedPlan`, which holds those as constraints too.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from itoagc_agents.optimisation import riccati
from itoagc_agents.optimisation.decisions import Decisions
from itoagc_agents.policy import Policy
from itoagc_agents.ramped_plan import RampedPlan
from itoagc_agents.receding import RecedingPolicy
from itoagc_agents.regulator import Prices, Regulator
from itoagc_agents.risk import calibrate, require_kappa
from itoagc_gym import CaseSource
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.threads import one_thread
from itoagc_gym.linear.kalman import KalmanFilter
from itoagc_gym.linear.loop import variances
from itoagc_gym.linear.noise import case_noise

_MOST_TIGHTENING = 0.45  # of the band's width from each side, so that some of the band is left
_PRICES = Prices(ramp=0.0, range=0.02, charge=0.1)


class SMPC(RecedingPolicy):
    """
    Args:
        horizon: The window's length in steps, or with ramps or batteries, in moves.
        kappa: The tightening, in standard deviations.
        risk: The share of episodes that may violate. It replaces κ, which is then found by
            simulation.
        prices: With ramps or batteries, the `Regulator`'s, which keep some of each in hand.
    """

    def __init__(
        self,
        case: CaseSource,
        horizon: int = 10,
        *,
        kappa: float = 3.5,
        risk: float | None = None,
        prices: tuple[float, float, float] = _PRICES,
    ) -> None:
        with one_thread():
            super().__init__(case, horizon)
            model, self._plan = self._model, None
            if self.case.units.are_rationed:
                self._plan = RampedPlan(Regulator(model, prices), self.horizon)
                self._gain = self._plan.regulator.stage.gain[:, : len(model.F)]
            else:
                self._stages = riccati.solve_stages(model, self.case.steps, terminal=True)
                self._feed = riccati.feedforward(model, self._stages, model.announced)
                self._gain = self._stages[0].gain
        self.kappa, self._risk = require_kappa(kappa), risk
        self.allow_for(None, behind=self)

    def allow_for(self, estimator: KalmanFilter | None, behind: Policy) -> None:
        """Set the margins for a state that this filter estimates. A risk is that of `behind`, the
        whole policy of which this one is the last part."""
        with one_thread():
            std = self._unremovable_std(estimator)
        widest = _MOST_TIGHTENING * (self._limits.upper - self._limits.lower)

        def design(kappa: float) -> Policy:
            self.kappa = kappa
            self._tighten(np.minimum(kappa * std, widest))
            return behind

        design(self.kappa if self._risk is None else calibrate(design, self.case, self._risk))

    def _decide(self, observations: Floats) -> Decisions:
        if self._plan is None:
            return super()._decide(observations)
        return Decisions(*self._plan.solve(observations, self.step_of(observations), self._margins))

    def _problem(self, step: int) -> tuple[Sequence[riccati.Stage], Floats]:
        window = slice(step, step + self.horizon)
        return self._stages[window], self._feed[window]

    def _unremovable_std(self, estimator: KalmanFilter | None) -> Floats:
        """(window, rows): each output's scatter under the LQR, from the latest noise and the
        estimate's error alone."""
        model = estimator.appended_to(self._model) if estimator else self._model
        gain, start = self._gain, None
        if estimator:
            # Feedback acts on the estimate, which starts on the plan while the state starts off it.
            start = np.pad(estimator.error_covariance, (0, len(self._model.F)))
            gain = np.hstack([np.zeros_like(gain), gain])
        noise, blind_steps = case_noise(self.case, loads=False), self._blind_steps()
        settled = replace(noise, variance=noise.variance[-1:])
        std = np.sqrt(variances(model, settled, [gain] * blind_steps, start=start))
        std[:, self._limits.is_range] = 0.0  # a later set-point is chosen after its noise is seen
        return std[np.minimum(np.arange(self.horizon), blind_steps - 1)]

    def _blind_steps(self) -> int:
        """The steps from a disturbance until a set-point that answers it has taken effect."""
        plant, settings = self._model.plant, self.case.settings
        lags = slice(plant.frequencies.stop, plant.states)
        A, B = plant.derivative[lags, lags], plant.derivative[lags, plant.setpoints]
        # The mean delay of a response with unit gain is −dG/ds at s = 0, which is C A⁻² B.
        lag_s = (plant.generation[:, lags] @ np.linalg.solve(A @ A, B)).sum(axis=0)
        late_s = settings.grid.delay_s + float(np.average(lag_s, weights=self.case.bounds.reserve))
        return 1 + math.floor(late_s / settings.time.step_s + 0.5 + 1e-9)
