"""Episode seeds. Wind that scores a controller and wind that tunes or trains one never meet."""

import copy
from typing import Literal

import numpy as np

from itoagc_gym.common.arrays import Ints
from itoagc_gym.common.errors import InputError

Purpose = Literal["scoring", "tuning", "scenarios", "risk", "training", "validation"]
_PURPOSES = ("scoring", "tuning", "scenarios", "risk", "training", "validation")
_RANGE = 2**53  # each purpose has its own; the first is what JSON can hold exactly


def episode_seeds(seed: int, episodes: int, purpose: Purpose = "scoring") -> Ints:
    """Unrelated seeds, one for each episode. Asking for more keeps the first ones."""
    require_count("seed", seed, least=0)
    stream = _PURPOSES.index(purpose)
    rng = np.random.default_rng([stream, int(seed)])
    return rng.integers(stream * _RANGE, (stream + 1) * _RANGE, episodes)


def generators(seeds: Ints) -> list[np.random.Generator]:
    """What `env.reset(seed=...)` draws from, for each seed."""
    return [np.random.default_rng(seed) for seed in seeds.tolist()]


def set_apart(shared: np.random.Generator) -> np.random.Generator:
    """A generator that starts where `shared` stands, which then moves far on."""
    own = copy.deepcopy(shared)
    bits = shared.bit_generator
    bits.state = type(bits)(bits.random_raw(4)).state
    return own


def require_count(name: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number from {least}, not {value!r}.")
