"""SCP-opt: the paper's stochastic control problem as one second-order cone program.

    minimise    the expected objective, over u_k = U0_k + F1ᵀ Z_k  (+ F2ᵀ Z_k²)
    subject to  lower ≤ E y ± κ std y ≤ upper,  for every limited output y at every sample

The moments come from the stochastic assessment functions, so no scenario is drawn.
"""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Literal

import numpy as np

from itoagc_agents.design import design_model
from itoagc_agents.optimisation.moment_spread import MomentSpread
from itoagc_agents.optimisation.plan import Plan
from itoagc_agents.optimisation.planner import Planner
from itoagc_agents.optimisation.storage import with_charge
from itoagc_agents.planned import PlannedPolicy, PolicyClass
from itoagc_agents.programs.choice import Amend, Solver, wants_cvxpy
from itoagc_agents.risk import calibrate, require_kappa
from itoagc_gym import Case, CaseSource, InputError
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.common.threads import one_thread
from itoagc_gym.linear.assessment import require_exact_order
from itoagc_gym.linear.model import StepModel
from itoagc_gym.linear.noise import Noise, case_noise, with_squares
from itoagc_gym.wind.moments import Order

_REMEDY = "Widen the limits or lower gamma, or use SMPC, which breaks them as little as it can."
_Plans = Callable[[float, str], Plan]
"""The plan for a κ, given the name by which an error calls the controller."""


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
        solver: "fast", or "cvxpy" for the plain statement, on a small grid.
        amend: A function that changes the plain statement before it is solved.
        max_rounds: It replaces the fast solver's own bound on its work.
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
        solver: Solver = "fast",
        amend: Amend | None = None,
        max_rounds: int | None = None,
    ) -> None:
        super().__init__(case)
        self.kappa = _kappa(gamma, kappa)
        is_quadratic, is_plain = self._is_quadratic(policy), wants_cvxpy(solver, amend)
        with one_thread():
            model = fed_back = with_charge(design_model(self.case, "wind"))
            noise = case_noise(self.case, order, loads=False)
            features, means = np.arange(len(self.case.farms)), _mean_wind(self.case)
            if is_quadratic:
                require_exact_order(order)
                fed_back, noise, square_mean = with_squares(model, noise)
                features = np.append(features, len(model.F) + features)
                means = np.hstack([means, square_mean])
            if is_plain:
                from itoagc_agents.programs.cones import ConeProgram

                plan: _Plans = ConeProgram(fed_back, noise, features, amend).plan
            else:
                plan = _fast_plans(
                    Planner(model, model.announced, max_rounds), fed_back, noise, features
                )

            def design(kappa: float) -> "SCPOpt":
                self.kappa = kappa
                who = f"SCP-opt, with a margin of {kappa:.2f} standard deviations,"
                self._adopt(plan(kappa, who), means)
                return self

            design(self.kappa if risk is None else calibrate(design, self.case, risk))


def _fast_plans(planner: Planner, model: StepModel, noise: Noise, features: Ints) -> _Plans:
    spread = MomentSpread(model, noise, features, kappa=0.0) if len(features) else None

    def plan(kappa: float, who: str) -> Plan:
        if spread:
            spread.kappa = kappa
        return planner.solve(who, _REMEDY, spread)

    return plan


def _mean_wind(case: Case) -> Floats:
    """(steps, farms): the start's deviation, as it decays."""
    time_s = case.settings.time.step_s * np.arange(case.steps)
    return np.asarray(case.farms.start * np.exp(-time_s[:, None] / case.farms.correlation_time_s))


def _kappa(gamma: float, kappa: str | float) -> float:
    if not (isinstance(gamma, int | float) and 0.5 <= gamma < 1):
        raise InputError(f"gamma is a probability from 0.5 up to but not 1, not {gamma!r}.")
    if kappa == "gaussian":
        return NormalDist().inv_cdf(gamma)
    if kappa == "cantelli":
        return math.sqrt(gamma / (1 - gamma))
    return require_kappa(kappa, '"gaussian", "cantelli" or ')
