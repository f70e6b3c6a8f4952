"""Each battery's charge, as one more state and one more limited output of a linear model.

    charge⁺ = charge − set-point · step / energy

Losses are not linear, so they are left out. A plan made once does not see the charge either, and
keeps to what the battery has room for from any start, less the losses of a single discharge.
"""

from dataclasses import dataclass, replace

import numpy as np

from itoagc_gym import Case, InputError, LinearModel
from itoagc_gym.common.arrays import BASE_MVA, Floats
from itoagc_gym.linear.model import StepModel

_HOUR_S = 3600


def with_charge(model: LinearModel) -> StepModel:
    """The last states and `rows["charge"]` are the charges, as shares. They start at zero."""
    count, states = len(model.charging), len(model.F)
    F, G = np.eye(count, states + count, states), model.charging
    E = np.zeros((count, model.E.shape[1]))
    larger = model.with_states(F, G, E, np.zeros(count))
    C, D, H = np.vstack([larger.C, F]), np.vstack([larger.D, G]), np.vstack([larger.H, E])
    rows = model.rows | {"charge": len(model.C) + np.arange(count)[None]}
    return _Charged(**vars(replace(larger, C=C, D=D, H=H, rows=rows)))


def sure_room(case: Case) -> Floats:
    """(batteries, 2): how far a plan may lower and raise the charge."""
    batteries = case.units.batteries
    emptiest, fullest = batteries.start_charge.T
    if (fullest - emptiest == 1).any():
        raise InputError(
            "A plan cannot use a battery that may start either empty or full, since it does not "
            "see the charge. Narrow its start_charge, or use SMPC."
        )
    return np.column_stack([-emptiest * batteries.efficiency, 1 - fullest])


@dataclass(frozen=True, eq=False)
class _Charged(StepModel):
    def limits(self) -> Floats:
        result = super().limits()
        result[:, self.rows["charge"][0]] = sure_room(self.case).T
        return result

    def describe_limit(self, step: int, row: int, sign: float) -> str:
        if row not in self.rows["charge"]:
            return super().describe_limit(step, row, sign)
        units, from_last = self.case.units, row - len(self.C)  # batteries end every list
        energy = abs(self.limits()[int(sign > 0), row]) * units.batteries.energy[from_last]
        return (
            f"the {energy * BASE_MVA / _HOUR_S:.3g} MWh that {units.names[from_last]} is sure to "
            f"be able to {'take' if sign > 0 else 'give'}, at "
            f"t = {(step + 1) * self.case.settings.time.step_s:g} s"
        )
