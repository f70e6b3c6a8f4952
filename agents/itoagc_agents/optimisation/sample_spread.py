"""SBSP's margins: the farthest that any sampled wind takes each output from the samples' mean."""

from collections.abc import Iterator

import numpy as np

from itoagc_agents.optimisation.gains import GainSpace, LaggedMoments, memory_steps, priced_rows
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.linear.model import StepModel


class SampleSpread:
    """`kicks` and `features` are (steps, scenarios, ...), each less its mean over the scenarios."""

    def __init__(self, model: StepModel, kicks: Floats, features: Floats) -> None:
        self._model, self._kicks, self._features = model, kicks, features
        steps, scenarios, count = features.shape
        self._lags = lags = memory_steps(model, count)
        self._padded = np.concatenate([np.zeros((lags, scenarios, count)), features])

        rows = priced_rows(model)
        free = np.array(list(self._scatter(np.zeros((model.G.shape[1], count)), rows)))
        products, with_priced = np.zeros((lags * count,) * 2), np.zeros((lags * count, len(rows)))
        for step in range(steps):
            lagged = self._padded[step + lags : step : -1].transpose(0, 2, 1).reshape(-1, scenarios)
            last = lagged @ lagged.T / scenarios, lagged @ free[step] / scenarios
            products += last[0]
            with_priced += last[1]
        every, final = (
            LaggedMoments(
                a.reshape(lags, count, lags, count), b.reshape(lags, count, -1).swapaxes(1, 2)
            )
            for a, b in ((products, with_priced), last)
        )
        self._space = GainSpace(model, every, final)
        self.size, self.gains = self._space.size, self._space.gains

    def margins(self, g: Floats, rows: Ints | None = None) -> Floats:
        result = np.empty((2, len(self._kicks), len(self._model.C)))
        self._farthest = np.empty(result.shape, np.int64)
        for step, scatter in enumerate(self._scatter(self.gains(g), slice(None))):
            self._farthest[:, step] = scatter.argmin(axis=0), scatter.argmax(axis=0)
            result[:, step] = np.abs(np.take_along_axis(scatter, self._farthest[:, step], axis=0))
        return result

    def slopes(self, sides: Ints, steps: Ints, rows: Ints) -> Floats:
        earlier = steps + self._lags - np.arange(self._lags)[:, None]
        lagged = self._padded[earlier, self._farthest[sides, steps, rows]]
        return self._space.slopes(rows, lagged * (2 * sides[:, None] - 1))

    def curvature(self, steps: Ints, rows: Ints, weights: Floats) -> None:
        """These margins are made of planes."""

    def _scatter(self, gains: Floats, rows: Ints | slice) -> Iterator[Floats]:
        """Each step's δy, as (scenarios, rows)."""
        model, first = self._model, self._model.E.shape[1] - self._kicks.shape[2]
        onward = np.hstack([model.F, model.G @ gains, model.E[:, first:]]).T
        seen = np.hstack([model.C, model.D @ gains, model.H[:, first:]])[rows].T
        state = np.zeros((self._kicks.shape[1], len(model.F)))
        for features, kicks in zip(self._features, self._kicks, strict=True):
            inputs = np.hstack([state, features, kicks])
            yield inputs @ seen
            state = inputs @ onward
