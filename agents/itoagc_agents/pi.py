"""PI: proportional and integral control on each area's ACE.

u_area = −kp ACE − clip(ki ∫ACE dt, ±reserve)        shared among generators by their limits

With action="dispatch" the env shares it instead, at least cost.
"""

import numpy as np

from itoagc_agents.linear import LinearPolicy
from itoagc_agents.pi_search import search
from itoagc_agents.policy import AssessablePolicy
from itoagc_gym import CaseSource, InputError
from itoagc_gym.case.actions import ActionMode, action_columns
from itoagc_gym.common.arrays import Floats
from itoagc_gym.linear.feedback import LinearLaw


class PI(AssessablePolicy):
    """`kp` is in MW per MW and `ki` in MW per MW·s. Each one not given is found by grid search.

    A gain that is given may be negative, as some published tunings are.
    """

    def __init__(
        self,
        case: CaseSource,
        kp: float | None = None,
        ki: float | None = None,
        *,
        action: ActionMode = "generators",
    ) -> None:
        super().__init__(case, action, "operator")
        for name, gain in (("kp", kp), ("ki", ki)):
            if gain is not None and not (isinstance(gain, int | float) and np.isfinite(gain)):
                raise InputError(f"{name} must be a finite number, not {gain!r}.")
        areas = self.case.areas
        reserve = self.case.bounds.reserve @ self.case.units.by_area
        self._per_reserve = np.divide(1.0, reserve, out=np.zeros(len(areas)), where=reserve > 0)
        self._area = (
            action_columns(self.case, "areas")[0] if action == "generators" else slice(None)
        )
        self._sharing: ActionMode = "dispatch" if action == "dispatch" else "areas"
        if kp is None or ki is None:
            kp, ki = search(self.case.without_replay(), self._sharing, self._by_area, kp, ki)
        self.kp, self.ki = kp, ki

    def act(self, observations: Floats) -> Floats:
        return self._by_area(observations, self.kp, self.ki)[:, self._area]

    def _by_area(self, observations: Floats, kp: float | Floats, ki: float | Floats) -> Floats:
        proportional = kp * self.read(observations, "ace") * self._per_reserve
        integral = ki * self.read(observations, "ace_integral") * self._per_reserve
        return -(proportional + np.clip(integral, -1.0, 1.0))

    def linear_law(self) -> LinearLaw:
        gain = np.zeros((len(self.case.areas), self.layout.size))
        for name, factor in (("ace", self.kp), ("ace_integral", self.ki)):
            part = self.layout.slices[name]
            gain[:, part] = -np.diag(factor * self.layout.scale[part] * self._per_reserve)
        by_area = LinearPolicy(self.case, gain, action=self._sharing, observation="operator")
        return by_area.linear_law()
