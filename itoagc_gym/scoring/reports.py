"""What a controller tells the evaluator about a decision, beside its action.

It passes through the context and not the return value, so it survives any subclass or wrapper.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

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
    """Collect the reports that this thread makes inside the block."""
    heard: list[Report] = []
    token = _heard.set(heard)
    try:
        yield heard
    finally:
        _heard.reset(token)
