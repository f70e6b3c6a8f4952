"""DC: deterministic control, the best open-loop plan for the forecast.

minimise    the objective with no noise, over the set-points U0_k
subject to  every limit at every sample
"""

from itoagc_agents.optimisation.planner import Planner
from itoagc_agents.planned import PlannedPolicy
from itoagc_gym.case.loading import CaseSource
from itoagc_gym.common.threads import one_thread
from itoagc_gym.linear.model import step_model


class DC(PlannedPolicy):
    def __init__(self, case: CaseSource) -> None:
        super().__init__(case)
        with one_thread():
            model = step_model(self.case)
            remedy = "Widen the limits, or use MPC, which breaks them as little as it can."
            self._adopt(Planner(model, model.announced).solve("DC", remedy))
