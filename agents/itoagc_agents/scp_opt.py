"""SCP-opt: the paper's stochastic control problem as one second-order cone program.

    minimise    the expected objective, over u_k = U0_k + F1ᵀ Z_k  (+ F2ᵀ Z_k²)
    subject to  lower ≤ E y ± κ std y ≤ upper,  for every limited output y at every sample

The moments come from the stochastic assessment functions, so no scenario is drawn.
"""

import math
from statistics import NormalDist
from typing import Literal

import numpy as np

from itoagc_agents.optimisation.moment_spread import MomentSpread
from itoagc_agents.optimisation.planner import Planner
from itoagc_agents.planned import PlannedPolicy, PolicyClass
from itoagc_agents.risk import calibrate, require_kappa
from itoagc_gym import InputError
from itoagc_gym.case.loading import CaseSource
from itoagc_gym.common.threads import one_thread
from itoagc_gym.linear.assessment import require_exact_order
from itoagc_gym.linear.model import step_model
from itoagc_gym.linear.noise import case_noise, with_squares
from itoagc_gym.wind.moments import Order

_REMEDY = "Widen the limits or lower gamma, or use SMPC, which breaks them as little as it can."


class SCPOpt(PlannedPolicy):
    """
    Args:
        order: Of the series for the moments: 1 as the paper prints it, or "exact", its sum.
        gamma: The probability with which each limit is to hold at each sample.
        kappa: How γ becomes standard deviations: "gaussian", "cantelli" (safe for any law), or
            the number itself.
        risk: The share of episodes that may violate. It replaces γ and κ, which is then found by
            simulation.
        policy: "affine" or "quadratic" in the wind.
    """

    def __init__(
        self,
        case: CaseSource,
        order: Order = "exact",
        gamma: float = 0.999,
        *,
        kappa: Literal["gaussian", "cantelli"] | float = "gaussian",
        risk: float | None = None,
        policy: PolicyClass = "affine",
    ) -> None:
        super().__init__(case)
        self.kappa = _kappa(gamma, kappa)
        is_quadratic = self._is_quadratic(policy)
        with one_thread():
            model = step_model(self.case)
            planner = Planner(model, model.announced)
            noise = case_noise(self.case, order, loads=False)
            features, square_mean = np.arange(len(self.case.farms)), None
            if is_quadratic:
                require_exact_order(order)
                features = np.append(features, len(model.F) + features)
                model, noise, square_mean = with_squares(model, noise)
            spread = MomentSpread(model, noise, features, self.kappa) if len(features) else None

            def design(kappa: float) -> "SCPOpt":
                self.kappa = kappa
                if spread:
                    spread.kappa = kappa
                who = f"SCP-opt, with a margin of {kappa:.2f} standard deviations,"
                self._adopt(planner.solve(who, _REMEDY, spread), square_mean)
                return self

            design(self.kappa if risk is None else calibrate(design, self.case, risk))


def _kappa(gamma: float, kappa: str | float) -> float:
    if not (isinstance(gamma, int | float) and 0.5 <= gamma < 1):
        raise InputError(f"gamma is a probability from 0.5 up to but not 1, not {gamma!r}.")
    if kappa == "gaussian":
        return NormalDist().inv_cdf(gamma)
    if kappa == "cantelli":
        return math.sqrt(gamma / (1 - gamma))
    return require_kappa(kappa, '"gaussian", "cantelli" or ')
