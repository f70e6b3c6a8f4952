"""The linear model on which a controller is designed."""

from typing import Literal

from itoagc_gym import Case, LinearModel, linear_model

Feedback = Literal["none", "wind", "state"]


def design_model(case: Case, feedback: Feedback) -> LinearModel:
    """`feedback` says what the controller answers, besides the forecast."""
    return linear_model(case)
