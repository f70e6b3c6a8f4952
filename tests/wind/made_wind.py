"""Wind with known properties, made without the product's simulator, and files that hold it."""

import math

import numpy as np
from scipy import signal

from itoagc_gym.readers.series.settings import Replay


def gaussian(rng, count, tau):
    """The exact Ornstein-Uhlenbeck process of unit variance. `tau` is in samples."""
    keep = math.exp(-1 / tau)
    kicks = math.sqrt(1 - keep**2) * rng.standard_normal(count)
    kicks[0] = rng.standard_normal()
    return signal.lfilter([1], [1, -keep], kicks)


def gamma(rng, count, tau, shape=3):
    """A sum of squared Gaussian processes solves the Gamma law's SDE exactly."""
    total = sum(gaussian(rng, count, 2 * tau) ** 2 for _ in range(2 * shape)) / 2
    return (total - shape) / math.sqrt(shape)


def beta(rng, count, tau, a=2, b=4):
    """Euler's method on dZ = −(Z − m) dt + sqrt(2 Z (1 − Z) / (a + b)) dW."""
    mean = a / (a + b)
    path = _euler(rng, count, tau, lambda y: 2 * (y + mean) * (1 - y - mean) / (a + b))
    return path / math.sqrt(mean * (1 - mean) / (a + b + 1))


def laplace(rng, count, tau):
    """Euler's method on dZ = −Z dt + sqrt(2 |Z| + 2) dW."""
    return _euler(rng, count, tau, lambda y: 2 * abs(y) + 2) / math.sqrt(2)


def _euler(rng, count, tau, diffusion):
    substeps = math.ceil(50 / tau)
    h, y, path = 1 / (tau * substeps), 0.0, []
    for kick in rng.standard_normal(count * substeps).tolist():
        y += -y * h + math.sqrt(max(diffusion(y), 0.0) * h) * kick
        path.append(y)
    return np.array(path[::substeps])


def save(path, **columns):
    """A clean CSV file."""
    rows = zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True)
    lines = [",".join(columns), *(",".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def source(path, **settings):
    return Replay(file=str(path), **settings)
