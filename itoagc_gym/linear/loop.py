"""The first two moments of a model under u_k = offset_k + gain_k s_k.

The mean is the paper's S̃. The covariance recursion Σ⁺ = A Σ Aᵀ + N Q Nᵀ sums its convolutions
of Ŝ with E σ².
"""

from collections.abc import Sequence

import numpy as np

from itoagc_gym.common.arrays import Floats
from itoagc_gym.linear.model import StepModel
from itoagc_gym.linear.noise import Noise

_STRETCHES = 8


def respond(
    model: StepModel, gains: Sequence[Floats], offsets: Floats, state: Floats, drive: Floats
) -> Floats:
    """The outputs (steps, batch, rows) from states (batch, n), for offsets and a drive that have
    the steps first and are the same for the batch or not. A short drive is zero beyond its end."""
    steps, batch, width = len(gains), len(state), drive.shape[-1]
    pushes = drive @ model.E[:, :width].T
    states = np.empty((steps, batch, len(model.F)))
    setpoints = np.empty((steps, batch, model.G.shape[1]))
    for step, gain in enumerate(gains):
        states[step] = state
        setpoints[step] = offsets[step] + state @ gain.T
        state = state @ model.F.T + setpoints[step] @ model.G.T + pushes[step]
    outputs = states.reshape(steps * batch, -1) @ model.C.T
    outputs += setpoints.reshape(steps * batch, -1) @ model.D.T
    result = outputs.reshape(steps, batch, -1)
    result += (drive @ model.H[:, :width].T).reshape(steps, -1, len(model.C))
    return result


def variances(
    model: StepModel,
    noise: Noise,
    gains: Sequence[Floats],
    readout: Floats | None = None,
    start: Floats | None = None,
) -> Floats:
    """(steps, rows): the variance of each output, or of each combination in `readout`.

    `start` is the first state's covariance, if that is uncertain.
    """
    C, D, H = (m if readout is None else readout @ m for m in (model.C, model.D, model.H))
    N, M = model.E[:, model.known :], H[:, model.known :]
    result = np.empty((len(gains), len(C)))
    covariance = np.zeros_like(model.F) if start is None else start
    last_gain, is_settled = None, False
    for step, gain in enumerate(gains):
        if gain is not last_gain:
            A, seen, last_gain = model.F + model.G @ gain, C + D @ gain, gain
        elif is_settled:
            result[step] = result[step - 1]
            continue
        if step <= noise.settled_step:
            added, direct = noise.times(step, N) @ N.T, _diagonal(noise.times(step, M), M)
        result[step] = _diagonal(seen @ covariance, seen) + direct
        covariance, before = A @ covariance @ A.T + added, np.diag(covariance)
        is_still = np.allclose(np.diag(covariance), before, rtol=1e-9, atol=1e-30)
        is_settled = is_still and step >= noise.settled_step
    return np.maximum(result, 0.0)


def rough_variances(model: StepModel, noise: Noise, gain: Floats, steps: int) -> Floats:
    """`variances` in a few products: under one gain and the noise of mid-episode, with the middle
    step of each stretch of the episode standing for all its steps."""
    N, M = model.E[:, model.known :], model.H[:, model.known :]
    A, seen = model.F + model.G @ gain, model.C + model.D @ gain
    added, direct = noise.times(steps // 2, N) @ N.T, _diagonal(noise.times(steps // 2, M), M)
    covariance, stretch = np.zeros_like(A), 1
    while stretch * _STRETCHES < steps:  # A and `added` become those of twice as many steps
        covariance, added, A, stretch = added, added + A @ added @ A.T, A @ A, 2 * stretch
    result = np.empty((steps, len(seen)))
    for first in range(0, steps, stretch):
        result[first : first + stretch] = _diagonal(seen @ covariance, seen) + direct
        covariance = A @ covariance @ A.T + added
    return np.maximum(result, 0.0)


def _diagonal(left: Floats, right: Floats) -> Floats:
    """Of left @ right.T."""
    return np.asarray(np.einsum("ij,ij->i", left, right))
