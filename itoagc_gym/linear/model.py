"""One step of a case's linear part: the form on which every model-based controller is built.

    s⁺ = F s + G u + E e        y = C s + D u + H e

The state s is [wind, angles, frequencies, lags, queue, load], as in the observation. The drive e
is [announced power at each site, unannounced load steps, the wind's kicks]. The outputs y are
those of each sample of the step in turn, and the objective is a weighted sum of their squares.
A hidden parameter has the mean of its range.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.case.plant import Plant, discretise
from itoagc_gym.common.arrays import BASE_MVA, Floats, Ints, consecutive

_LIMITED = ("frequency_hz", "generation_mw", "flow_mw")


@dataclass(frozen=True, eq=False)
class StepModel:
    case: Case
    plant: Plant
    """The case's own, or one with equivalent gains in place of its dead bands and limits."""
    F: Floats
    G: Floats
    E: Floats
    C: Floats
    D: Floats
    H: Floats
    start: Floats
    rows: dict[str, Ints]
    """Where each output is in y, as (samples, entries). Values are per unit, despite the names."""

    @property
    def known(self) -> int:
        """The drive's first columns are announced; the others are noise."""
        return self.case.schedule.known

    @property
    def announced(self) -> Floats:
        return self.case.schedule.injection[: self.case.steps, : self.known]

    @property
    def mean_drive(self) -> Floats:
        """`announced`, and the load steps that the case fixes but does not announce."""
        load = -self.case.schedule.injection[: self.case.steps, self.known :]
        return np.hstack([self.announced, np.diff(load, axis=0, prepend=0.0)])

    def weights(self, *, last_step: bool) -> Floats:
        settings, result = self.case.settings, np.zeros(len(self.C))
        result[self.rows["ace_mw"]] = settings.objective.ace * settings.time.sample_interval_s
        result[self.rows["ace_mw"][-1]] += settings.objective.terminal_ace * last_step
        result[self.rows["setpoint_mw"][-1]] = settings.objective.control * settings.time.step_s
        if "move_mw" in self.rows:
            result[self.rows["move_mw"][-1]] = self.case.units.move
        return result

    def limits(self) -> Floats:
        """(2, rows): each output's lower and upper limit, the action's range among them."""
        bounds, result = self.case.bounds, np.full((len(self.C), 2), [-np.inf, np.inf])
        result[np.hstack([self.rows[name] for name in _LIMITED])] = bounds.stacked
        result[self.rows["setpoint_mw"][-1]] = np.outer(bounds.reserve, [-1.0, 1.0])
        if "move_mw" in self.rows:
            result[self.rows["move_mw"][-1]] = np.outer(self.case.units.ramp, [-1.0, 1.0])
        return np.ascontiguousarray(result.T)

    def describe_limit(self, step: int, row: int, sign: float) -> str:
        """A limit in a user's words; `sign` is +1 for the upper and −1 for the lower."""
        name = next(name for name, rows in self.rows.items() if row in rows)
        sample, entry = np.argwhere(self.rows[name] == row)[0]
        network, time = self.case.network, self.case.settings.time
        limit = self.limits()[int(sign > 0), row]
        if name == "frequency_hz":
            what = f"frequency limit of {limit:g} Hz"
        elif name == "flow_mw":
            what = f"limit of {limit * BASE_MVA:g} MW on {network.line_name(entry)}"
        elif name == "generation_mw":
            what = f"limit of {limit * BASE_MVA:g} MW on {network.generator_name(entry)}"
        else:
            kind = "set-point limit" if name == "setpoint_mw" else "limit on a step's move"
            what = f"{kind} of {limit * BASE_MVA:g} MW on {self.case.units.names[entry]}"
        time_s = step * time.step_s + (sample + 1) * time.sample_interval_s
        return f"the {'upper' if sign > 0 else 'lower'} {what} at t = {time_s:g} s"

    def with_states(self, F: Floats, G: Floats, E: Floats, start: Floats) -> "StepModel":
        """The model with more states, which feed no output. `E` may add columns to the drive."""
        states, columns = len(F), E.shape[1] - self.E.shape[1]
        return StepModel(
            self.case,
            self.plant,
            F=np.vstack([np.pad(self.F, ((0, 0), (0, states))), F]),
            G=np.vstack([self.G, G]),
            E=np.vstack([np.pad(self.E, ((0, 0), (0, columns))), E]),
            C=np.pad(self.C, ((0, 0), (0, states))),
            D=self.D,
            H=np.pad(self.H, ((0, 0), (0, columns))),
            start=np.append(self.start, start),
            rows=self.rows,
        )


def plant_with(case: Case, gains: Floats | None = None) -> Plant:
    """With gains (3, generators) for the dead bands, the stops and the ramp limits."""
    response = case.settings.hidden.response
    if gains is None and response is None:
        return case.plant
    dead_band, stops, ramp = np.ones((3, len(case.fleet))) if gains is None else gains
    return case.plant.with_gains(dead_band * np.mean(response or 1.0), stops, ramp)


def step_model(
    case: Case, plant: Plant | None = None, more_outputs: Mapping[str, Floats] | None = None
) -> StepModel:
    """`more_outputs` are matrices on [x, u, p], as the plant's own are."""
    plant, schedule, units = plant or plant_with(case), case.schedule, len(case.units)
    held, kicked = case.sample_matrices if plant is case.plant else discretise(plant, case.farms)
    ages, loads = case.setpoint_ages, schedule.unannounced
    x, queue, load, u, known, jumps, *kicks = consecutive(
        *(plant.states, case.queue_length * units, loads),
        *(units, schedule.known, loads),
        *[kicked.shape[1]] * len(ages),
    )

    def pick(part: slice) -> Floats:
        """The matrix that reads this part of [s, u, e]."""
        return np.eye(part.stop - part.start, kicks[-1].stop, part.start)

    sent = np.vstack([pick(u), pick(queue)])
    load_now = pick(load) + pick(jumps)
    sites = np.vstack([pick(known), -load_now])
    delivery = np.ones((units, 1))
    delivery[: case.units.battery_entries.start] = np.mean(case.settings.hidden.delivery or 1.0)
    moves = {"move_mw": sent[:units] - sent[units : 2 * units]} if case.units.moves_matter else {}
    state, samples = pick(x), []
    for age, kick in zip(ages, kicks, strict=True):
        inputs = np.vstack([delivery * sent[age * units : (age + 1) * units], sites])
        state = held @ np.vstack([state, inputs])
        state[:, kick] += kicked
        whole = np.vstack([state, inputs])
        outputs = {
            "frequency_hz": plant.frequency @ whole,
            "generation_mw": plant.generation @ whole,
            "flow_mw": plant.flow @ whole,
            "setpoint_mw": sent[:units],
            **moves,
            "ace_mw": plant.ace @ whole,
            "wind_mw": state[plant.wind] + sites[: schedule.farms],
            **{name: matrix @ whole for name, matrix in (more_outputs or {}).items()},
        }
        samples.append(np.vstack(list(outputs.values())))

    after, y = np.vstack([state, sent[: queue.stop - queue.start], load_now]), np.vstack(samples)
    index = np.arange(len(y)).reshape(len(ages), -1)
    parts = consecutive(*map(len, outputs.values()))
    F, G, E = map(np.ascontiguousarray, np.hsplit(after, [u.start, u.stop]))
    C, D, H = map(np.ascontiguousarray, np.hsplit(y, [u.start, u.stop]))
    start = np.append(case.start_state, np.zeros(load.stop - x.stop))
    rows = {name: index[:, part] for name, part in zip(outputs, parts, strict=True)}
    return StepModel(case, plant, F, G, E, C, D, H, start, rows)
