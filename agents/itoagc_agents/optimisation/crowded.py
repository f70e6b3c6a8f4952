"""A window in which hundreds of limits bind, solved stage by stage by the interior-point method."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from itoagc_agents.optimisation import interior
from itoagc_agents.optimisation.limits import SOLVED
from itoagc_agents.optimisation.qp import GIVE
from itoagc_agents.optimisation.staged import StagedGram
from itoagc_agents.optimisation.window_outputs import WindowOutputs
from itoagc_gym.common.arrays import Bools, Floats, Ints
from itoagc_gym.linear.loop import respond

_NEAR = 0.3  # of a limit: outputs that stay farther inside are left out at first
_RIDGE = 1e-12
"""The give of a limit that is to hold. It keeps the factorisation sound."""


class CrowdedWindow:
    """`free` is the outputs of one state's unlimited plan."""

    def __init__(self, outputs: WindowOutputs, free: Floats) -> None:
        self._outputs, self._free, model = outputs, free, outputs.model
        self._setpoints = free.reshape(len(outputs.stages), -1)[:, outputs.first_move]
        self._room = -self._excesses(free)
        self._size, self._is_range = outputs.size[: len(model.C)], outputs.is_range[: len(model.C)]
        self._limited = np.flatnonzero(np.isfinite(self._room[1, 0]))
        direct = model.D @ outputs.stages[0].root / self._size[:, None]
        self._reach = np.linalg.norm(direct[self._limited], axis=1).max()
        """The most that a unit of v moves an output within its step, as a share of its limit."""

    def plans(self, is_relaxed: bool) -> Iterator[tuple[Floats, bool]]:
        """Better and better first set-points, each with whether the limits had to give way. The
        last is the optimum, unless `UnfinishedError` follows it. `is_relaxed` says that they are
        already known to contradict each other."""
        outputs = self._outputs
        # A plan at its limits is mostly somewhere between the unlimited one and none at all.
        is_wanted = self._is_range | self._is_near(self._free) | self._is_near(self._uncontrolled())
        for rows in self._limited[is_wanted[self._limited]], self._limited:
            v, is_relaxed = self._solve(rows, is_relaxed)
            moved = self._free + outputs.moved_by(v[:, None])[0]
            yield moved[outputs.first_move], is_relaxed
            if not (np.delete(self._excesses(moved), rows, axis=2) > SOLVED).any():
                return

    def _solve(self, rows: Ints, is_relaxed: bool) -> tuple[Floats, bool]:
        """The v that holds these rows' limits, or else the one that breaks them least."""
        outputs, room, is_range = self._outputs, self._room[..., rows], self._is_range[rows]
        gram = StagedGram(outputs.model, outputs.stages, rows, self._reach * self._size[rows])
        solve = partial(interior.minimise, gram, room, tolerance=SOLVED / 5)

        def is_hopeless(prices: Floats) -> bool:
            return self._is_hopeless(gram, room, prices * ~np.isin(rows, outputs.first_move))

        prices = None if is_relaxed else solve(_RIDGE, start=1.0, is_hopeless=is_hopeless)
        if prices is not None and _RIDGE * prices.max() <= SOLVED / 2:
            return gram.moves(prices) / self._reach, False
        prices = solve(np.where(is_range, _RIDGE, GIVE), start=1 / GIVE)
        assert prices is not None
        return gram.moves(prices) / self._reach, True

    def _is_hopeless(self, gram: StagedGram, room: Floats, prices: Floats) -> bool:
        """Whether no set-points in their range can take up this weighted sum of the excesses."""
        outputs = self._outputs
        slopes = gram.by_setpoints(gram.moves(prices)) * self._reach
        most = np.sum(np.abs(slopes) * outputs.size[outputs.first_move] - slopes * self._setpoints)
        return bool(most < -np.sum(prices * (room + SOLVED)))

    def _uncontrolled(self) -> Floats:
        """The outputs if every set-point were zero."""
        model, steps = self._outputs.model, len(self._setpoints)
        no_gains, at_rest = [np.zeros_like(model.G.T)] * steps, np.zeros((1, len(model.F)))
        undone = respond(model, no_gains, -self._setpoints, at_rest, np.zeros((steps, 0)))
        return self._free + undone.ravel()

    def _is_near(self, values: Floats) -> Bools:
        """For each row, whether it nears a limit at any step."""
        return np.asarray((self._excesses(values) > -_NEAR).any(axis=(0, 1)))

    def _excesses(self, values: Floats) -> Floats:
        """(2, steps, rows)."""
        return self._outputs.excesses(values, slice(None)).reshape(2, len(self._outputs.stages), -1)
