"""MPC: DC solved again at each step, from the measured state, over a short window.

    minimise    the objective over the window, with the wind decaying to its mean
    subject to  every limit at every sample of the window

The terminal term counts once the window reaches the episode's end.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from itoagc_agents.optimisation import riccati
from itoagc_agents.optimisation.decisions import Decisions
from itoagc_agents.programs.choice import Amend, Solver, wants_cvxpy
from itoagc_agents.receding import RecedingPolicy
from itoagc_gym import CaseSource, InputError
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.threads import one_thread

if TYPE_CHECKING:
    from itoagc_agents.programs.deterministic import WindowProgram


class MPC(RecedingPolicy):
    """`horizon` is the window's length in steps.

    `solver="cvxpy"` solves the plain statement, which `amend` may change first, at each step.
    """

    _program: "WindowProgram | None" = None

    def __init__(
        self,
        case: CaseSource,
        horizon: int = 10,
        *,
        solver: Solver = "fast",
        amend: Amend | None = None,
    ) -> None:
        with one_thread():
            super().__init__(case, horizon)
            if len(self.case.units.batteries):
                raise InputError("MPC does not hold a battery's energy. Use SMPC, which does.")
            model, horizon, drive = self._model, self.horizon, self._model.announced
            if wants_cvxpy(solver, amend):
                from itoagc_agents.programs import deterministic

                self._program = deterministic.WindowProgram(model, horizon, amend)
            self._first_closing = len(drive) - horizon
            self._open = riccati.solve_stages(model, horizon, terminal=False)
            self._closing = riccati.solve_stages(model, horizon, terminal=True)
            windows = np.arange(horizon)[:, None] + np.arange(self._first_closing)
            self._open_feed = riccati.feedforward(model, self._open, drive[windows])
            self._closing_feed = riccati.feedforward(model, self._closing, drive[-horizon:])

    def _decide(self, observations: Floats) -> Decisions:
        if self._program is None:
            return super()._decide(observations)
        result = Decisions.of(np.empty((len(observations), self.action_size)))
        for at, step in enumerate(self.step_of(observations).tolist()):
            move = self._program.first_move(observations[at], step)
            result.setpoints[at], result.relaxed[at] = move
        return result

    def _problem(self, step: int) -> tuple[Sequence[riccati.Stage], Floats]:
        done = step - self._first_closing
        if done < 0:
            return self._open, self._open_feed[:, step]
        return self._closing[done:], self._closing_feed[done:]
