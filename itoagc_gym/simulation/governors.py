"""Governors with a dead band, a ramp-rate limit and output limits.

    c = u − (f − clip(f, ±dead band)) / R
    Tg dPg/dt = c − Pg, with Pg held inside the output limits
    dPm/dt = clip((Pg − Pm) / Tt, ±ramp)

The rotors and the network stay linear and are stepped exactly. Over each short tick the governors
see the frequency predicted for its middle, and the rotors get their mean power: second order.
"""

import math

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.case.plant import hold
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.common.compiled.decorators import compiled


class Governors:
    """Advances a batch over one sample, in place of the linear plant's one matrix product.

    Its own arrays have the episodes along the last axis, so that each governor's loop vectorises.
    """

    def __init__(self, case: Case, envs: int) -> None:
        plant, fleet, farms = case.plant, case.fleet, case.farms
        self._plant, self._substeps = plant, farms.substeps_per_sample
        # An even number, so that a kick falls between two ticks.
        self._ticks = 2 * math.ceil(farms.substep_s / _longest_tick_s(case) / 2)
        tick_s = farms.substep_s / self._ticks

        rotors = self._rotors = plant.frequencies.stop
        parts = plant.swing[:rotors, :rotors], plant.acceleration[:rotors]
        swing = np.hstack([*parts, plant.swing[:rotors, plant.sites]])
        self._whole = hold(swing, tick_s)
        # Only a governor needs its frequency in mid-tick. Other units are given any one.
        watched = np.where(fleet.governor > 0, plant.machine_of_generator, 0)
        machines, self._watched = np.unique(watched, return_inverse=True)
        self._half = hold(swing, tick_s / 2)[plant.frequencies][machines]
        self._constants = np.column_stack(
            [
                fleet.governor,
                fleet.dead_band_hz,
                fleet.output,
                fleet.ramp_per_s * tick_s,
                *_lag_factors(fleet.governor_lag_s, tick_s),
                *_lag_factors(fleet.turbine_lag_s, tick_s),
            ]
        )
        self._has_valve, self._has_turbine = fleet.governor_lag_s > 0, fleet.turbine_lag_s > 0
        self._is_instant = ~(self._has_valve | self._has_turbine | np.isfinite(fleet.ramp_per_s))
        self._work = np.zeros((2, swing.shape[1], envs))  # [rotors, mean Pm, sites], now and next
        self._valve = np.zeros((len(fleet), envs))
        self._power = np.zeros((len(fleet), envs))

    def reset(self) -> None:
        self._work[:] = self._valve[:] = self._power[:] = 0.0

    def advance(
        self, state: Floats, setpoint: Floats, injection: Floats, kicks: Floats
    ) -> tuple[Floats, Floats]:
        """The plant's state and Pm at the sample's end."""
        plant, rotors, machine = self._plant, self._rotors, self._plant.machine_of_generator
        now, then = self._work
        sites, farms = rotors + setpoint.shape[1], plant.wind.stop
        now[:rotors], self._work[:, sites:] = state[:, :rotors].T, injection.T
        lags, sent = (self._valve, self._power), np.ascontiguousarray(setpoint.T)
        for substep in range(self._substeps):
            for tick in range(self._ticks):
                if tick == self._ticks // 2:
                    now[:farms] += kicks[:, substep * farms : (substep + 1) * farms].T
                middle, mean = self._half @ now, now[rotors:sites]
                _govern(middle, self._watched, sent, self._constants, *lags, mean)
                np.matmul(self._whole, now, out=then[:rotors])
                then[rotors:sites] = mean
                now, then = then, now
        power = self._power.T
        if self._is_instant.any():  # these follow the frequency at the end, not in mid-tick
            gain, band, lower, upper = self._constants.T[:4]
            f = now[plant.frequencies][machine].T
            instant = np.clip(setpoint - gain * (f - np.clip(f, -band, band)), lower, upper)
            power = np.where(self._is_instant, instant, power)
        valves, turbines = self._valve[self._has_valve].T, power[:, self._has_turbine]
        return np.hstack([now[:rotors].T, valves, turbines]), power


def _longest_tick_s(case: Case) -> float:
    """Short beside the fastest swing, the shortest lag and the fastest droop."""
    plant, fleet = case.plant, case.fleet
    rotors = plant.frequencies.stop
    fastest = np.abs(np.linalg.eigvals(plant.swing[:rotors, :rotors]).imag).max()
    lags_s = np.append(fleet.governor_lag_s, fleet.turbine_lag_s)
    droop_rate = (fleet.governor / fleet.inertia).max()
    return float(1 / max(10.0, fastest / 1.2, 4 * droop_rate, *(2 / lags_s[lags_s > 0])))


def _lag_factors(lag_s: Floats, tick_s: float) -> tuple[Floats, Floats]:
    """What is left of a lag's error at the end of a tick, and on average over it."""
    with np.errstate(divide="ignore"):
        left = np.exp(-tick_s / lag_s)
    return left, lag_s / tick_s * (1 - left)


@compiled
def _govern(
    frequency: Floats,
    watched: Ints,
    setpoint: Floats,
    constants: Floats,
    valve: Floats,
    power: Floats,
    mean_power: Floats,
) -> None:
    for unit in range(len(watched)):
        gain, band, lower, upper, ramp = constants[unit, :5]
        valve_left, valve_mean, turbine_left, turbine_mean = constants[unit, 5:]
        own = frequency[watched[unit]]
        for env in range(len(own)):
            f, before = own[env], power[unit, env]
            wanted = setpoint[unit, env] - gain * (f - min(max(f, -band), band))
            error = valve[unit, env] - wanted
            opening = min(max(wanted + error * valve_left, lower), upper)
            flow = min(max(wanted + error * valve_mean, lower), upper)
            free = (flow + (before - flow) * turbine_left if turbine_mean else opening) - before
            change, free_mean = min(max(free, -ramp), ramp), flow + (before - flow) * turbine_mean
            mean_power[unit, env] = free_mean if change == free else before + change / 2
            valve[unit, env], power[unit, env] = opening, before + change
