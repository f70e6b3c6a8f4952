"""What the single env and the vector env share: spaces, reward, options and info."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from itoagc_gym.common.arrays import Floats, Floats32
from itoagc_gym.common.errors import InputError, suggest
from itoagc_gym.simulation.simulator import Simulator

REWARD_PER_OBJECTIVE = -1e-3
_NO_BOUND = 1e9
"""Gymnasium's checker wants finite bounds, and nothing comes near this one."""


def action_box(size: int) -> "Box[Any]":
    return Box(-1.0, 1.0, (size,), np.float32)


def observation_box(
    size: int, bound: float | None = None, ranges: Floats | None = None
) -> "Box[Any]":
    """Within ±`bound`, and the first entries also within their meters' `ranges`."""
    if bound is None:
        bound = _NO_BOUND
    elif isinstance(bound, bool) or not (isinstance(bound, Real) and bound >= 1):
        raise InputError(
            f"observation_bound must be a number from 1 up, or inf, not {bound!r}. The "
            "observation's clock runs up to 1, and its other entries are of about that size."
        )
    ends = np.full((size, 2), [-bound, bound], float)
    if ranges is not None:
        ends[: len(ranges)] = np.clip(ranges, -bound, bound)
    low, high = ends.T.astype(np.float32)
    return Box(low, high, dtype=np.float32)


def bounded(observation: Floats32, bound: float | None) -> Floats32:
    return observation if bound is None else np.clip(observation, -bound, bound, out=observation)


def as_action(action: Any, shape: tuple[int, ...]) -> Floats:
    try:
        result = np.asarray(action, np.float64, "C")
    except (TypeError, ValueError):
        raise InputError(f"An action is an array of numbers, not {action!r:.60}.") from None
    if result.shape != shape:
        raise InputError(
            f"The action has shape {result.shape}, but {shape} is wanted. An action has one entry "
            'for each generator, or for each area with action="areas".'
        )
    return result


def forecast_option(options: Mapping[str, Any] | None) -> list[Any] | None:
    """The forecasts for `Simulator.reset` that the options of a reset ask for."""
    for key in options or ():
        if key != "forecast_mw":
            raise InputError(f"reset has no option {key!r}. {suggest(str(key), ['forecast_mw'])}")
    return [options["forecast_mw"]] if options and options["forecast_mw"] is not None else None


def batch_info(simulator: Simulator) -> dict[str, Any]:
    """The info of the latest step, an array for each key."""
    return {
        "objective": simulator.objective,
        "cost": simulator.cost,
        "frequency_hz": simulator.frequency_hz,
        "ace_mw": simulator.ace_mw,
        "wind_mw": simulator.wind_mw,
        "clipped": simulator.clipped,
        "loading": simulator.loading,
    }
