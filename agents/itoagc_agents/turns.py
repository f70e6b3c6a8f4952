"""A policy with a memory must see each step of an episode once, and in turn."""

from typing import NamedTuple

import numpy as np

from itoagc_gym import InputError
from itoagc_gym.common.arrays import Floats, Ints


class Turn(NamedTuple):
    """What a call saw, and the policy's memory before and after it: a row for each episode."""

    steps: Ints
    observations: Floats
    before: Floats
    after: Floats


def steps_done(observations: Floats, episode_steps: int) -> Ints:
    """By each observation's clock. An episode's last observation has them all."""
    return np.rint(observations[..., 0] * episode_steps).astype(np.int64)


def recall(steps: Ints, last: Turn | None, size: int) -> Floats:
    """The memory that each row begins with: zero at time zero, and as before in a repeated step."""
    if last is None or not steps.any():
        return np.zeros((len(steps), size))
    memory = np.where((steps == last.steps)[:, None], last.before, last.after)
    memory[steps == 0] = 0.0
    return memory


def require_turn(name: str, steps: Ints, observations: Floats, last: Turn | None) -> None:
    """Each row starts an episode, follows the `last` call's row, or repeats it exactly."""
    if not steps.any():
        return
    if last is None:
        fault = f"step {steps.max()} first, and not an episode's start"
    elif len(last.steps) != len(steps):
        fault = f"{len(steps)} episodes under way, after {len(last.steps)}"
    else:
        is_repeated = (observations == last.observations).all(axis=1)
        wrong = np.flatnonzero((steps != 0) & (steps != last.steps + 1) & ~is_repeated)
        if not len(wrong):
            return
        now, before = steps[wrong[0]], last.steps[wrong[0]]
        twice = f"two different observations of step {now}"
        fault = twice if now == before else f"step {now} after step {before}"
    raise InputError(
        f"{name} was given {fault}. Its memory needs every step of an episode in turn, in the "
        "same row of the batch. For each further env, make a copy with copy.deepcopy()."
    )
