"""SMPC: stochastic MPC, with the LQR's cost to go at the window's end and tightened limits.

    minimise    the objective over the window, plus the LQR's cost to go from its end
    subject to  every limit, tightened by κ standard deviations of the noise that feedback
                cannot remove

Away from the limits it is the LQR. Noise cannot be removed if it arrives within the step, or
before a set-point has passed the delay and the lags.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from itoagc_agents.optimisation import riccati
from itoagc_agents.receding import RecedingPolicy
from itoagc_agents.risk import calibrate, require_kappa
from itoagc_gym.case.loading import CaseSource
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.threads import one_thread
from itoagc_gym.linear.loop import variances
from itoagc_gym.linear.noise import case_noise

_MOST_TIGHTENING = 0.45  # of the band's width from each side, so that some of the band is left


class SMPC(RecedingPolicy):
    """
    Args:
        horizon: The window's length in steps.
        kappa: The tightening, in standard deviations.
        risk: The share of episodes that may violate. It replaces κ, which is then found by
            simulation.
    """

    def __init__(
        self,
        case: CaseSource,
        horizon: int = 10,
        *,
        kappa: float = 3.5,
        risk: float | None = None,
    ) -> None:
        with one_thread():
            super().__init__(case, horizon)
            self._stages = riccati.solve_stages(self._model, self.case.steps, terminal=True)
            self._feed = riccati.feedforward(self._model, self._stages, self._model.announced)
            self._std = self._unremovable_std()
        kappa = require_kappa(kappa)
        self._design(kappa if risk is None else calibrate(self._design, self.case, risk))

    def _problem(self, step: int) -> tuple[Sequence[riccati.Stage], Floats]:
        window = slice(step, step + self.horizon)
        return self._stages[window], self._feed[window]

    def _design(self, kappa: float) -> "SMPC":
        self.kappa = kappa
        width = self._limits.upper - self._limits.lower
        self._tighten(np.minimum(kappa * self._std, _MOST_TIGHTENING * width))
        return self

    def _unremovable_std(self) -> Floats:
        """(window, rows): each output's scatter under the LQR, from the latest noise alone."""
        case, fleet, settings = self.case, self.case.fleet, self.case.settings
        lag_s = np.average(fleet.governor_lag_s + fleet.turbine_lag_s, weights=case.bounds.reserve)
        blind_steps = 1 + math.floor((settings.grid.delay_s + lag_s) / settings.time.step_s + 0.5)
        noise = case_noise(case, loads=False)
        settled = replace(noise, variance=noise.variance[-1:])
        std = np.sqrt(variances(self._model, settled, [self._stages[0].gain] * blind_steps))
        std[:, self._limits.is_range] = 0.0  # a later set-point is chosen after its noise is seen
        return std[np.minimum(np.arange(self.horizon), blind_steps - 1)]
