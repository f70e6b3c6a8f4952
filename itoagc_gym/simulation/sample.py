"""A sample, stage by stage:

    command (ramp, delay) → drives (batteries, governors) → grid → score → measure (telemetry)

One compiled call takes a batch through some samples of a step, a tile of episodes at a time.
"""

from typing import NamedTuple

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.case.observation import Layout
from itoagc_gym.common.arrays import Floats, Floats32, Ints
from itoagc_gym.common.compiled.decorators import compiled, helper
from itoagc_gym.common.compiled.lanes import copy, load, store, to_singles
from itoagc_gym.common.compiled.parcel import Parcel
from itoagc_gym.common.compiled.pcg64 import Words
from itoagc_gym.simulation import command, measure, score, telemetry, wind
from itoagc_gym.simulation.drives import batteries, governors, hidden
from itoagc_gym.simulation.grid import stage as grid
from itoagc_gym.simulation.grid.motion import motion_of
from itoagc_gym.simulation.outputs import Outputs, build_outputs
from itoagc_gym.simulation.rows import RowPlan

START = -1
"""The sample before the first, at which nothing acts and the episode is only observed."""


class Stages(NamedTuple):
    wind: wind.Wind
    command: command.Command
    hidden: hidden.Hidden
    batteries: batteries.Batteries
    governors: governors.Governors
    grid: grid.Grid
    score: score.Score
    measure: measure.Measure
    telemetry: telemetry.Telemetry
    kept: Ints
    """The rows that are an episode's state."""
    steps: int
    samples_per_step: int


def build_stages(case: Case, action: str, layout: Layout) -> tuple[Stages, Outputs, RowPlan]:
    plan, (moving, watchers) = RowPlan(), governors.stepped(case)
    motion = motion_of(case, governors.longest_tick_s(case), moving)
    rotors = grid.build_grid(case, motion, case.plant.machine_of_generator[watchers], plan)
    acting = rotors.drive if case.fleet.is_linear else plan.state(len(case.units))
    sending = command.build_command(case, action, plan, acting)
    unknown = hidden.build_hidden(case, acting, plan)
    storage = batteries.build_batteries(case, acting, plan)
    turbines = governors.build_governors(case, rotors, acting, unknown.response, plan)
    outputs = build_outputs(case, rotors, turbines.signals, moving, acting)
    scoring = score.build_score(case, outputs, sending.sent, plan)
    parts = {"charge": storage.charge, "response": unknown.response, "delivery": unknown.delivery}
    reading = measure.build_measure(case, layout, outputs.sources, sending, scoring, parts, plan)
    stages = Stages(
        wind=wind.build_wind(case.farms, plan, rotors.kicks),
        command=sending,
        hidden=unknown,
        batteries=storage,
        governors=turbines,
        grid=rotors,
        score=scoring,
        measure=reading,
        telemetry=telemetry.build_telemetry(case, layout, reading.observation.result, plan),
        kept=np.array(plan.kept),
        steps=case.steps,
        samples_per_step=case.settings.time.samples_per_step,
    )
    return stages, outputs, plan


class Episodes(NamedTuple):
    """Each array but the generators holds rows for each tile, or for one that stands for all."""

    state: Floats
    wind_generators: Words
    meter_generators: Words
    replayed: Floats
    injection: Floats
    announced: Floats


class Hand(NamedTuple):
    """A thread's rows for the tile in hand, and the tiles that are its own."""

    rows: Floats
    first_tile: int
    last_tile: int


@compiled
def run(
    parcel: Parcel[Stages],
    work: Parcel[tuple[Hand, Episodes]],
    actions: Floats,
    first: int,
    last: int,
    observations: Floats32,
    reports: Floats,
) -> bool:
    """The samples from `first` up to `last`, unless an action is not finite."""
    if not _are_finite(actions.reshape(-1)):
        return False
    # Unpacked once: each read of a field would count a reference to every array in it.
    stages = parcel.content
    sending, unknown, storage = stages.command, stages.hidden, stages.batteries
    farms, turbines, rotors = stages.wind, stages.governors, stages.grid
    scoring, reading, meters = stages.score, stages.measure, stages.telemetry
    kept, steps, samples_per_step = stages.kept, stages.steps, stages.samples_per_step
    (rows, first_tile, last_tile), episodes = work.content
    sites, seen = rows[rotors.sites], rows[meters.seen]
    state, wind_generators, meter_generators, replayed, injection, announced = episodes
    for tile in range(first_tile, last_tile):
        script = min(tile, len(injection) - 1)  # one tile may stand for all
        _take_up(state[tile], kept, rows)
        for sample in range(first, last):
            step, within = divmod(sample, samples_per_step)
            if sample != START:
                if within == 0:
                    command.send(sending, rows, actions, tile)
                    score.begin_step(scoring, rows)
                command.deliver(sending, rows, within)
                hidden.fall_short(unknown, rows)
                batteries.exchange(storage, rows)
                wind.blow(farms, rows, wind_generators, replayed, tile, sample)
                copy(injection[script, step], sites)
                for tick in range(rotors.ticks):
                    grid.begin_tick(rotors, rows, tick)
                    governors.govern(turbines, rows)
                    grid.end_tick(rotors, rows)
            grid.show(rotors, rows)
            governors.settle(turbines, rows)
            score.read_outputs(scoring, rows)
            if sample != START:
                is_last = sample + 1 == steps * samples_per_step
                score.add_sample(scoring, rows, is_last)
                measure.add_sample(reading, rows)
        measure.tell(reading, rows, tile, reports)
        step, within = divmod(last, samples_per_step)
        if within == 0:
            forecast = announced[min(tile, len(announced) - 1)]
            measure.observe(reading, rows, forecast, step)
            telemetry.scan(meters, rows, meter_generators, tile, step)
            to_singles(seen, tile, observations)
        _put_away(rows, kept, state[tile])
    return True


@helper
def _are_finite(values: Floats) -> bool:
    result = True
    for index in range(len(values)):
        result &= abs(values[index]) < np.inf
    return result


@helper
def _take_up(state: Floats, kept: Ints, rows: Floats) -> None:
    for index in range(len(kept)):
        store(rows, kept[index], load(state, index))


@helper
def _put_away(rows: Floats, kept: Ints, state: Floats) -> None:
    for index in range(len(kept)):
        store(state, index, load(rows, kept[index]))
