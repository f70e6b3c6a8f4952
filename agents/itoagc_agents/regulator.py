"""The steady LQR for units whose ramps and stored energy are scarce.

    minimise    the objective + J Σ price · (y / its limit)²

The sum is over each unit's move and set-point, and each battery's charge less a half. J is what a
step costs with the case's usual disturbance left in the ACE, so the prices have no unit, and a
limit that is far off costs nothing.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from itoagc_agents.optimisation import riccati
from itoagc_agents.optimisation.storage import with_charge
from itoagc_agents.policy import by_step
from itoagc_gym import Case, InputError, LinearModel
from itoagc_gym.case.observation import observation_layout
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.linear.model import StepModel

_HOLD = 3  # a forecast that lasts is followed for this many times the preview's length


class Prices(NamedTuple):
    ramp: float
    range: float
    charge: float


@dataclass(frozen=True, eq=False)
class _Priced(StepModel):
    priced_weights: Floats

    def weights(self, *, last_step: bool) -> Floats:
        return self.priced_weights


class Regulator:
    """Its state is the linear model's, and then each battery's charge less a half."""

    def __init__(self, linear: LinearModel, prices: tuple[float, float, float]) -> None:
        self.linear, case = linear, linear.case
        self._layout = observation_layout(case, "state")
        self.model = _priced(
            linear, _checked(prices), self._layout.scale[self._layout.slices["ace"]][0]
        )
        self.stage = riccati.solve_stages(self.model, case.steps, terminal=False)[0]
        self.reach = _HOLD * int(case.schedule.ahead[-1] + 1)
        self._by_preview = self.feed(self.preview_drives(self.reach))[0]
        self._own_feed = self.feed(self.own_drive(self.reach))

    def feed(self, drive: Floats) -> Floats:
        return riccati.feedforward(self.model, [self.stage] * len(drive), drive)

    def own_drive(self, further: int) -> Floats:
        """What the case announces, held for some steps past its end."""
        return np.pad(self.linear.announced, ((0, further), (0, 0)), "edge")

    def preview_drives(self, steps: int) -> Floats:
        """(steps, the preview's entries, farms): the drive for a unit change in each entry."""
        part = self._layout.slices["forecast"]
        return self.linear.by_farm(np.eye(part.stop - part.start), steps)

    def state(self, observations: Floats) -> Floats:
        return np.hstack([self.linear.state(observations), self._charge(observations) - 0.5])

    def setpoints(self, observations: Floats, steps: Ints) -> Floats:
        result = self.state(observations) @ self.stage.gain.T + self._own_feed[steps]
        for step, members in by_step(steps):
            change = self.linear.preview_change(observations[members], step)
            result[members] += change @ self._by_preview
        return self.within_charge(result, observations)

    def within_charge(self, setpoints: Floats, observations: Floats) -> Floats:
        case = self.linear.case
        own = case.units.battery_entries
        setpoints[:, own] = np.clip(
            setpoints[:, own], *battery_range(case, self._charge(observations))
        )
        return setpoints

    def _charge(self, observations: Floats) -> Floats:
        parts = self._layout.slices
        return observations[:, parts.get("true_charge", parts.get("charge", slice(0)))]


def battery_range(case: Case, charge: Floats) -> tuple[Floats, Floats]:
    """The least and the most power that each battery can keep up until a new set-point arrives."""
    batteries, power = case.units.batteries, case.bounds.reserve[case.units.battery_entries]
    whole = batteries.energy / (case.settings.time.step_s + case.settings.grid.delay_s)
    taken, given = (
        (1 - charge) * whole / batteries.efficiency,
        charge * whole * batteries.efficiency,
    )
    return -np.clip(taken, 0.0, power), np.clip(given, 0.0, power)


def _checked(prices: tuple[float, float, float]) -> Prices:
    with suppress(TypeError, ValueError):
        result = Prices(*map(float, prices))
        if all(0 <= price < np.inf for price in result):
            return result
    raise InputError(
        f"prices are three numbers from zero up, for ramps, ranges and charge, not {prices!r:.60}."
    )


def _priced(linear: LinearModel, prices: Prices, usual_power: float) -> StepModel:
    case, model = linear.case, with_charge(linear)
    shares = np.zeros(len(model.C))
    shares[model.rows["charge"]] = prices.charge / 0.5**2
    shares[model.rows["setpoint_mw"][-1]] = prices.range / case.bounds.reserve**2
    if "move_mw" in model.rows:
        shares[model.rows["move_mw"][-1]] = prices.ramp / case.units.ramp**2
    usual_cost = case.settings.objective.ace * case.settings.time.step_s * usual_power**2
    weights = model.weights(last_step=False) + usual_cost * shares
    return _Priced(**vars(model), priced_weights=weights)
