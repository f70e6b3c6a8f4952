"""A linear policy as data, and as feedback on a model's state."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.case.observation import Layout, observation_layout
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.common.errors import InputError
from itoagc_gym.linear.kalman import KalmanFilter
from itoagc_gym.linear.model import StepModel

STATE_PARTS = ("wind", "angles", "frequencies", "lags", "queue", "load")
_UNMODELLED = {"power", "setpoints", "charge", "true_charge", "lost", "response", "delivery"}


@dataclass(frozen=True, eq=False)
class LinearLaw:
    """u_k = offsets[k] + gains[k] @ reading + square_gain @ wind², per unit on 100 MVA.

    The reading is the "state" observation times its scales. Steps that share a gain share the
    array, which lets long horizons settle.
    """

    offsets: Floats
    gains: Sequence[Floats]
    square_gain: Floats | None = None
    estimator: KalmanFilter | None = None
    """If given, the reading holds its estimate in place of what the operator cannot see."""
    follows_forecast: bool = False
    """Whether the policy answers a change of forecast in a way that the gains do not hold."""


def carried_over(law: LinearLaw, own: Case, case: Case) -> LinearLaw:
    """A law made for `own`, on the observation of another case that has all that it reads."""
    if len({(len(each.units), each.steps, each.settings.time.step_s) for each in (own, case)}) > 1:
        raise InputError(
            "The policy was made for other generators, another step or another horizon. "
            "Build it on this case."
        )
    old, new = (observation_layout(each, "state") for each in (own, case))
    made_for, given = (each.schedule.preview(each.schedule.injection) for each in (own, case))
    if law.follows_forecast and not np.array_equal(made_for, given):
        raise InputError(
            f"The policy was made for another forecast than that of the case '{case.name}'. "
            "Build it on this case, or use evaluate()."
        )
    is_alike = old.slices == new.slices and own.schedule.known == case.schedule.known
    if law.estimator is not None and not is_alike:
        raise InputError(
            f"The policy's filter was made for other states than those of the case '{case.name}'. "
            "Build it on this case."
        )
    distinct = {id(gain): gain for gain in law.gains}
    moved = {key: np.zeros((len(case.units), new.size)) for key in distinct}
    for name, part in old.slices.items():
        is_squared = name == "wind" and law.square_gain is not None
        if not (is_squared or any(gain[:, part].any() for gain in distinct.values())):
            continue
        target = new.slices.get(name, slice(0, 0))
        if target.stop - target.start != part.stop - part.start:
            raise InputError(
                f"The policy reads {part.stop - part.start} numbers of '{name}', and the case "
                f"'{case.name}' has {target.stop - target.start}. Build it on this case."
            )
        for key, gain in distinct.items():
            moved[key][:, target] = gain[:, part]
    return replace(law, gains=[moved[id(gain)] for gain in law.gains])


def state_columns(layout: Layout) -> Ints:
    """Where the model's state is in a "state" observation."""
    slices = layout.slices
    parts = [slices.get(f"true_{name}", slices[name]) for name in STATE_PARTS if name in slices]
    return np.concatenate([np.arange(part.start, part.stop) for part in parts])


def on_observation(case: Case, gains: Sequence[Floats]) -> list[Floats]:
    """Gains on the model's state as a `LinearLaw` wants them: on the "state" observation."""
    layout = observation_layout(case, "state")
    reads = np.eye(layout.size)[state_columns(layout)]
    moved = {key: gain @ reads for key, gain in {id(gain): gain for gain in gains}.items()}
    return [moved[id(gain)] for gain in gains]


def as_state_feedback(model: StepModel, law: LinearLaw) -> tuple[StepModel, list[Floats], Floats]:
    """The model with any states that the law needs, and the law's gains and offsets on it."""
    case, layout = model.case, observation_layout(model.case, "state")
    distinct = {id(gain): gain for gain in law.gains}
    ace = slice(layout.slices["ace"].start, layout.slices["ace_integral"].stop)
    columns = state_columns(layout)
    reads = np.zeros((layout.size, len(model.F)))
    reads[columns, np.arange(len(columns))] = 1.0
    reads[layout.slices["wind"], case.plant.wind] = np.eye(len(case.farms))
    for name in _UNMODELLED & layout.slices.keys():
        if any(gain[:, layout.slices[name]].any() for gain in distinct.values()):
            raise InputError(
                f"The linear model has no '{name}' for a gain to read. Use evaluate()."
            )
    reads[layout.slices["frequency"], : case.plant.states] = case.plant.frequency[
        :, : case.plant.states
    ]
    if law.estimator is not None:
        model = law.estimator.appended_to(model)
        reads = np.hstack([reads, reads])
        is_hidden = np.arange(layout.size) >= observation_layout(case, "operator").size
        reads[is_hidden, : len(columns)] = reads[~is_hidden, len(columns) :] = 0.0
    if any(gain[:, ace].any() for gain in distinct.values()):
        model = _with_ace(model)
        reads = np.hstack([reads, np.eye(layout.size)[:, ace]])
    on_state = {key: gain @ reads for key, gain in distinct.items()}

    preview, ahead = case.schedule.preview(case.schedule.injection), case.schedule.ahead
    offsets = law.offsets.copy()
    for step, gain in enumerate(law.gains):
        offsets[step] += gain[:, 0] * step * case.settings.time.step_s
        offsets[step] += gain[:, layout.slices["forecast"]] @ preview[step + ahead].ravel()
    return model, [on_state[id(gain)] for gain in law.gains], offsets


def _with_ace(model: StepModel) -> StepModel:
    """Append the last sample's ACE and the ACE's integral to the state."""
    case, rows = model.case, model.rows["ace_mw"]
    areas, sample_s = len(case.areas), case.settings.time.sample_interval_s
    F, G, E = (
        np.vstack([matrix[rows[-1]], sample_s * matrix[rows].sum(axis=0)])
        for matrix in (model.C, model.D, model.H)
    )
    memory = np.diag(np.repeat([0.0, 1.0], areas))
    first_ace = case.plant.ace[:, : case.plant.states] @ case.start_state
    return model.with_states(np.hstack([F, memory]), G, E, np.append(first_ace, np.zeros(areas)))
