"""The measure's stage: the observation, and the true values that `info` tells."""

from typing import NamedTuple

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.case.observation import Layout
from itoagc_gym.case.schedule import PREVIEW_STEPS
from itoagc_gym.common.arrays import BASE_MVA, Floats, Ints, Records, consecutive, records
from itoagc_gym.common.compiled.decorators import helper
from itoagc_gym.common.compiled.lanes import copy, load, store, to_episodes
from itoagc_gym.simulation.command import Command
from itoagc_gym.simulation.rows import ZERO, RowPlan, numbers
from itoagc_gym.simulation.score import Score


class Columns(NamedTuple):
    """Where each quantity is in a report."""

    objective: int
    cost: int
    frequency_hz: int
    clipped: int
    loading: slice
    ace_mw: slice
    wind_mw: slice


class Reading(NamedTuple):
    result: slice
    entries: Records
    """Each one's `row`, and the `gain` on it."""


class Measure(NamedTuple):
    ace: slice
    ace_integral: slice
    time: slice
    forecast: slice
    ahead: Ints
    sample_s: float
    step_s: float
    observation: Reading
    report: Reading


def report_columns(case: Case) -> Columns:
    _, *lists = consecutive(4, 3, len(case.areas), len(case.farms))
    return Columns(0, 1, 2, 3, *lists)


def build_measure(
    case: Case,
    layout: Layout,
    plant_rows: Ints,
    command: Command,
    score: Score,
    others: dict[str, slice],
    plan: RowPlan,
) -> Measure:
    """`plant_rows` are those of the plant's [x, u, p], and `others` more observed parts."""
    plant, areas, time = case.plant, len(case.areas), case.settings.time
    clock, integral = plan.scratch(1), plan.state(areas)
    forecast, frequency = plan.scratch(PREVIEW_STEPS * areas), numbers(score.limited)[:1]
    parts = {
        "time": numbers(clock),
        "frequency": frequency,
        "ace": numbers(score.ace),
        "ace_integral": numbers(integral),
        "wind": plant_rows[plant.wind],
        "forecast": numbers(forecast),
        "angles": plant_rows[plant.angles],
        "frequencies": plant_rows[plant.frequencies],
        "lags": plant_rows[plant.frequencies.stop : plant.states],
        "queue": numbers(command.sent)[: -len(command.units)],
        "load": plant_rows[plant.sites][case.schedule.known :],
        "power": numbers(score.limited)[1 + case.units.generator],
        "setpoints": numbers(command.latest),
        "lost": np.array([ZERO]),
    } | {name: numbers(rows) for name, rows in others.items()}
    seen, gain = np.empty(layout.size, np.int64), 1 / layout.scale
    for name, part in layout.slices.items():
        seen[part] = parts[name.removeprefix("true_")]
    gain[layout.slices.get("load", slice(0))] *= -1  # a site's row is the power that it injects

    def reading(rows: Ints, gain: Floats) -> Reading:
        return Reading(plan.scratch(len(rows)), records(row=rows, gain=gain))

    in_mw = numbers(score.ace, score.wind)
    as_they_are = numbers(score.objective, score.cost), frequency, numbers(command.clipped)
    told = np.concatenate([*as_they_are, numbers(score.loading), in_mw])
    return Measure(
        ace=score.ace,
        ace_integral=integral,
        time=clock,
        forecast=forecast,
        ahead=case.schedule.ahead,
        sample_s=time.sample_interval_s,
        step_s=time.step_s,
        observation=reading(seen, gain),
        report=reading(told, np.where(np.isin(told, in_mw), BASE_MVA, 1.0)),
    )


@helper
def add_sample(measure: Measure, rows: Floats) -> None:
    ace, integral = rows[measure.ace], rows[measure.ace_integral]
    for area in range(len(ace)):
        store(integral, area, load(integral, area) + measure.sample_s * load(ace, area))


@helper
def tell(measure: Measure, rows: Floats, tile: int, reports: Floats) -> None:
    _read(measure.report, rows)
    to_episodes(rows[measure.report.result], tile, reports)


@helper
def observe(measure: Measure, rows: Floats, announced: Floats, step: int) -> None:
    """The true observation. `announced` is the tile's forecast: rows of areas for each step."""
    store(rows[measure.time], 0, step * measure.step_s)
    forecast, areas = rows[measure.forecast], announced.shape[1]
    for point in range(len(measure.ahead)):
        copy(announced[step + measure.ahead[point]], forecast[point * areas :])
    _read(measure.observation, rows)


@helper
def _read(reading: Reading, rows: Floats) -> None:
    result = rows[reading.result]
    for index in range(len(result)):
        entry = reading.entries[index]
        store(result, index, entry["gain"] * load(rows, entry["row"]))
