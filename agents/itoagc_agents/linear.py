"""A policy from a user's own gains."""

import numpy as np
from numpy.typing import ArrayLike

from itoagc_agents.policy import AssessablePolicy
from itoagc_gym import CaseSource, InputError
from itoagc_gym.case.actions import ActionMode, action_columns
from itoagc_gym.case.observation import ObservationMode, observation_layout
from itoagc_gym.common.arrays import Floats
from itoagc_gym.linear.feedback import LinearLaw


class LinearPolicy(AssessablePolicy):
    """action = offset + gain @ observation. With no gain and no offset, primary control alone.

    The gain is (action, observation), and the offset is one action or one for each step.
    """

    def __init__(
        self,
        case: CaseSource,
        gain: ArrayLike = 0.0,
        offset: ArrayLike = 0.0,
        *,
        action: ActionMode = "generators",
        observation: ObservationMode = "state",
    ) -> None:
        super().__init__(case, action, observation)
        self.gain = _shaped("gain", gain, (self.action_size, self.layout.size))
        self.offset = _shaped("offset", offset, (self.case.steps, self.action_size))

    def act(self, observations: Floats) -> Floats:
        return self.offset[self.step_of(observations)] + observations @ self.gain.T

    def linear_law(self) -> LinearLaw:
        if self.action_mode == "dispatch":
            raise InputError(
                'action="dispatch" shares an area\'s power anew as each unit reaches its limit, '
                'which is not linear. Use evaluate(), or action="areas".'
            )
        case, reserve = self.case, self.case.bounds.reserve
        column = action_columns(case, self.action_mode)[0]
        gain = np.zeros((len(reserve), observation_layout(case, "state").size))
        gain[:, : self.layout.size] = reserve[:, None] * self.gain[column] / self.layout.scale
        return LinearLaw(reserve * self.offset[:, column], [gain] * case.steps)


def _shaped(name: str, value: ArrayLike, shape: tuple[int, int]) -> Floats:
    try:
        result = np.array(np.broadcast_to(value, shape), dtype=float)
    except ValueError:
        raise InputError(f"The {name} must have shape {shape}, not {np.shape(value)}.") from None
    if not np.isfinite(result).all():
        raise InputError(f"The {name} holds NaN or infinity. Give finite numbers.")
    return result
