"""A fleet's governors as rows of the plant's matrices."""

from typing import NamedTuple

import numpy as np

from itoagc_gym.case.diagram import COMMAND, POWER, SECOND_POWER, TURBINE, VALVE
from itoagc_gym.case.fleet import Fleet
from itoagc_gym.common.arrays import Floats


class Gains(NamedTuple):
    """Linear stand-ins for each governor's dead band, stops and ramp. Ones leave them out."""

    dead_band: Floats
    """On the frequency that the governor sees."""
    stops: Floats
    """On the valve's command."""
    ramp: Floats
    """On the rate of the turbine's lag."""


class Governed(NamedTuple):
    """The derivative has a row for each of the governors' states, the others for each generator."""

    derivative: Floats
    valve: Floats
    turbine: Floats
    power: Floats


def govern(fleet: Fleet, gains: Gains, states: Floats, asked: Floats, f: Floats) -> Governed:
    """From the rows that read those states, and each generator's set-point and frequency."""
    derivative, owner = np.zeros_like(states), fleet.generator_of_lag
    valve, turbine, power = np.zeros((3, *asked.shape))
    for i, diagram in enumerate(fleet.diagrams):
        own = np.flatnonzero(owner == i).tolist()
        blocks = own[len(own) - diagram.states :]
        signals = [*states[blocks], asked[i], gains.dead_band[i] * f[i], f[i]]
        signal = gains.stops[i] * diagram.matrix[COMMAND, :VALVE] @ signals
        lags = (fleet.governor_lag_s[i], 1.0), (fleet.turbine_lag_s[i], gains.ramp[i])
        for lag_s, gain in lags:
            if lag_s:
                state = own.pop(0)
                derivative[state] = gain * (signal - states[state]) / lag_s
                signal = states[state]
            signals.append(signal)
        result = diagram.matrix @ signals
        derivative[blocks], valve[i], turbine[i] = (
            result[:COMMAND],
            signals[VALVE],
            signals[TURBINE],
        )
        power[i] += result[POWER]
        if diagram.second is not None:
            power[diagram.second] += result[SECOND_POWER]
    return Governed(derivative, valve, turbine, power)
