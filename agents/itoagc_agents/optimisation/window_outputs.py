"""A window's outputs and their limits, flat: step by step, row by row."""

from collections.abc import Sequence

import numpy as np

from itoagc_agents.optimisation import riccati
from itoagc_agents.optimisation.limits import SOLVED, PlanningLimits
from itoagc_gym import LinearModel
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.linear.loop import respond

KEPT_NUMBERS = 24_000_000
"""What a controller may keep to save work: about 200 MB."""


class WindowOutputs:
    def __init__(
        self,
        model: LinearModel,
        stages: Sequence[riccati.Stage],
        limits: PlanningLimits,
        margins: Floats,
    ) -> None:
        self.model, self.stages, self._gains = model, stages, riccati.gains_of(stages)
        self.lower, self.upper = (limits.lower + margins).ravel(), (limits.upper - margins).ravel()
        self.size = np.tile(limits.size, len(stages))
        self.is_range = np.tile(limits.is_range, len(stages))
        self.first_move = model.rows["setpoint_mw"][-1]
        self._columns: dict[int, Floats] = {}

    def __len__(self) -> int:
        return len(self.size)

    @property
    def kept_numbers(self) -> int:
        return len(self._columns) * len(self)

    def of(self, states: Floats, offsets: Floats, drive: Floats | None = None) -> Floats:
        """(batch, outputs), under the stages' gains."""
        drive = np.zeros((len(offsets), 0)) if drive is None else drive
        outputs = respond(self.model, self._gains, offsets, states, drive)
        return outputs.swapaxes(0, 1).reshape(len(states), -1)

    def moved_by(self, v: Floats) -> Floats:
        """(batch, outputs), for v of shape (steps, batch, inputs)."""
        at_rest = np.zeros((v.shape[1], len(self.model.F)))
        return self.of(at_rest, riccati.as_offsets(self.stages, v))

    def excess(self, outputs: Floats, among: Ints) -> Floats:
        """Past the nearer limit, as a share of it."""
        beyond = np.maximum(outputs - self.upper[among], self.lower[among] - outputs)
        return np.asarray(beyond / self.size[among])

    def excesses(self, outputs: Floats, among: Ints | slice) -> Floats:
        """(..., 2, among): past the lower limit, and past the upper."""
        beyond = np.stack([self.lower[among] - outputs, outputs - self.upper[among]], axis=-2)
        return np.asarray(beyond / self.size[among])

    def at_risk(self, low: Floats, high: Floats) -> Ints:
        """The outputs that can break a limit, if each stays within this range."""
        beyond = np.maximum(high - self.upper, self.lower - low)
        return np.flatnonzero(beyond > SOLVED * self.size)

    def influence(self, outputs: Ints) -> Floats:
        """How all outputs move when v follows the gradient of each of these. The same few limits
        bind again and again, so the answers are kept."""
        if self.kept_numbers > KEPT_NUMBERS:
            self._columns = {}
        columns, wanted = self._columns, outputs.tolist()
        missing = [output for output in wanted if output not in columns]
        if missing:
            steps, rows = np.divmod(missing, len(self.model.C))
            v = riccati.sensitivity(self.model, self.stages, steps, rows).swapaxes(0, 1)
            columns.update(zip(missing, self.moved_by(v), strict=True))
        return np.array([columns[output] for output in wanted])
