"""Episode seeds. Wind that scores a controller and wind that tunes or trains one never meet."""

import copy
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from itoagc_gym.common.arrays import Ints
from itoagc_gym.common.errors import InputError, suggest

Purpose = Literal["scoring", "tuning", "scenarios", "risk", "training", "validation"]
_PURPOSES = ("scoring", "tuning", "scenarios", "risk", "training", "validation")
Drawn = Literal["forecast", "trip", "charge", "response", "delivery", "telemetry"]
"""A new one goes last, which leaves the others their streams."""
_DRAWN = get_args(Drawn)
_RANGE = 2**53  # each purpose has its own; the first is what JSON can hold exactly


def episode_seeds(seed: int, episodes: int, purpose: Purpose = "scoring") -> Ints:
    """Unrelated seeds, one for each episode. Asking for more keeps the first ones."""
    require_count("seed", seed, least=0)
    require_count("episodes", episodes, least=0)
    if purpose not in _PURPOSES:
        raise InputError(f"There is no purpose {purpose!r}. {suggest(str(purpose), _PURPOSES)}")
    stream = _PURPOSES.index(purpose)
    rng = np.random.default_rng([stream, int(seed)])
    return rng.integers(stream * _RANGE, (stream + 1) * _RANGE, episodes)


def generators(seeds: Ints) -> list[np.random.Generator]:
    """What `env.reset(seed=...)` draws from, for each seed."""
    return [np.random.default_rng(seed) for seed in seeds.tolist()]


class Streams:
    """An episode's generators besides the wind's: one for each thing that is drawn, so that
    turning one on moves no other. None is made until it is needed."""

    def __init__(self, parent: np.random.Generator) -> None:
        self._parent = parent

    @cached_property
    def load(self) -> np.random.Generator:
        return self._parent.spawn(1)[0]

    @cached_property
    def _others(self) -> dict[str, np.random.Generator]:
        return dict(zip(_DRAWN, self.load.spawn(len(_DRAWN)), strict=True))

    def of(self, drawn: Drawn) -> np.random.Generator:
        return self._others[drawn]


def set_apart(shared: np.random.Generator) -> np.random.Generator:
    """A generator that starts where `shared` stands, which then moves far on."""
    own = copy.deepcopy(shared)
    bits = shared.bit_generator
    bits.state = type(bits)(bits.random_raw(4)).state
    return own


def require_count(name: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number from {least}, not {value!r}.")
