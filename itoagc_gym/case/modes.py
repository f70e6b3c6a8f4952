"""The swing modes, in which a sample takes half the arithmetic.

Where governors have no lag and every machine is damped in proportion to its inertia, the modes move
independently: each is an angle and a frequency, driven by one force. That holds for any grid whose
machines differ only in rating.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from itoagc_gym.case.plant import Plant
from itoagc_gym.common.arrays import Floats

_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Modes:
    """The modal state is [wind, each mode's angle, each mode's frequency].

    The first mode moves all machines as one. Angles are relative, so its own stays zero.
    """

    angles: Floats
    """(machines − 1, modes): the machines' angles from the modes'."""
    frequencies: Floats
    pushes: Floats
    """What [kicks, wind] add to the next modal state."""
    forces: Floats
    """Each mode's force from the inputs."""
    swings: Floats
    """(modes, 2, 3): a mode's next angle and frequency from its angle, frequency and force."""
    shares: Floats
    """(modes, farms): each mode's force from the wind."""
    timing: Floats | None
    """(modes, sub-steps + 1, 2): the push on a mode's angle and frequency for each unit of that
    force, by when it came. Farms with unlike correlation times have none in common."""

    @classmethod
    def empty(cls) -> "Modes":
        none = np.empty((0, 0))
        return cls(none, none, none, none, np.empty((0, 2, 3)), none, None)


def find_modes(
    plant: Plant, held: Floats, kicked: Floats, derivative: Floats | None = None
) -> Modes | None:
    """None unless the modes give this step, to rounding. It is the whole plant's, or that of
    another `derivative` of its first states."""
    derivative = plant.derivative if derivative is None else derivative
    if len(derivative) > plant.frequencies.stop:
        return None
    inertia = plant.frequency[0, plant.frequencies]
    stiffness = -inertia[:, None] * derivative[plant.frequencies, plant.angles]
    stiffness = np.column_stack([-stiffness.sum(axis=1), stiffness])
    root = np.sqrt(inertia)
    vectors = np.linalg.eigh(stiffness / np.outer(root, root)).eigenvectors
    shapes, inverse = vectors / root[:, None], vectors.T * root
    angles, from_angles = shapes[1:] - shapes[0], inverse[:, 1:].copy()
    angles[:, 0] = from_angles[0] = 0.0

    farms, count = plant.wind.stop, len(shapes)
    to_modal = block_diag(np.eye(farms), from_angles, inverse)
    moved, driven = to_modal @ held, slice(len(derivative), None)
    forces = inverse @ derivative[plant.frequencies, driven]
    # Each part of a mode's next state, by (angle or frequency, mode, what it follows from).
    after = moved[farms:].reshape(2, count, -1)
    by_force = np.einsum("pmi,mi->pm", after[..., driven], forces) / (forces**2).sum(axis=1)
    by_angle = np.einsum("pmi,im->pm", after[..., plant.angles], angles)
    by_frequency = np.einsum("pmi,im->pm", after[..., plant.frequencies], shapes)

    parts = zip((by_angle, by_frequency, by_force), (from_angles, inverse, forces), strict=True)
    separate = np.concatenate([factor[..., None] * reading for factor, reading in parts], axis=-1)
    if not _are_alike(separate, after[..., farms:]):
        return None
    pushes = np.hstack([to_modal @ kicked, moved[:, plant.wind]])
    shares = inverse @ derivative[plant.frequencies, plant.wind]
    return Modes(
        angles=angles,
        frequencies=shapes,
        pushes=pushes,
        forces=forces,
        swings=np.stack([by_angle.T, by_frequency.T, by_force.T], axis=-1),
        shares=shares,
        timing=_timing(pushes[farms:], shares) if farms else None,
    )


def _timing(pushes: Floats, shares: Floats) -> Floats | None:
    pushes = pushes.reshape(2, len(shares), -1, shares.shape[1])
    squares = np.maximum((shares**2).sum(axis=1), 1e-300)  # a mode may be still at every farm
    timing = np.einsum("pmsf,mf->msp", pushes, shares / squares[:, None])
    return timing if _are_alike(np.einsum("msp,mf->pmsf", timing, shares), pushes) else None


def _are_alike(first: Floats, second: Floats) -> bool:
    return bool(np.abs(first - second).max() <= _ROUNDING * np.abs(second).max())
