"""How fast a controller that cannot see the turbines may move their set-points.

A turbine at its ramp limit lags ever further behind its set-point. A controller that takes the
set-point for the power then answers late, and one rare disturbance becomes a swing that lasts.
"""

import numpy as np

from itoagc_gym import Case
from itoagc_gym.case.actions import ActionMode, action_columns
from itoagc_gym.common.arrays import Floats

_RAMP_SHARE = 0.35
"""The governor needs the rest. Chosen on validation wind of ieee118-realistic."""


def action_pace(case: Case, action: ActionMode) -> Floats:
    """The most that each entry of the action should move in a step: infinite with no ramp limit."""
    entry = action_columns(case, action)[0]
    ramp = case.fleet.ramp_per_s[case.units.generator] * case.settings.time.step_s
    reserve = np.bincount(entry, case.bounds.reserve)
    with np.errstate(divide="ignore"):
        return _RAMP_SHARE * np.bincount(entry, ramp) / reserve
