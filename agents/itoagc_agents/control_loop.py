"""A controller outside any env: measurements in, set-points out, in MW and Hz."""

from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from itoagc_agents.policy import Policy
from itoagc_gym import InputError
from itoagc_gym.common.arrays import BASE_MVA, Floats


class ControlLoop:
    """Call `step` once in each of the case's steps, the first time at t = 0.

    A call that is refused changes nothing, so it can be made again with better numbers.
    """

    def __init__(self, policy: Policy, forecast_mw: Any = None) -> None:
        if not isinstance(policy, Policy):
            raise InputError(
                f"ControlLoop takes a Policy that is built on a case, such as PI(case), not "
                f"{policy!r:.60}."
            )
        if policy.observation_mode != "operator":
            raise InputError(
                f"{type(policy).__name__} reads the whole state, which no control room measures. "
                "Give ControlLoop(Estimated(policy))."
            )
        # A memory must be the loop's own, or two loops would mix theirs.
        self.policy = deepcopy(policy) if hasattr(policy, "reset") else policy
        self.case = policy.case
        self.reset(forecast_mw)

    def reset(self, forecast_mw: Any = None) -> None:
        """Go back to t = 0, with the case's forecast or with this one, given as in a case file."""
        schedule = self.case.schedule
        own = forecast_mw is not None
        self._injection = schedule.with_forecast(forecast_mw) if own else schedule.injection
        self._preview = schedule.preview(self._injection)
        self._step, self._ace, self._integral = 0, *np.zeros((2, len(self.case.areas)))
        self._sent = np.zeros(len(self.case.units))
        if hasattr(self.policy, "reset"):
            self.policy.reset()

    @property
    def time_s(self) -> float:
        """When the measurements of the next call are due."""
        return self._step * self.case.settings.time.step_s

    def step(
        self,
        *,
        frequency_hz: ArrayLike,
        ace_mw: ArrayLike,
        wind_mw: ArrayLike = (),
        ace_integral_mw_s: ArrayLike | None = None,
        power_mw: ArrayLike = (),
        charge: ArrayLike = (),
        lost: bool = False,
    ) -> Floats:
        """Each unit's set-point in MW, within its ramp.

        All are deviations from the operating point. Send the set-points at once: the case's delay
        is the plant's.

        Args:
            ace_mw: One for each area, or (samples, areas), evenly spaced over the step up to now.
                Given only the present one, the loop takes ACE to have moved in a straight line.
            wind_mw: Each farm's output, its forecast included.
            ace_integral_mw_s: Each area's integral since t = 0, in place of the loop's own sum.
            power_mw: Each unit's output, on a case that names its regulating units or batteries.
            charge: Each battery's, from 0 to 1.
            lost: The scan was lost, and these are the last values again.
        """
        case, step, areas = self.case, self._step, len(self.case.areas)
        if step > case.steps:
            raise InputError(
                f"The case's horizon of {case.settings.time.horizon_s:g} s is over. Call reset(), "
                "or build the policy on a case with a longer time.horizon_s."
            )
        samples = self._ace_samples(ace_mw)
        if ace_integral_mw_s is not None:
            integral = _checked("ace_integral_mw_s", ace_integral_mw_s, areas) / BASE_MVA
        else:
            integral = self._integral + samples.mean(axis=0) * case.settings.time.step_s * (
                step > 0
            )
        # Until this call's set-points act, the forecast in force is that of the step now ending.
        forecast = self._injection[max(step - 1, 0), : len(case.farms)]
        readings = {
            "time": self.time_s,
            "frequency": self._frequency(frequency_hz),
            "ace": samples[-1],
            "ace_integral": integral,
            "wind": _checked("wind_mw", wind_mw, len(case.farms)) / BASE_MVA - forecast,
            "forecast": self._preview[step + case.schedule.ahead].ravel(),
            "setpoints": self._sent,
            "lost": self._lost(lost),
        }
        layout = self.policy.layout
        if "power" in layout.slices:
            readings["power"] = _checked("power_mw", power_mw, len(case.units)) / BASE_MVA
        readings["charge"] = self._charge(charge)
        observation = np.hstack([readings[name] for name in layout.slices]) / layout.scale
        if layout.ranges is not None:
            observation = np.clip(observation, *layout.ranges.T)
        with np.errstate(over="ignore"):  # the policy refuses what float32 cannot hold
            action = self.policy(observation.astype(np.float32))
        if not np.isfinite(action).all():
            raise InputError(f"{type(self.policy).__name__} returned NaN at t = {self.time_s:g} s.")
        self._step, self._ace, self._integral = step + 1, samples[-1], integral
        ramp = case.units.ramp
        self._sent = np.clip(self.policy.setpoints(action), self._sent - ramp, self._sent + ramp)
        return self._sent * BASE_MVA

    def _lost(self, lost: bool) -> float:
        if not isinstance(lost, bool | np.bool_):
            raise InputError(f"lost must be True or False, not {lost!r:.60}.")
        if lost and not self.case.settings.telemetry.is_on:
            raise InputError(
                f"The case '{self.case.name}' has no telemetry, so its policies cannot be told of "
                "a lost scan. Build the policy on a case with telemetry.lost_scans."
            )
        return float(lost)

    def _charge(self, charge: ArrayLike) -> Floats:
        result = _checked("charge", charge, len(self.case.units.batteries))
        if np.any((result < 0) | (result > 1)):
            raise InputError(f"charge is a share from 0 to 1, not {result}. Write 85% as 0.85.")
        return result

    def _frequency(self, frequency_hz: ArrayLike) -> Floats:
        frequency, nominal_hz = (
            _checked("frequency_hz", frequency_hz, 1),
            self.case.fleet.nominal_hz,
        )
        if abs(given_hz := frequency[0]) > nominal_hz / 2:
            raise InputError(
                f"frequency_hz is a deviation from {nominal_hz:g} Hz. For {given_hz:g} Hz, give "
                f"{given_hz - nominal_hz:.6g}."
            )
        return frequency

    def _ace_samples(self, ace_mw: ArrayLike) -> Floats:
        ace = _checked("ace_mw", ace_mw, len(self.case.areas), may_be_rows=True) / BASE_MVA
        telemetry = self.case.settings.telemetry
        if telemetry.is_on:  # there, the env sums only its scans, within the meter's range
            most = telemetry.ranges.ace_mw / BASE_MVA if telemetry.ranges else np.inf
            return np.clip(np.atleast_2d(ace)[-1:], -most, most)
        if ace.ndim == 2:
            return ace
        return np.linspace(self._ace, ace, self.case.settings.time.samples_per_step + 1)[1:]


def _checked(name: str, value: ArrayLike, size: int, *, may_be_rows: bool = False) -> Floats:
    try:
        result = np.array(value, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, not {value!r:.60}.") from None
    is_rows = may_be_rows and result.ndim == 2 and len(result) > 0
    if result.shape[is_rows:] != (size,):
        rows = f" or (samples, {size})" * may_be_rows
        raise InputError(f"{name} must have shape ({size},){rows}, not {np.shape(value)}.")
    if not np.isfinite(result).all():
        raise InputError(
            f"{name} holds NaN or infinity. The loop is as it was: call again with a good value, "
            "such as the last one."
        )
    return result
