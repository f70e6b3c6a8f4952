"""How a line's power follows the angle δ across it, in MW per radian, at the stored voltages."""

import numpy as np
from pypower.idx_brch import BR_R, BR_X, SHIFT, TAP
from pypower.idx_bus import BUS_I, VA, VM

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.grids.tables import Tables, bus_list


def paper_slopes(tables: Tables) -> Floats:
    """|Vi||Vj| cos δ / x, the paper's equation 5."""
    strength, angle = _operating_point(tables)
    return np.asarray(strength * np.cos(angle) / tables.branch[:, BR_X])


def lossy_slopes(tables: Tables) -> tuple[Floats, Floats]:
    """The slopes of the mean flow and of the loss: the power flow's P-θ Jacobian, line by line.

    With the series admittance g + jb, the tap t at bus i, and a = |Vi||Vj| / t, the line draws

        Pi = g |Vi|²/t² − a (g cos δ + b sin δ)        Pj = g |Vj|² − a (g cos δ − b sin δ)

    from its ends. The mean flow is (Pi − Pj) / 2, and the loss Pi + Pj.
    """
    strength, angle = _operating_point(tables)
    branch = tables.branch
    admittance = 1 / (branch[:, BR_R] + 1j * branch[:, BR_X])
    a = strength / np.where(branch[:, TAP] == 0, 1.0, branch[:, TAP])  # a tap of 0 marks a line
    return -a * admittance.imag * np.cos(angle), 2 * a * admittance.real * np.sin(angle)


def _operating_point(tables: Tables) -> tuple[Floats, Floats]:
    """Each line's |Vi||Vj| times the base, and its δ."""
    bus, (start, end) = tables.bus, tables.ends.T
    if np.any(dead := bus[:, VM] <= 0):
        raise InputError(
            f"bus {bus_list(bus[dead, BUS_I])} is in service with no voltage. Give it one "
            "(1 per unit will do), or mark it as isolated (type 4)."
        )
    # Solved angles include a phase shifter's own angle; a flat start does not.
    shift = 0.0 if tables.is_flat else tables.branch[:, SHIFT]
    angle = np.radians(bus[start, VA] - bus[end, VA] - shift)
    return tables.base_mva * bus[start, VM] * bus[end, VM], angle
