"""The search for PI's gains, by simulation, so that clamps and clipping count."""

from collections.abc import Callable, Iterable
from itertools import product

import numpy as np

from itoagc_agents.trials import objectives
from itoagc_gym import Case, episode_seeds
from itoagc_gym.case.actions import ActionMode
from itoagc_gym.common.arrays import Floats

Law = Callable[[Floats, Floats, Floats], Floats]
"""Each area's action, from the operator's observations and columns of kp and ki."""
Gains = tuple[float, float]

_TUNING_SAMPLES = 6_400
_ZERO = -24  # the grid is 2^(i/2), and zero stands in for this i and all below


def search(case: Case, action: ActionMode, law: Law, kp: float | None, ki: float | None) -> Gains:
    """Walk a grid with no upper edge, coarse to fine, to a point that beats all its neighbours."""
    trials, step_s = _Trials(case, action, law), case.settings.time.step_s

    def gains(point: tuple[int, ...]) -> Gains:
        own_kp, own_ki = (2 ** (index / 2) * (index > _ZERO) for index in point)
        return own_kp if kp is None else kp, own_ki / step_s if ki is None else ki

    point: tuple[int, ...] = (0, -8)
    for stride in (8, 2, 1):
        while True:
            # The point itself comes first, and so wins a tie.
            moves = ((index, max(index - stride, _ZERO), index + stride) for index in point)
            near = list(product(*moves))
            candidates = list(map(gains, near))
            best = near[candidates.index(trials.best_of(candidates))]
            if best == point:
                break
            point = best
    return gains(point)


class _Trials:
    """Pairs of gains on the same tuning wind, many side by side in one batch, and each once."""

    def __init__(self, case: Case, action: ActionMode, law: Law) -> None:
        is_random = len(case.farms) or case.schedule.jump_variance.any()
        samples = case.steps * case.settings.time.samples_per_step
        episodes = min(max(8, _TUNING_SAMPLES // samples), 128) if is_random else 1
        self._case, self._action, self._law = case, action, law
        self._seeds = episode_seeds(0, episodes, "tuning")
        self._objectives: dict[Gains, float] = {}

    def best_of(self, candidates: list[Gains]) -> Gains:
        """Behind a ramp limit, one large disturbance in a few hundred episodes can start a lasting
        swing, which so few episodes would miss. On a nonlinear plant, gains must therefore still
        beat no control when doubled."""
        no_control = (0.0, 0.0)
        self._run([*candidates, no_control])
        ranked = sorted(candidates, key=self._objectives.__getitem__)
        if self._case.fleet.is_linear and not self._case.units.are_rationed:
            return ranked[0]
        doubled = [(2 * kp, 2 * ki) for kp, ki in ranked]
        for rank, (pair, twice) in enumerate(zip(ranked, doubled, strict=True)):
            if twice not in self._objectives:
                self._run(doubled[rank : rank + 2])  # two cost little more than one
            if self._objectives[twice] <= self._objectives[no_control]:
                return pair
        return ranked[np.argmin([self._objectives[twice] for twice in doubled])]

    def _run(self, candidates: Iterable[Gains]) -> None:
        new = [pair for pair in dict.fromkeys(candidates) if pair not in self._objectives]
        if not new:
            return
        kp, ki = np.hsplit(np.repeat(new, len(self._seeds), axis=0), 2)

        def act(observations: Floats, part: slice) -> Floats:
            return self._law(observations, kp[part], ki[part])

        costs = objectives(self._case, self._action, act, np.tile(self._seeds, len(new)))
        self._objectives.update(zip(new, costs.reshape(len(new), -1).mean(axis=1), strict=True))
