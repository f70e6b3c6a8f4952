"""LQR: the optimum without limits, with feed-forward of the forecast.

    u_k = K_k s_k + feed_k

The noise has zero mean given the past, and its size does not depend on the control. So this is the
best of all causal policies under any of the laws, and its expected objective is a lower bound.

Where set-points have ramps or draw on batteries, that optimum would ask for what it cannot get, and
LQR is a `Regulator`, which prices them.
"""

import numpy as np

from itoagc_agents.design import design_model
from itoagc_agents.optimisation import riccati
from itoagc_agents.policy import AssessablePolicy, by_step
from itoagc_agents.regulator import Prices, Regulator
from itoagc_gym import Case, CaseSource, InputError
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.threads import one_thread
from itoagc_gym.linear.assessment import why_approximate
from itoagc_gym.linear.feedback import LinearLaw, on_observation

_PRICES = Prices(ramp=0.01, range=0.1, charge=0.1)


class LQR(AssessablePolicy):
    """`model` is the `LinearModel` of its design, with equivalent gains on a nonlinear case."""

    def __init__(self, case: CaseSource, *, prices: tuple[float, float, float] = _PRICES) -> None:
        super().__init__(case)
        with one_thread():
            self.model = design_model(self.case, "state")
            self._regulator = (
                Regulator(self.model, prices) if self.case.units.are_rationed else None
            )
            if self._regulator:
                return
            self._stages = riccati.solve_stages(self.model, self.case.steps, terminal=True)
            self._feed = riccati.feedforward(self.model, self._stages, self.model.announced)

    @property
    def lower_bound(self) -> float | None:
        """No causal policy's expected objective is lower. None where that cannot be claimed."""
        return None if why_no_bound(self.case) else self.predicted_objective

    def act(self, observations: Floats) -> Floats:
        if self._regulator:
            return self.model.action(
                self._regulator.setpoints(observations, self.step_of(observations))
            )
        reach = self.case.schedule.ahead[-1] + 1
        setpoints = np.empty((len(observations), self.action_size))
        for step, members in by_step(self.step_of(observations)):
            seen, ahead = observations[members], self._stages[step : step + reach]
            setpoints[members] = self.model.state(seen) @ ahead[0].gain.T + self._feed[step]
            change = self.model.forecast_change(seen, step, len(ahead))
            if change is not None:
                setpoints[members] += riccati.feedforward(self.model, ahead, change)[0]
        return self.model.action(setpoints)

    def linear_law(self) -> LinearLaw:
        if self._regulator:
            raise InputError(
                f"No linear model holds the ramps and batteries of the case '{self.case.name}', "
                "so LQR's objective there cannot be predicted. Use evaluate()."
            )
        gains = on_observation(self.case, riccati.gains_of(self._stages))
        return LinearLaw(self._feed, gains, follows_forecast=True)


def why_no_bound(case: Case) -> str | None:
    if case.schedule.injection[: case.steps, case.schedule.known :].any():
        return "a policy can learn the case's unannounced load steps, which LQR does not foresee"
    return why_approximate(case)
