"""SCP-opt and SBSP stated plainly, and what the tests read from a solution."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy.linalg import block_diag

from itoagc_experiments import plain
from itoagc_gym import Case
from itoagc_gym.linear.noise import case_noise


@dataclass(frozen=True)
class Solution:
    U0: np.ndarray
    gains: np.ndarray
    """F1, above F2 if the policy is quadratic."""
    binding: set[str]


def binding(case: Case, lowest: np.ndarray, highest: np.ndarray) -> set[str]:
    """The kinds of limit that outputs of shape (..., outputs) reach."""
    lower, upper = case.bounds.stacked.T
    near = 1e-4 * (upper - lower)
    reached = (
        ((lowest < lower + near) | (highest > upper - near)).reshape(-1, len(near)).any(axis=0)
    )
    kinds = ["frequency"] + ["generator"] * len(case.fleet) + ["line"] * len(case.bounds.line)
    return {kind for kind, is_reached in zip(kinds, reached, strict=True) if is_reached}


def limited_outputs(case: Case, start: plain.Start, setpoints: np.ndarray) -> np.ndarray:
    path = plain.path(case, start, cp.Constant(setpoints))
    plain.solve(cp.Constant(0), path.dynamics)
    return path.limited.value


def wind_at_steps(case: Case, kicks: np.ndarray, start: np.ndarray) -> np.ndarray:
    """(steps, ..., farms), for kicks of shape (steps, ..., sub-steps × farms)."""
    half = np.exp(-case.farms.substep_s / 2 / case.farms.correlation_time_s)
    wind, result = start + np.zeros((*kicks.shape[1:-1], len(half))), []
    for step in kicks:
        result.append(wind)
        for kick in np.split(step, step.shape[-1] // len(half), axis=-1):
            wind = (wind * half + kick) * half
    return np.array(result)


def sbsp(case: Case, kicks: np.ndarray, *, quadratic: bool = False) -> Solution:
    """A copy of the states for each scenario."""
    features = wind_at_steps(case, kicks, case.farms.start)
    if quadratic:
        features = np.concatenate([features, features**2], axis=2)
    U0 = cp.Variable((case.steps, len(case.fleet)))
    gains = cp.Variable((features.shape[2], len(case.fleet)))
    samples = case.steps * case.settings.time.samples_per_step
    paths, constraints = [], []
    for own_kicks, own in zip(kicks.swapaxes(0, 1), features.swapaxes(0, 1), strict=True):
        setpoints = U0 + own @ gains
        path = plain.path(
            case, plain.Start.of_episode(case), setpoints, own_kicks.reshape(samples, -1)
        )
        paths.append(path)
        constraints += path.dynamics + plain.limits(case, setpoints, path.limited)
    plain.solve(sum(path.objective for path in paths) / len(paths), constraints)
    outputs = np.array([path.limited.value for path in paths])
    return Solution(U0.value, gains.value, binding(case, outputs, outputs))


def scp_opt(case: Case, kappa: float, order: int | str = "exact") -> Solution:
    """The second-order cone program, with a cone for each limit at each sample."""
    time, weight, generators = case.settings.time, case.settings.objective, len(case.fleet)
    U0, gains = cp.Variable((case.steps, generators)), cp.Variable((len(case.farms), generators))
    kicks = _unit_kicks(case, order)
    mean_wind = wind_at_steps(case, np.zeros_like(kicks[:, 0]), case.farms.start)
    setpoints = U0 + mean_wind @ gains
    mean = plain.path(case, plain.Start.of_episode(case), setpoints)

    # An output's scatter is affine in the gains, so its std is |root @ [1, gains]|.
    free = _scatter(case, kicks, np.zeros(gains.shape))
    each = [_scatter(case, kicks, unit.reshape(gains.shape)) - free for unit in np.eye(gains.size)]
    roots = np.linalg.qr(np.stack([free, *each], axis=-1).swapaxes(1, 2), mode="r")
    terms = cp.hstack([np.ones(1), cp.vec(gains, order="C")])

    def scatter(part: np.ndarray) -> cp.Expression:
        flat = part.reshape(-1, terms.size) @ terms
        return cp.reshape(flat, (-1, terms.size), order="C")

    def margin(part: np.ndarray) -> cp.Expression:
        return kappa * cp.reshape(cp.norm(scatter(part), axis=1), part.shape[:2], order="C")

    limited, sent, ace = np.split(roots, np.cumsum([len(case.bounds.stacked), generators]), axis=1)
    sent = sent[:: time.samples_per_step]
    objective = (
        mean.objective
        + weight.ace * time.sample_interval_s * cp.sum_squares(scatter(ace))
        + weight.terminal_ace * cp.sum_squares(scatter(ace[-1]))
        + weight.control * time.step_s * cp.sum_squares(scatter(sent))
    )
    (lower, upper), spread = case.bounds.stacked.T, margin(limited)
    limits = [
        mean.limited - spread >= lower[None],
        mean.limited + spread <= upper[None],
        cp.abs(setpoints) + margin(sent) <= case.bounds.reserve[None],
    ]
    plain.solve(objective, mean.dynamics + limits)
    middle = mean.limited.value
    return Solution(
        U0.value, gains.value, binding(case, middle - spread.value, middle + spread.value)
    )


def _unit_kicks(case: Case, order: int | str) -> np.ndarray:
    """(steps, sources, kicks): what each independent source of unit variance adds."""
    noise = case_noise(case, order)
    mixing = np.linalg.cholesky(noise.correlation).T
    stds = np.sqrt(noise.variance).reshape(-1, len(case.farms))
    whole = block_diag(*(mixing * std for std in stds))
    return whole.reshape(len(whole), case.steps, -1).swapaxes(0, 1)


def _scatter(case: Case, kicks: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """(samples, sources, [limited outputs, set-points, ACE])."""
    plant, (held, kicked) = case.plant, case.sample_matrices
    per_step, delay = case.settings.time.samples_per_step, case.settings.delay_samples
    sent = np.repeat(wind_at_steps(case, kicks, 0.0) @ gains, per_step, axis=0)
    acting = np.concatenate([np.zeros((delay, *sent.shape[1:])), sent])
    limited = np.vstack([plant.frequency, plant.generation, plant.flow])
    state = np.zeros((kicks.shape[1], plant.states))
    no_power, result = np.zeros((len(state), len(case.schedule.site_bus))), []
    for sample in range(len(sent)):
        own = np.hsplit(kicks[sample // per_step], per_step)[sample % per_step]
        state = np.hstack([state, acting[sample], no_power]) @ held.T + own @ kicked.T
        whole = np.hstack([state, acting[sample], no_power])
        result.append(np.hstack([whole @ limited.T, sent[sample], whole @ plant.ace.T]))
    return np.array(result)
