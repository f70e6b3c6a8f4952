"""The linear model on which a controller is designed."""

from typing import Literal

from itoagc_gym import Case
from itoagc_gym.linear.model import StepModel, step_model

Feedback = Literal["none", "wind", "state"]


def design_model(case: Case, feedback: Feedback) -> StepModel:
    """`feedback` says what the controller answers, besides the forecast."""
    return step_model(case)
