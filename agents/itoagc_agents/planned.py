"""The policy class of DC, SCP-opt and SBSP: a plan, and feedback on the present wind."""

from typing import Literal

import numpy as np

from itoagc_agents.optimisation.gains import require_few_gains
from itoagc_agents.optimisation.plan import Plan
from itoagc_agents.policy import AssessablePolicy
from itoagc_gym import CaseSource, InputError
from itoagc_gym.case.observation import observation_layout
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import suggest
from itoagc_gym.linear.feedback import LinearLaw
from itoagc_gym.scoring.reports import report

PolicyClass = Literal["affine", "quadratic"]


class PlannedPolicy(AssessablePolicy):
    """u_k = U0[k] + F1ᵀ Z + F2ᵀ Z², per unit on 100 MVA, with Z the farms' deviations.

    `U0` is (steps, units); `F1` and `F2` are (farms, units). The paper's F2 also has
    products of two farms. For independent farms those only add variance, so their gains are zero.
    """

    U0: Floats
    F1: Floats
    F2: Floats
    is_finished = True
    """False if the solver reached its bound on work. Every decision is then reported as such."""

    def __init__(self, case: CaseSource) -> None:
        super().__init__(case, "generators", "operator")

    def act(self, observations: Floats) -> Floats:
        if not self.is_finished:
            report(np.zeros(len(observations), bool), np.ones(len(observations), bool))
        wind = self.read(observations, "wind")
        setpoints = self.U0[self.step_of(observations)] + wind @ self.F1 + wind**2 @ self.F2
        return setpoints / self.case.bounds.reserve

    def linear_law(self) -> LinearLaw:
        gain = np.zeros((self.action_size, observation_layout(self.case, "state").size))
        gain[:, self.layout.slices["wind"]] = self.F1.T
        return LinearLaw(self.U0, [gain] * len(self.U0), self.F2.T if self.F2.any() else None)

    def _is_quadratic(self, policy: str) -> bool:
        """Check the choice of policy class against the case."""
        if policy not in ("affine", "quadratic"):
            hint = suggest(str(policy), ["affine", "quadratic"])
            raise InputError(f"There is no policy class {policy!r}. {hint}")
        require_few_gains(self.action_size, len(self.case.farms) * (1 + (policy == "quadratic")))
        return policy == "quadratic" and len(self.case.farms) > 0

    def _adopt(self, plan: Plan, feature_means: Floats | None = None) -> None:
        """The features are Z and then, if the policy is quadratic, Z²: (steps, features)."""
        farms = len(self.case.farms)
        gains = np.zeros((2 * farms, self.action_size))
        if plan.gains is not None:
            gains[: plan.gains.shape[1]] = plan.gains.T
        self.F1, self.F2, self.effort = gains[:farms], gains[farms:], plan.effort
        self.U0, self.is_finished = plan.setpoints, plan.is_finished
        if feature_means is not None:
            self.U0 = self.U0 - feature_means @ gains[: feature_means.shape[1]]
