"""The score's stage: a step's objective, and how near it came to each kind of limit."""

from typing import NamedTuple

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.case.limits import KINDS, TOLERANCE
from itoagc_gym.common.arrays import Floats, Ints, Records, consecutive, records
from itoagc_gym.common.compiled.decorators import helper
from itoagc_gym.common.compiled.lane_type import above
from itoagc_gym.common.compiled.lanes import fill, load, store
from itoagc_gym.simulation.outputs import Outputs
from itoagc_gym.simulation.product import Product, build_product, compute
from itoagc_gym.simulation.rows import RowPlan, within


class Score(NamedTuple):
    ace: slice
    wind: slice
    limited: slice
    """Δf, each unit's power and each line's flow."""
    grid_outputs: Product
    flows: Product
    """These two compute the rows above."""
    sent: slice
    """The latest set-points, then any before them."""
    objective: slice
    cost: slice
    loading: slice
    area_objective: slice
    """Of the ACE alone."""
    ace_weight: float
    terminal_weight: float
    control_weight: float
    move_weights: Floats
    """For each unit, or empty if moves are free."""
    units: int
    limits: Records
    """The two lines whose larger value is each limited output's loading."""
    kind_ends: Ints


def build_score(case: Case, outputs: Outputs, sent: slice, plan: RowPlan) -> Score:
    time, weight, bounds = case.settings.time, case.settings.objective, case.bounds
    matrices = outputs.ace, outputs.wind, outputs.frequency, outputs.generation, outputs.flow
    every = plan.scratch(sum(map(len, matrices)))
    ace, wind, *_, flows = (within(every, part) for part in consecutive(*map(len, matrices)))
    before_flows = slice(every.start, flows.start)
    return Score(
        ace=ace,
        wind=wind,
        limited=slice(wind.stop, flows.stop),
        grid_outputs=build_product(np.vstack(matrices[:-1]), outputs.sources, before_flows, plan),
        flows=build_product(outputs.flow, outputs.sources, flows, plan),
        sent=sent,
        objective=plan.state(1),
        cost=plan.state(1),
        loading=plan.state(len(KINDS)),
        area_objective=plan.state(len(case.areas)),
        ace_weight=weight.ace * time.sample_interval_s,
        terminal_weight=weight.terminal_ace,
        control_weight=weight.control * time.step_s,
        move_weights=case.units.move[: None if case.units.move.any() else 0],
        units=len(case.units),
        limits=_loading_lines(bounds.stacked * (1 + TOLERANCE)),
        kind_ends=np.cumsum([1, len(bounds.generator), len(bounds.line)]),
    )


def _loading_lines(bounds: Floats) -> Records:
    """A share of a limit of zero has no meaning, so there it is one plus the excess as a share of
    the other side's limit."""
    is_zero = bounds == 0
    slopes = 1 / np.where(is_zero, -bounds[:, ::-1], bounds)
    lower, upper = is_zero.T.astype(float)
    return records(down=slopes[:, 0], down_from=lower, up=slopes[:, 1], up_from=upper)


@helper
def begin_step(score: Score, rows: Floats) -> None:
    """Start the step's objective at the cost of its set-points."""
    sent, effort, moves = rows[score.sent], 0.0, 0.0
    for unit in range(score.units):
        effort += load(sent, unit) * load(sent, unit)
    for unit in range(len(score.move_weights)):
        move = load(sent, unit) - load(sent, score.units + unit)
        moves += score.move_weights[unit] * move * move
    store(rows[score.objective], 0, score.control_weight * effort + moves)
    fill(rows[score.area_objective], 0.0)
    fill(rows[score.loading], 0.0)


@helper
def read_outputs(score: Score, rows: Floats) -> None:
    compute(score.grid_outputs, rows)
    compute(score.flows, rows)


@helper
def add_sample(score: Score, rows: Floats, is_last: bool) -> None:
    ace, objective, by_area = rows[score.ace], rows[score.objective], rows[score.area_objective]
    weight = score.ace_weight + score.terminal_weight * is_last
    for area in range(len(ace)):
        part = weight * load(ace, area) * load(ace, area)
        store(by_area, area, load(by_area, area) + part)
        store(objective, 0, load(objective, 0) + part)

    limited, loading, first, worst_of_all = rows[score.limited], rows[score.loading], 0, 0.0
    for kind in range(len(loading)):
        worst = load(loading, kind)
        for index in range(first, score.kind_ends[kind]):
            value, line = load(limited, index), score.limits[np.uint64(index)]
            down, up = (
                line["down_from"] + value * line["down"],
                line["up_from"] + value * line["up"],
            )
            worst = max(worst, max(down, up))
        store(loading, kind, worst)
        first, worst_of_all = score.kind_ends[kind], max(worst_of_all, worst)
    store(rows[score.cost], 0, above(worst_of_all, 1.0))
