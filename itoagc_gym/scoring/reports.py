"""What a controller tells the evaluator about a decision, beside its action.

It passes through the context and not the return value, so it survives any subclass or wrapper.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

from itoagc_gym.common.arrays import Bools


class Report(NamedTuple):
    """One flag for each observation of the batch."""

    relaxed: Bools
    """No plan could hold the limits."""
    unfinished: Bools
    """The solver reached its bound on work, and the controller took its fallback."""


_heard: ContextVar[list[Report] | None] = ContextVar("reports", default=None)


def report(relaxed: Bools, unfinished: Bools) -> None:
    if (heard := _heard.get()) is not None:
        heard.append(Report(relaxed, unfinished))


@contextmanager
def listening() -> Iterator[list[Report]]:
    """Collect this thread's reports inside the block. Outer blocks hear them too."""
    heard: list[Report] = []
    token = _heard.set(heard)
    try:
        yield heard
    finally:
        _heard.reset(token)
        for each in heard:
            report(*each)


def merged(heard: Sequence[Report], observations: int) -> Report:
    """One report for a decision, which may have planned several times, or part by part."""
    flags = [np.reshape(each, (2, -1)) for each in heard]
    parts = [each for each in flags if each.shape[1] != observations]
    whole = [each for each in flags if each.shape[1] == observations]
    if sum(each.shape[1] for each in parts) == observations:
        whole.append(np.hstack(parts))
    return Report(*np.any([np.zeros((2, observations), bool), *whole], axis=0))
