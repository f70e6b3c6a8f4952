"""PI: proportional and integral control on each area's ACE.

u_area = −kp ACE − clip(ki ∫ACE dt, ±reserve)        shared among generators by their limits
"""

from functools import cache
from itertools import product

import numpy as np

from itoagc_agents.linear import LinearPolicy
from itoagc_agents.policy import AssessablePolicy
from itoagc_gym import Case, InputError, evaluate
from itoagc_gym.case.loading import CaseSource
from itoagc_gym.case.observation import ActionMode, action_columns
from itoagc_gym.common.arrays import Floats
from itoagc_gym.linear.feedback import LinearLaw
from itoagc_gym.simulation.seeds import episode_seeds

_TUNING_SAMPLES = 6_400
_ZERO = -24  # the grid is 2^(i/2), and zero stands in for this i and all below


class PI(AssessablePolicy):
    """`kp` is in MW per MW and `ki` in MW per MW·s. Each one not given is found by grid search.

    Either may be negative: a reheat or hydro unit's loop can want a `kp` below zero.
    """

    def __init__(
        self,
        case: CaseSource,
        kp: float | None = None,
        ki: float | None = None,
        *,
        action: ActionMode = "generators",
    ) -> None:
        super().__init__(case, action, "operator")
        for name, gain in (("kp", kp), ("ki", ki)):
            if gain is not None and not (isinstance(gain, int | float) and np.isfinite(gain)):
                raise InputError(f"{name} must be a finite number, not {gain!r}.")
        if kp is None or ki is None:
            kp, ki = _search(self.case.without_replay(), kp, ki)
        self.kp, self.ki = kp, ki
        areas = self.case.areas
        reserve = self.case.bounds.reserve @ areas.generators
        self._per_reserve = np.divide(1.0, reserve, out=np.zeros(len(areas)), where=reserve > 0)
        self._area = (
            action_columns(self.case, "areas")[0] if action == "generators" else slice(None)
        )

    def act(self, observations: Floats) -> Floats:
        proportional = self.kp * self.read(observations, "ace") * self._per_reserve
        integral = self.ki * self.read(observations, "ace_integral") * self._per_reserve
        return -(proportional + np.clip(integral, -1.0, 1.0))[:, self._area]

    def linear_law(self) -> LinearLaw:
        gain = np.zeros((len(self.case.areas), self.layout.size))
        for name, factor in (("ace", self.kp), ("ace_integral", self.ki)):
            part = self.layout.slices[name]
            gain[:, part] = -np.diag(factor * self.layout.scale[part] * self._per_reserve)
        return LinearPolicy(self.case, gain, action="areas", observation="operator").linear_law()


def _search(case: Case, kp: float | None, ki: float | None) -> tuple[float, float]:
    """Walk a grid with no upper edge, coarse to fine, to a point that beats all its neighbours.

    Each point is simulated on the same tuning wind, so that clamps and clipping count. Behind a
    ramp limit, one large disturbance in a few hundred episodes can start a lasting swing, which
    so few episodes would miss. On a nonlinear plant, gains must therefore bear being doubled.
    """
    time = case.settings.time
    is_random = len(case.farms) or case.schedule.random_rate.any()
    episodes = min(max(8, _TUNING_SAMPLES // (case.steps * time.samples_per_step)), 128)
    seeds = episode_seeds(0, episodes if is_random else 1, "tuning")

    def gains(point: tuple[int, ...]) -> tuple[float, float]:
        own_kp, own_ki = (2 ** (index / 2) * (index > _ZERO) for index in point)
        return own_kp if kp is None else kp, own_ki / time.step_s if ki is None else ki

    @cache
    def objective(pair: tuple[float, float]) -> float:
        return evaluate(PI(case, *pair, action="areas"), case, seeds=seeds).objective

    def cost(point: tuple[int, ...]) -> tuple[float, float]:
        pair = gains(point)
        if case.fleet.is_linear:
            return 0.0, objective(pair)
        doubled = objective((2 * pair[0], 2 * pair[1]))
        return max(doubled - objective((0.0, 0.0)), 0.0), objective(pair)

    point: tuple[int, ...] = (0, -8)
    for stride in (8, 2, 1):
        while True:
            # The point itself comes first, and so wins a tie.
            moves = ((index, max(index - stride, _ZERO), index + stride) for index in point)
            best = min(product(*moves), key=cost)
            if best == point:
                break
            point = best
    return gains(point)
