"""What a policy sees: the observation's parts and their scales."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from itoagc_gym.case.actions import ActionMode as ActionMode
from itoagc_gym.case.actions import action_columns as action_columns
from itoagc_gym.case.actions import require_mode
from itoagc_gym.case.case import Case
from itoagc_gym.case.schedule import PREVIEW_STEPS
from itoagc_gym.common.arrays import Floats, consecutive

ObservationMode = Literal["state", "operator"]


@dataclass(frozen=True, eq=False)
class Layout:
    """`observation * scale` is in hertz, radians, seconds and per unit on 100 MVA."""

    slices: dict[str, slice]
    scale: Floats

    @property
    def size(self) -> int:
        return len(self.scale)


def observation_layout(case: Case, mode: str) -> Layout:
    require_mode("observation", mode, get_args(ObservationMode))
    fleet, plant, areas, time = case.fleet, case.plant, len(case.areas), case.settings.time
    power = _usual_power(case)
    frequency = power / (fleet.governor + fleet.damping).sum()
    scales = {
        "time": np.array([time.horizon_s]),
        "frequency": np.array([frequency]),
        "ace": np.full(areas, power),
        "ace_integral": np.full(areas, 20 * time.step_s * power),
        "wind": case.farms.std,
        "forecast": np.full(PREVIEW_STEPS * areas, 4 * power),
    }
    if mode == "state":
        reserve = case.bounds.reserve
        scales["angles"] = np.full(plant.angles.stop - plant.angles.start, power * plant.reactance)
        scales["frequencies"] = np.full(len(scales["angles"]) + 1, frequency)
        optional = {
            "lags": reserve[plant.generator_of_lag],
            "queue": np.tile(reserve, case.queue_length),
            "load": np.full(case.schedule.unannounced, power),
        }
        scales |= {name: scale for name, scale in optional.items() if len(scale)}
    slices = dict(zip(scales, consecutive(*map(len, scales.values())), strict=True))
    return Layout(slices, np.concatenate(list(scales.values())))


def _usual_power(case: Case) -> float:
    """The size of the disturbance. It ignores the forecast and the limits, so that a trained
    policy reads the same numbers when only those change."""
    schedule, std = case.schedule, case.farms.std
    load_steps = np.abs(schedule.injection[:, schedule.farms :]).max(axis=0)
    random = schedule.random_rate.sum() * case.steps * schedule.random_std**2
    return float(np.sqrt(std @ std + load_steps @ load_steps + random) or case.bounds.reserve.sum())
