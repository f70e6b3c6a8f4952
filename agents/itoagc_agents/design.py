"""The linear model on which a controller is designed.

On a nonlinear case it has equivalent gains at the spread of the controller's own loop. Limits
seldom bind, so that loop is taken to be the optimum without them, which is quick to design.
"""

from functools import lru_cache, partial
from typing import Literal

import numpy as np

from itoagc_agents.optimisation import riccati
from itoagc_gym import Case, LinearModel
from itoagc_gym.case.plant import Plant
from itoagc_gym.linear.equivalent import Equivalent, linearise
from itoagc_gym.linear.feedback import LinearLaw, on_observation
from itoagc_gym.linear.kalman import KalmanFilter, kalman_filter
from itoagc_gym.linear.loop import respond
from itoagc_gym.linear.model import plant_with
from itoagc_gym.linear.noise import case_noise

Feedback = Literal["none", "wind", "state"]

_LEAST_GAIN = 0.5
"""Off its limits a unit has a gain of one, under which a design for far less would be unstable."""


def design_model(case: Case, feedback: Feedback) -> LinearModel:
    """`feedback` says what the controller answers, besides the forecast."""
    if case.fleet.is_linear:
        return LinearModel.of(case)
    return LinearModel.of(case, plant_with(case, _equivalent(case, feedback).gains))


def design_filter(model: LinearModel) -> KalmanFilter:
    """What the equivalent gains miss is noise to it, or it would trust the model too far."""
    case = model.case
    if case.fleet.is_linear:
        return kalman_filter(model)
    return kalman_filter(model, _equivalent(case, "state").residual_variance[case.units.generator])


@lru_cache(maxsize=16)  # a table's controllers share these
def _equivalent(case: Case, feedback: Feedback) -> Equivalent:
    optimum = partial(_unlimited_optimum, case, feedback)
    return linearise(case, case_noise(case), optimum, _LEAST_GAIN)


def _unlimited_optimum(case: Case, feedback: Feedback, plant: Plant) -> LinearLaw:
    model = LinearModel.of(case, plant)
    stages = riccati.solve_stages(model, case.steps, terminal=True, tolerance=1e-3)
    gains, feed = riccati.gains_of(stages), riccati.feedforward(model, stages, model.announced)
    if feedback == "state":
        return LinearLaw(feed, on_observation(case, gains))
    # Its set-points for the forecast, and at most its gains on the wind's scatter.
    planned = respond(model, gains, feed, model.start[None], model.announced)
    setpoints = planned[:, 0, model.rows["setpoint_mw"][-1]]
    gain = np.zeros_like(gains[0])
    gain[:, plant.wind] = gains[0][:, plant.wind] * (feedback == "wind")
    decay = np.diag(model.F)[plant.wind] ** np.arange(case.steps)[:, None]
    offsets = setpoints - (decay * model.start[plant.wind]) @ gain[:, plant.wind].T
    return LinearLaw(offsets, on_observation(case, [gain] * case.steps))
