"""The covariance of a step's noise, and the wind's squares as states for a quadratic policy."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import TypeVar

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError
from itoagc_gym.linear.model import StepModel
from itoagc_gym.wind import moments
from itoagc_gym.wind.laws import Law

Moment = TypeVar("Moment")


@dataclass(frozen=True, eq=False)
class Noise:
    """The drive past its announced columns: load steps, kicks, and then any kicks of squares."""

    load_variance: Floats
    variance: Floats
    """Of the kicks: (steps, sub-steps, farms), as are the last two."""
    correlation: Floats
    with_square: Floats | None = None
    square_variance: Floats | None = None

    def times(self, step: int, matrix: Floats) -> Floats:
        """`matrix` times the covariance of this step's noise."""
        loads, (substeps, farms) = len(self.load_variance), self.variance.shape[1:]
        columns = matrix[:, loads:]
        if self.with_square is None or self.square_variance is None:
            std = np.sqrt(self.variance[step]).ravel()
            mixed = (columns * std).reshape(len(matrix) * substeps, farms) @ self.correlation
            parts = [mixed.reshape(columns.shape) * std]
        else:
            kicks, squares = np.hsplit(columns, 2)
            cross = self.with_square[step].ravel()
            parts = [
                kicks * self.variance[step].ravel() + squares * cross,
                kicks * cross + squares * self.square_variance[step].ravel(),
            ]
        return np.hstack([matrix[:, :loads] * self.load_variance, *parts])

    @cached_property
    def settled_step(self) -> int:
        """From this step on, the covariance stays as it is."""
        moving = np.zeros(len(self.variance), bool)
        for part in (self.variance, self.with_square, self.square_variance):
            if part is not None:
                change = np.abs(part - part[-1]) > 1e-10 * np.abs(part).max(initial=0.0)
                moving |= change.any(axis=(1, 2))
        return int(np.flatnonzero(moving).max(initial=-1)) + 1


def case_noise(case: Case, order: moments.Order = "exact", *, loads: bool = True) -> Noise:
    """The case's noise at an order of the paper's series; without `loads`, the wind's alone."""
    farms, schedule = case.farms, case.schedule
    moments.require_order(order, farms.laws)
    variance = _each_farm(case, partial(moments.kick_variance, order=order))
    correlation = farms.correlation
    if order == "exact" and not farms.are_independent:
        # E σ_a σ_b needs the joint law. This is right for farms apart and for farms as one.
        steady = np.array(list(map(cache(moments.steadiness), farms.laws, farms.paces)))
        varying = np.sqrt(1 - steady**2)
        shared = np.outer(steady, steady) + correlation**2 * np.outer(varying, varying)
        correlation = correlation * shared
    load_variance = schedule.jump_variance[schedule.known :]
    return Noise(load_variance * (loads and order != 0), _by_step(case, variance, 2), correlation)


def with_squares(model: StepModel, noise: Noise) -> tuple[StepModel, Noise, Floats]:
    """Add each farm's (Z − E Z)², less its mean, to the state. Also returns that mean by step."""
    case, farms = model.case, model.case.farms
    moments.require_fourth_moments(farms.laws)
    if not farms.are_independent:
        raise InputError(
            "A quadratic policy's moments are known only for independent farms. "
            'Use policy="affine", or remove wind.correlation.'
        )
    each = _each_farm(case, moments.square_moments)
    count, substeps = len(farms), noise.variance.shape[1]
    states, first_kick = len(model.F), model.E.shape[1] - substeps * count
    F, kicked = np.zeros((count, states + count)), np.zeros((count, 2, substeps, count))
    for farm, square in enumerate(each):
        decay = np.exp(-farms.paces[farm])
        substep = np.array([[decay, 0.0], [square.from_y * farms.rating[farm], square.from_q]])
        to_end = np.array([0.0, 1.0])  # the step's last q, from a sub-step's last (y, q)
        for index in reversed(range(substeps)):
            kicked[farm, :, index, farm] = to_end * [np.sqrt(decay), 1.0]
            to_end = to_end @ substep
        F[farm, [farm, states + farm]] = to_end
    E = np.hstack([np.zeros((count, first_kick)), kicked.reshape(count, 2 * substeps * count)])
    larger = model.with_states(F, np.zeros((count, len(case.units))), E, np.zeros(count))
    noise = replace(
        noise,
        with_square=_by_step(case, [square.with_kick for square in each], 3),
        square_variance=_by_step(case, [square.variance for square in each], 4),
    )
    return larger, noise, _by_step(case, [square.mean for square in each], 2)[:, 0]


def _substeps_per_step(case: Case) -> int:
    return case.settings.time.samples_per_step * case.farms.substeps_per_sample


def _each_farm(case: Case, moment: Callable[[Law, float, float, int], Moment]) -> list[Moment]:
    farms, once = case.farms, cache(moment)  # farms are often alike
    substeps = case.steps * _substeps_per_step(case)
    settings = zip(farms.laws, farms.paces, farms.start / farms.rating, strict=True)
    return [once(law, pace, start, substeps) for law, pace, start in settings]


def _by_step(case: Case, each: list[Floats], power: int) -> Floats:
    """Each farm's moment of this power, per unit on 100 MVA, as (steps, sub-steps, farms)."""
    values = np.transpose(each).reshape(case.steps, _substeps_per_step(case), len(each))
    return np.asarray(values * case.farms.rating**power)
