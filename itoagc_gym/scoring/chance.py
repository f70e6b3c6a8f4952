"""The generators that a policy may draw from, so that its chance can be held still."""

import random
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


def is_generator(value: Any) -> bool:
    is_torchs = (type(value).__module__, type(value).__name__) == ("torch._C", "Generator")
    return is_torchs or isinstance(value, np.random.BitGenerator | random.Random)


@contextmanager
def same_chance() -> Iterator[None]:
    """Puts the global generators back afterwards, so that the next run draws the same numbers."""
    torch = sys.modules.get("torch")
    pythons, numpys = random.getstate(), np.random.get_state()  # noqa: NPY002
    torchs = torch.get_rng_state() if torch else None
    try:
        yield
    finally:
        random.setstate(pythons)
        np.random.set_state(numpys)  # noqa: NPY002
        if torch:
            torch.set_rng_state(torchs)


def positions(own: Iterable[Any]) -> list[Any]:
    """Where these generators and the global ones stand. Equal if they drew as many numbers."""
    torch = sys.modules.get("torch")
    shared = [random, torch.default_generator] if torch else [random]
    return [repr(np.random.get_state()), *map(_position, (*own, *shared))]  # noqa: NPY002


def _position(generator: Any) -> Any:
    if isinstance(generator, np.random.BitGenerator):
        return repr(generator.state)
    if hasattr(generator, "getstate"):
        return generator.getstate()
    return generator.get_state().tolist()
