"""DC: deterministic control, the best open-loop plan for the forecast.

minimise    the objective with no noise, over the set-points U0_k
subject to  every limit at every sample
"""

from itoagc_agents.design import design_model
from itoagc_agents.optimisation.planner import Planner
from itoagc_agents.optimisation.storage import with_charge
from itoagc_agents.planned import PlannedPolicy
from itoagc_agents.programs.choice import Amend, Solver, wants_cvxpy
from itoagc_gym import CaseSource
from itoagc_gym.common.threads import one_thread

_REMEDY = "Widen the limits, or use MPC, which breaks them as little as it can."


class DC(PlannedPolicy):
    """`solver="cvxpy"` solves the plain statement, which `amend` may change first.

    `max_rounds` replaces the fast solver's own bound on its work.
    """

    def __init__(
        self,
        case: CaseSource,
        *,
        solver: Solver = "fast",
        amend: Amend | None = None,
        max_rounds: int | None = None,
    ) -> None:
        super().__init__(case)
        with one_thread():
            model = design_model(self.case, "none")
            if wants_cvxpy(solver, amend):
                from itoagc_agents.programs.deterministic import dc_plan

                self._adopt(dc_plan(model, amend))
            else:
                planner = Planner(with_charge(model), model.announced, max_rounds)
                self._adopt(planner.solve("DC", _REMEDY))
