"""MPC: DC solved again at each step, from the measured state, over a short window.

    minimise    the objective over the window, with the wind decaying to its mean
    subject to  every limit at every sample of the window

The terminal term counts once the window reaches the episode's end.
"""

from collections.abc import Sequence

import numpy as np

from itoagc_agents.optimisation import riccati
from itoagc_agents.receding import RecedingPolicy
from itoagc_gym.case.loading import CaseSource
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.threads import one_thread


class MPC(RecedingPolicy):
    """`horizon` is the window's length in steps."""

    def __init__(self, case: CaseSource, horizon: int = 10) -> None:
        with one_thread():
            super().__init__(case, horizon)
            model, horizon, drive = self._model, self.horizon, self._model.announced
            self._first_closing = len(drive) - horizon
            self._open = riccati.solve_stages(model, horizon, terminal=False)
            self._closing = riccati.solve_stages(model, horizon, terminal=True)
            windows = np.arange(horizon)[:, None] + np.arange(self._first_closing)
            self._open_feed = riccati.feedforward(model, self._open, drive[windows])
            self._closing_feed = riccati.feedforward(model, self._closing, drive[-horizon:])

    def _problem(self, step: int) -> tuple[Sequence[riccati.Stage], Floats]:
        done = step - self._first_closing
        if done < 0:
            return self._open, self._open_feed[:, step]
        return self._closing[done:], self._closing_feed[done:]
