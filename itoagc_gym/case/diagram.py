"""A governor as one small matrix around its valve and its turbine's lag.

                ┌──────────── linear blocks, with the states x ────────────┐
setpoint, banded_hz, frequency_hz → command → [valve] → [turbine] → power, second_power
                                               stops      ramp
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from itoagc_gym.case.blocks import Block, state_space, total
from itoagc_gym.common.arrays import Floats

SETPOINT, BANDED_HZ, FREQUENCY_HZ, VALVE, TURBINE = range(-5, 0)
"""The matrix's last columns."""
COMMAND, POWER, SECOND_POWER = range(-3, 0)
"""Its last rows."""


@dataclass(frozen=True, eq=False)
class Diagram:
    """The valve is a lag of the command, and the turbine a lag of the valve.

    The command has no direct term in those two, and the powers read only x and the turbine. Every
    signal but the frequencies is scaled as the power in which it ends, per unit on 100 MVA.
    """

    matrix: Floats
    """[dx/dt, command, power, second_power] from
    [x, setpoint, banded_hz, frequency_hz, valve, turbine]."""
    second: int | None = None
    """The generator that gets `second_power`."""

    @property
    def states(self) -> int:
        return len(self.matrix) - 3

    @property
    def is_plain(self) -> bool:
        """Whether it is only a droop and the two lags."""
        return not self.states and self.second is None


class Linearised(NamedTuple):
    diagram: Diagram
    response: float
    """The power that a lasting hertz takes off in the end."""
    damping: float
    """The power that a hertz takes off at once, which the diagram leaves to the rotor."""
    valve_gain: float
    """The power in which a unit of the table's valve ends, on the table's base."""
    valve_lag_s: float
    turbine_lag_s: float


def plain_diagram(response: float) -> Diagram:
    matrix = np.zeros((3, 5))
    matrix[COMMAND, [SETPOINT, BANDED_HZ]] = 1.0, -response
    matrix[POWER, TURBINE] = 1.0
    return Diagram(matrix)


def linearise(
    table: dict[str, Block], base: float, nominal_hz: float, second: int | None = None
) -> Linearised:
    """For a table of governor_kinds.py whose base is `base` times 100 MVA.

    Raises `LinAlgError` if a set-point would not end as power.
    """
    blocks = dict(table)
    valve, turbine = blocks.pop("valve"), blocks.pop("turbine", total())
    blocks["command"] = total(**valve.inputs)
    if second is None:
        blocks["second_power"] = total()
    inputs = ("setpoint", "speed", "rotor", "valve", "turbine")
    matrix = state_space(blocks, inputs, ("command", "power", "second_power"))

    # A direct term of the valve in its own command is a change of its lag.
    loop = 1 - matrix[COMMAND, VALVE]
    matrix[COMMAND, VALVE] = 0.0
    matrix[COMMAND] /= loop
    damping = -matrix[POWER, FREQUENCY_HZ]
    matrix[POWER, FREQUENCY_HZ] = 0.0

    opening, power = _at_rest(matrix)
    if not (opening[0] > 1e-9 and power[0] > 1e-9):
        raise np.linalg.LinAlgError
    rows = np.full(len(matrix), base * power[0] / opening[0])
    columns = np.full(matrix.shape[1], rows[0])
    rows[[POWER, SECOND_POWER]] = base
    columns[[SETPOINT, BANDED_HZ, FREQUENCY_HZ]] = base * power[0], nominal_hz, nominal_hz
    return Linearised(
        Diagram(rows[:, None] * matrix / columns, second),
        response=float(-(power[1] + power[2]) * base / nominal_hz),
        damping=float(damping * base / nominal_hz),
        valve_gain=float(power[0] / opening[0]),
        valve_lag_s=valve.a1 / loop,
        turbine_lag_s=turbine.a1,
    )


def _at_rest(matrix: Floats) -> tuple[Floats, Floats]:
    """Where the valve and the whole power settle, for a unit of each of the first three inputs."""
    states = len(matrix) - 3
    # At rest dx/dt is zero, and the command, the valve and the turbine are one.
    unknown = np.column_stack([matrix[:, :states], matrix[:, VALVE] + matrix[:, TURBINE]])
    unknown[COMMAND, -1] -= 1.0
    settled = np.linalg.solve(unknown[:POWER], -matrix[:POWER, SETPOINT:VALVE])
    return settled[-1], unknown[POWER:].sum(axis=0) @ settled
