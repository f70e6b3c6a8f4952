"""A policy with a memory must see each step of an episode once, and in turn."""

import numpy as np

from itoagc_gym import InputError
from itoagc_gym.common.arrays import Floats, Ints


def require_turn(
    name: str, steps: Ints, observations: Floats, last: tuple[Ints, Floats] | None
) -> None:
    """Each row starts an episode, follows the `last` call's row, or repeats it exactly."""
    if not steps.any():
        return
    if last is None:
        fault = f"step {steps.max()} first, and not an episode's start"
    elif len(last[0]) != len(steps):
        fault = f"{len(steps)} episodes under way, after {len(last[0])}"
    else:
        last_steps, last_observations = last
        is_repeated = (observations == last_observations).all(axis=1)
        wrong = np.flatnonzero((steps != 0) & (steps != last_steps + 1) & ~is_repeated)
        if not len(wrong):
            return
        now, before = steps[wrong[0]], last_steps[wrong[0]]
        twice = f"two different observations of step {now}"
        fault = twice if now == before else f"step {now} after step {before}"
    raise InputError(
        f"{name} was given {fault}. Its memory needs every step of an episode in turn, in the "
        "same row of the batch. For each further env, make a copy with copy.deepcopy()."
    )
