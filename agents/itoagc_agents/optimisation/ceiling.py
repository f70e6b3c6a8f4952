"""The most that a plan within the limits can cost.

A relaxation that costs more proves that no plan exists. The solver would find that too, but only
after rounds of thousands of planes, which take minutes.
"""

import numpy as np

from itoagc_agents.optimisation.gains import impulse_response
from itoagc_gym.common.arrays import Floats
from itoagc_gym.linear.model import StepModel


def cost_ceiling(model: StepModel, optimum_reach: Floats) -> float:
    """Above the unlimited optimum, whose set-points stay within ±`optimum_reach`."""
    reserve = model.case.bounds.reserve
    whole = _cost(model, _ace_within_limits(model), reserve)
    # The excess over the optimum is the cost of the difference between the two plans.
    apart = reserve + optimum_reach
    response = impulse_response(model, model.rows["ace_mw"].ravel(), model.case.steps)
    ace = (np.abs(response).sum(axis=0) @ apart).reshape(model.rows["ace_mw"].shape)
    return min(whole, _cost(model, ace, apart))


def _ace_within_limits(model: StepModel) -> Floats:
    """Infinite for an area that has an unlimited tie."""
    network, areas, bounds = model.case.network, model.case.areas, model.case.bounds
    start, end = (areas.of_bus[network.index(bus)] for bus in (network.line_from, network.line_to))
    ties = np.where(start != end, np.abs(bounds.line).max(axis=1), 0.0)
    exports = np.bincount(start, ties, len(areas)) + np.bincount(end, ties, len(areas))
    return np.asarray(exports + areas.bias * np.abs(bounds.frequency).max())


def _cost(model: StepModel, ace: Floats, setpoints: Floats) -> float:
    """Of outputs of these sizes at every step."""
    sizes = np.zeros(len(model.C))
    sizes[model.rows["ace_mw"]], sizes[model.rows["setpoint_mw"]] = ace, setpoints
    if "move_mw" in model.rows:
        sizes[model.rows["move_mw"]] = 2 * setpoints
    weights = (model.case.steps - 1) * model.weights(last_step=False)
    weights += model.weights(last_step=True)
    return float(weights[weights > 0] @ sizes[weights > 0] ** 2)
