"""What a policy sees: the observation's parts, their scales, and their meters."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from itoagc_gym.case.actions import require_mode
from itoagc_gym.case.case import Case
from itoagc_gym.case.schedule import PREVIEW_STEPS
from itoagc_gym.common.arrays import BASE_MVA, Floats, consecutive

ObservationMode = Literal["state", "operator"]

_INTEGRAL_RANGE_S = 300
"""The ACE's integral stops at the meter's whole range for this long."""


@dataclass(frozen=True, eq=False)
class Layout:
    """`observation * scale` is in hertz, radians, seconds and per unit on 100 MVA."""

    slices: dict[str, slice]
    scale: Floats
    ranges: Floats | None = None
    """Where the meters have ranges, the lowest and highest value of each of the operator's
    entries, which come first."""

    @property
    def size(self) -> int:
        return len(self.scale)


def default_observation(case: Case) -> ObservationMode:
    """A case with telemetry is about what its meters hide, so it is not given away unasked."""
    return "operator" if case.settings.telemetry.is_on else "state"


def observation_layout(case: Case, mode: str) -> Layout:
    require_mode("observation", mode, get_args(ObservationMode))
    operator = _operator_scales(case)
    scales = operator | _state_scales(case, operator) if mode == "state" else operator
    slices = dict(zip(scales, consecutive(*map(len, scales.values())), strict=True))
    return Layout(slices, np.concatenate(list(scales.values())), _ranges(case, operator))


def meter_noise(case: Case) -> dict[str, Floats]:
    """The parts that come from meters, with the standard deviation of each one's noise.

    An area measures its own frequency and its interchange, and its ACE has the noise of both.
    """
    telemetry, parts = case.settings.telemetry, _operator_scales(case)
    noise_hz, power = telemetry.frequency_noise_hz, telemetry.power_noise_mw / BASE_MVA
    ace = np.hypot(telemetry.interchange_noise_mw / BASE_MVA, case.areas.bias * noise_hz)
    stds: dict[str, Floats | float] = {"frequency": noise_hz, "ace": ace, "wind": power}
    stds |= {"power": power, "charge": 0.0}
    return {name: std * np.ones(len(parts[name])) for name, std in stds.items() if name in parts}


def _operator_scales(case: Case) -> dict[str, Floats]:
    areas, settings, power = len(case.areas), case.settings, _usual_power(case)
    is_chosen = settings.regulation.units is not None or settings.regulation.batteries
    reserve = case.bounds.reserve[: None if is_chosen else 0]
    always = {
        "time": np.array([settings.time.horizon_s]),
        "frequency": np.array([power / (case.fleet.governor + case.fleet.damping).sum()]),
        "ace": np.full(areas, power),
        "ace_integral": np.full(areas, 20 * settings.time.step_s * power),
        "wind": case.farms.std,
        "forecast": np.full(PREVIEW_STEPS * areas, 4 * power),
    }
    return always | _present(
        power=reserve,
        setpoints=reserve,
        charge=np.ones(len(case.units.batteries)),
        lost=np.ones(int(settings.telemetry.is_on)),
    )


def _state_scales(case: Case, operator: dict[str, Floats]) -> dict[str, Floats]:
    plant, hidden, units, power = case.plant, case.settings.hidden, case.units, _usual_power(case)
    machines, is_metered = plant.frequencies.stop - plant.frequencies.start, "lost" in operator
    always = {
        "angles": np.full(machines - 1, power * plant.reactance),
        "frequencies": np.full(machines, operator["frequency"]),
    }
    return always | _present(
        lags=np.abs(case.bounds.generator[plant.generator_of_lag]).max(axis=1),
        queue=np.tile(case.bounds.reserve, case.queue_length),
        load=np.full(case.schedule.unannounced, power),
        true_wind=case.farms.std[: None if is_metered else 0],
        true_charge=np.ones(len(units.batteries) if is_metered else 0),
        response=np.ones(len(case.areas) if hidden.response else 0),
        delivery=np.ones(units.battery_entries.start if hidden.delivery else 0),
    )


def _present(**scales: Floats) -> dict[str, Floats]:
    return {name: scale for name, scale in scales.items() if len(scale)}


def _ranges(case: Case, scales: dict[str, Floats]) -> Floats | None:
    ranges, schedule, reserve = case.settings.telemetry.ranges, case.schedule, case.bounds.reserve
    if ranges is None:
        return None
    ace, rating = ranges.ace_mw / BASE_MVA, case.farms.rating
    announced = np.abs(schedule.preview(schedule.injection)).max(axis=0)
    limit = np.abs(case.bounds.generator[case.units.generator]).max(axis=1)
    highest: dict[str, Floats | float] = {
        "frequency": ranges.frequency_hz,
        "ace": ace,
        "ace_integral": ace * _INTEGRAL_RANGE_S,
        "wind": rating,
        "forecast": np.tile(rating @ schedule.site_area[: len(rating)] + announced, PREVIEW_STEPS),
        "power": 1.5 * np.maximum(np.where(np.isfinite(limit), limit, 0.0), reserve),
        "setpoints": reserve,
    }
    parts = []
    for name, scale in scales.items():
        # An area with no farm has no forecast, but a space must have some width.
        high = np.maximum(highest.get(name, scale) / scale, 1.0 if name == "forecast" else 0.0)
        parts.append(np.column_stack([-high if name in highest else 0 * high, high]))
    return np.vstack(parts)


def _usual_power(case: Case) -> float:
    """The size of the disturbance. It ignores the forecast, trips and the limits, so that a trained
    policy reads the same numbers when only those change."""
    schedule, std = case.schedule, case.farms.std
    load_steps = np.abs(schedule.injection[: case.steps + PREVIEW_STEPS, schedule.farms :])
    largest = load_steps.max(axis=0)
    random = schedule.random_rate.sum() * case.steps * schedule.random_std**2
    return float(np.sqrt(std @ std + largest @ largest + random) or case.bounds.reserve.sum())
