"""What LQR, MPC and SMPC read from an observation."""

from collections.abc import Iterator

import numpy as np

from itoagc_gym import Case
from itoagc_gym.case.observation import observation_layout
from itoagc_gym.case.schedule import PREVIEW_STEPS
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.linear.feedback import state_columns


class StateReader:
    def __init__(self, case: Case) -> None:
        layout, schedule = observation_layout(case, "state"), case.schedule
        self.columns, self._forecast = state_columns(layout), layout.slices["forecast"]
        self._scale, self._forecast_scale = layout.scale[self.columns], layout.scale[self._forecast]
        self._preview = schedule.preview(schedule.injection)
        # A change in an area's forecast is shared among its farms by their ratings.
        ratings = schedule.site_area[: schedule.farms].T * case.farms.rating
        self._shares = ratings / np.maximum(ratings.sum(axis=1, keepdims=True), 1e-300)

    def state(self, observations: Floats) -> Floats:
        return observations.take(self.columns, axis=1) * self._scale

    def forecast_change(self, observations: Floats, step: int, steps: int) -> Floats | None:
        """(steps, batch, farms): the observed forecast less the case's, or None if they agree."""
        expected = self._preview[step : step + PREVIEW_STEPS].ravel()
        change = observations[:, self._forecast] * self._forecast_scale - expected
        change[np.abs(change) <= 1e-6 * np.abs(expected)] = 0.0  # float32's rounding
        if not change.any():
            return None
        by_farm = change.reshape(len(change), PREVIEW_STEPS, -1).swapaxes(0, 1) @ self._shares
        return np.pad(by_farm[:steps], ((0, max(steps - PREVIEW_STEPS, 0)), (0, 0), (0, 0)))


def by_step(steps: Ints) -> Iterator[tuple[int, Ints | slice]]:
    """Each step that occurs in a batch, with the members that are at it."""
    distinct = set(steps.tolist())
    for step in distinct:
        yield step, np.flatnonzero(steps == step) if len(distinct) > 1 else slice(None)
