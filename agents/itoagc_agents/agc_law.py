"""One step of `AGC`, which each area takes by itself.

a = ACE through a low-pass filter and a dead band
demand = −kp a − ki ∫a dt                    with the integral held to what the units can send
generators move towards demand + pull        each in proportion to the room that its ramp leaves
batteries send demand − generators           and `pull` brings their charge back to a half
"""

from typing import Any, NamedTuple

import numpy as np

from itoagc_agents.regulator import battery_range
from itoagc_gym import Case
from itoagc_gym.case.observation import observation_layout
from itoagc_gym.common.arrays import BASE_MVA, Floats


class Tuning(NamedTuple):
    """Each is one number, or one for each area."""

    kp: Any = 0.3
    """MW for each MW of ACE."""
    ki: Any = 0.03
    """MW for each MW·s."""
    filter_s: Any = 1.0
    dead_band_mw: Any = 0.5
    follow_s: Any = 4.0
    """The time in which the generators close their gap, if their ramps allow."""
    recharge_s: Any = 2400.0
    """The time in which they bring the batteries back to half full."""
    windup_s: Any = 4.0
    """The integral may run ahead of the units by what the generators ramp in this time."""


class Law:
    """Its memory is [filtered ACE, integral, set-points], with a row for each episode."""

    def __init__(self, case: Case) -> None:
        self._case, self._layout = case, observation_layout(case, "operator")
        self.memory_size = 2 * len(case.areas) + len(case.units)
        self._is_battery = np.arange(len(case.units)) >= case.units.battery_entries.start
        self._generators = case.units.by_area * ~self._is_battery[:, None]
        self._batteries = case.units.by_area - self._generators

    def advance(
        self, tuning: Tuning, memory: Floats, observations: Floats
    ) -> tuple[Floats, Floats]:
        """The set-points, and the memory after them."""
        case, generators, batteries = self._case, self._generators, self._batteries
        step_s, areas, parts = case.settings.time.step_s, len(case.areas), self._layout.slices
        readings = observations * self._layout.scale
        filtered, integral, sent = np.hsplit(memory, [areas, 2 * areas])
        sent = readings[:, parts["setpoints"]] if "setpoints" in parts else sent
        charge = readings[:, parts.get("charge", slice(0))]
        up, down = self._room(sent, charge)

        filtered = filtered + (readings[:, parts["ace"]] - filtered) * step_s / (
            step_s + tuning.filter_s
        )
        band = tuning.dead_band_mw / BASE_MVA
        error = filtered - np.clip(filtered, -band, band)
        base, lead = sent @ generators, 1 + tuning.windup_s / step_s
        integral = np.clip(
            integral - tuning.ki * step_s * error,
            base - lead * (down @ generators) - down @ batteries,
            base + lead * (up @ generators) + up @ batteries,
        )
        demand = integral - tuning.kp * error

        lacking = (0.5 - charge) * case.units.batteries.energy @ batteries[self._is_battery]
        gap = demand + lacking / (step_s + tuning.recharge_s) - base
        moved = sent + _shared(gap * step_s / (step_s + tuning.follow_s), up, down, generators)
        rest = _shared(demand - moved @ generators, up, down, batteries)
        setpoints = np.where(self._is_battery, rest, moved)
        return setpoints, np.hstack([filtered, integral, setpoints])

    def _room(self, sent: Floats, charge: Floats) -> tuple[Floats, Floats]:
        """How far each generator can move in this step, and each battery can go from zero."""
        (lower, upper), units = self._case.bounds.setpoint.T, self._case.units
        up, down = np.clip(upper - sent, 0.0, units.ramp), np.clip(sent - lower, 0.0, units.ramp)
        least, most = battery_range(self._case, charge)
        up[:, self._is_battery], down[:, self._is_battery] = most, -least
        return up, down


def _shared(power: Floats, up: Floats, down: Floats, by_area: Floats) -> Floats:
    """Each area's power among these units, in proportion to their room and within it."""

    def rise(wanted: Floats, room: Floats) -> Floats:
        used = np.clip(wanted / np.maximum(room @ by_area, 1e-12), 0.0, 1.0)
        return np.asarray(room * (used @ by_area.T))

    return rise(power, up) - rise(-power, down)
