"""Where some set-points take the plant, with its states as variables. Per unit on 100 MVA."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.cumsum import cumsum
from cvxpy.atoms.affine.vstack import vstack
from cvxpy.atoms.sum_squares import sum_squares

from itoagc_agents.optimisation.limits import HAIR
from itoagc_agents.optimisation.storage import sure_room
from itoagc_gym import Case
from itoagc_gym.case.observation import observation_layout
from itoagc_gym.case.plant import Plant, discretise
from itoagc_gym.common.arrays import Floats


class Grid:
    """A case with the plant to plan on: its own, or a design's linearisation of it."""

    def __init__(self, case: Case, plant: Plant | None = None) -> None:
        self.case, self.plant = case, plant or case.plant
        plant = self.plant
        self.held, self.kicked = (
            case.sample_matrices if plant is case.plant else discretise(plant, case.farms)
        )
        self.limited = np.vstack([plant.frequency, plant.generation, plant.flow])

    def coefficients(self, steps: int, per_setpoint: int = 1) -> int:
        """About how many numbers a path and its limits put in the solver's matrix."""
        limited = self.limited[np.isfinite(self.case.bounds.stacked[:, 1])]
        columns = np.count_nonzero(np.vstack([self.held, limited, limited]), axis=0)
        each = columns.sum() + (per_setpoint - 1) * columns[self.plant.setpoints].sum()
        return int(each) * steps * self.case.settings.time.samples_per_step


@dataclass(frozen=True, eq=False)
class Start:
    """What is known when a plan is made."""

    step: int
    state: Floats
    queue: Floats
    """The set-points still on their way, oldest first."""
    power: Floats
    """(steps left, sites): the forecast and the load. Unannounced load is expected to stay."""

    @classmethod
    def of_episode(cls, case: Case) -> "Start":
        queue = np.zeros((case.queue_length, len(case.units)))
        return cls(0, case.start_state, queue, _power(case, 0, unannounced=0.0))

    @classmethod
    def observed(cls, case: Case, observation: Floats, change: Floats | None = None) -> "Start":
        """`change` is (steps, farms): the observed forecast less the case's."""
        layout = observation_layout(case, "state")
        values = observation * layout.scale

        def read(*names: str) -> Floats:
            parts = (layout.slices.get(f"true_{name}") or layout.slices.get(name) for name in names)
            return np.concatenate([values[part or slice(0)] for part in parts])

        step = int(np.clip(round(observation[0] * case.steps), 0, case.steps - 1))
        power = _power(case, step, read("load"))
        if change is not None:
            power[: len(change), : change.shape[1]] += change
        queue = read("queue").reshape(-1, len(case.units))[::-1]
        return cls(step, read("wind", "angles", "frequencies", "lags"), queue, power)


@dataclass(frozen=True, eq=False)
class Path:
    setpoints: cp.Expression
    """(steps, units)."""
    moves: cp.Expression
    """Each set-point less the one before."""
    dynamics: list[cp.Constraint]
    objective: cp.Expression
    ace: cp.Expression
    """(samples, areas)."""
    limited: cp.Expression
    """(samples, outputs): Δf, each generator's Pm and each line's flow."""


def path(grid: Grid, start: Start, setpoints: cp.Expression, kicks: Floats | None = None) -> Path:
    """`kicks`, if the wind has noise, is (samples, kicks)."""
    case, plant = grid.case, grid.plant
    weight, time = case.settings.objective, case.settings.time
    steps, per_step = setpoints.shape[0], time.samples_per_step
    samples = np.arange(steps * per_step)

    sent = vstack([start.queue, setpoints]) if len(start.queue) else setpoints
    acting = sent[(samples - case.settings.delay_samples) // per_step + len(start.queue)]
    if delivery := case.settings.hidden.delivery:
        is_generator = np.arange(len(case.units)) < case.units.battery_entries.start
        acting = acting @ np.diag(np.where(is_generator, np.mean(delivery), 1.0))
    before = start.queue[-1:] if len(start.queue) else np.zeros((1, len(case.units)))
    moves = setpoints - vstack([before, setpoints])[:-1]
    power = start.power[samples // per_step]
    states = cp.Variable((len(samples) + 1, plant.states))

    def times(matrix: Floats, state: cp.Expression) -> cp.Expression:
        by_state, by_setpoint, by_power = np.hsplit(matrix, [plant.states, plant.sites.start])
        result: cp.Expression = state @ by_state.T + acting @ by_setpoint.T + power @ by_power.T
        return result

    noise = 0.0 if kicks is None else kicks @ grid.kicked.T
    dynamics = [states[0] == start.state, states[1:] == times(grid.held, states[:-1]) + noise]
    ace = times(plant.ace, states[1:])
    objective = weight.ace * time.sample_interval_s * sum_squares(ace)
    objective += weight.control * time.step_s * sum_squares(setpoints)
    if case.units.move.any():
        objective += sum_squares(moves @ np.diag(np.sqrt(case.units.move)))
    if start.step + steps == case.steps:
        objective += weight.terminal_ace * sum_squares(ace[-1])
    return Path(setpoints, moves, dynamics, objective, ace, times(grid.limited, states[1:]))


def within(
    bounds: Floats, outputs: cp.Expression, margins: cp.Expression | Floats | None = None
) -> list[cp.Constraint]:
    """Each column inside its row of (lower, upper) by its margins, and by a hair."""
    finite = np.flatnonzero(np.isfinite(bounds[:, 1]))
    if not len(finite):
        return []
    lower, upper = (1 - HAIR) * bounds[finite].T[:, None]
    values, margin = outputs[:, finite], 0.0 if margins is None else margins[:, finite]
    return [values >= lower + margin, values <= upper - margin]


def either_way(sizes: Floats) -> Floats:
    return np.outer(sizes, [-1.0, 1.0])


def own_limits(case: Case, path: Path) -> list[cp.Constraint]:
    """The set-points' ranges and ramps, and the batteries' energy."""
    ranges = within(either_way(case.bounds.reserve), path.setpoints)
    ramps = within(either_way(case.units.ramp), path.moves)
    return ranges + ramps + within_charge(case, path.setpoints)


def within_charge(
    case: Case, setpoints: cp.Expression, margins: cp.Expression | None = None
) -> list[cp.Constraint]:
    """For a plan from the episode's start."""
    if not len(case.units.batteries):
        return []
    return within(sure_room(case), cumsum(setpoints @ case.units.charging.T, axis=0), margins)


def limits(case: Case, path: Path) -> list[cp.Constraint]:
    return within(case.bounds.stacked, path.limited) + own_limits(case, path)


def _power(case: Case, step: int, unannounced: Floats | float) -> Floats:
    power = case.schedule.injection[step : case.steps].copy()
    power[:, case.schedule.known :] = -unannounced
    return power
