"""Where the spread of the frequency settles under the wind's noise and no control."""

import numpy as np
from scipy import sparse
from scipy.linalg import solve_continuous_lyapunov
from scipy.sparse.linalg import splu

from itoagc_gym import Case
from itoagc_gym.common.arrays import Floats

_MOST_DENSE_STATES = 500
_MOST_ROUNDS = 2048


def frequency_std_hz(case: Case) -> float:
    """A farm's noise has the mean intensity 2 Var Z / τ whatever its law, so this is exact for
    independent farms. For correlated ones it is exact if they are Gaussian."""
    plant, farms = case.plant, case.farms
    if not len(farms):
        return 0.0
    root = farms.std * np.sqrt(2 / farms.correlation_time_s)
    noise = root[:, None] * farms.correlation * root
    A, reading = plant.derivative[:, : plant.states], plant.frequency[0, : plant.states]
    variance = None
    if plant.states > _MOST_DENSE_STATES:
        rates = np.append(np.abs(plant.poles), 1 / farms.correlation_time_s)
        variance = iterated_variance(A, noise, reading, np.maximum(rates, 1e-6))
    if variance is None:
        padded = np.pad(noise, (0, plant.states - len(noise)))
        variance = float(reading @ solve_continuous_lyapunov(A, -padded) @ reading)
    return float(np.sqrt(max(variance, 0.0)))


def iterated_variance(A: Floats, noise: Floats, reading: Floats, rates: Floats) -> float | None:
    """The variance of `reading` x, where dx/dt = A x and white noise drives the first states.

    This is the low-rank ADI iteration, with shifts that span the `rates` of A's modes. It takes
    seconds where the whole covariance takes many minutes. None if a barely damped swing stalls it.
    """
    shifts, identity = np.geomspace(rates.min(), rates.max(), 6), sparse.identity(len(A))
    transposed = sparse.csc_matrix(A.T)
    solvers = [splu((transposed - shift * identity).tocsc()).solve for shift in shifts]
    rest, totals = reading.copy(), [0.0]
    for count in range(1, _MOST_ROUNDS):
        totals.append(totals[-1])
        for shift, solve in zip(shifts, solvers, strict=True):
            step = solve(rest)
            rest += 2 * shift * step
            totals[-1] += 2 * shift * step[: len(noise)] @ noise @ step[: len(noise)]
        if totals[-1] - totals[count // 2] <= 1e-6 * totals[-1]:
            return float(totals[-1])
    return None
