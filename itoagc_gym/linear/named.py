"""The linear model as users get it: with a name and a unit for each row and column."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from itoagc_gym.case.case import Case
from itoagc_gym.case.loading import CaseSource, load_case
from itoagc_gym.case.observation import Layout, observation_layout
from itoagc_gym.case.plant import Plant
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.common.errors import InputError, suggest
from itoagc_gym.linear.assessment import law_on
from itoagc_gym.linear.equivalent import plant_under
from itoagc_gym.linear.feedback import STATE_PARTS, state_columns
from itoagc_gym.linear.model import StepModel, step_model
from itoagc_gym.linear.noise import Noise, case_noise

_UNITS = {"frequency": "Hz", "frequencies": "Hz", "angles": "rad"}


class Signals:
    """The entries of a vector, such as "ace[r1]". Power's unit, "pu", is 100 MW.

    `signals["ace"]` gives a whole group's positions, and `signals["ace[r1]"]` one entry's, at
    each sample of the step. Where there are several, `signals["ace[r1, 2 s]"]` picks one.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self.names = tuple(names)
        self._groups = [name.partition("[")[0] for name in self.names]
        self._entries = [re.sub(r", [\d.e+-]+ s\]$", "]", name) for name in self.names]
        self.units = tuple(_UNITS.get(group, "pu") for group in self._groups)

    def __getitem__(self, name: str) -> Ints:
        keys = zip(self.names, self._entries, self._groups, strict=True)
        found = np.flatnonzero([name in own for own in keys])
        if not len(found):
            known = dict.fromkeys(self._entries if "[" in str(name) else self._groups)
            raise InputError(f"There is no signal {name!r}. {suggest(str(name), known)}")
        return found

    def __contains__(self, name: object) -> bool:
        return name in (*self.names, *self._entries, *self._groups)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        groups = dict(zip(self._groups, self.units, strict=True)).items()
        return ", ".join(f"{name} ({self._groups.count(name)}, {unit})" for name, unit in groups)


class LinearModel(StepModel):
    """One step of a case: s⁺ = F s + G u + E e, y = C s + D u + H e. Make one with `linear_model`.

    `states`, `inputs`, `drives` and `outputs` name s, u, e and y. A step's objective is
    `weights(last_step=...) @ y²`, and `limits()` bounds y.
    """

    @classmethod
    def of(cls, case: Case, plant: Plant | None = None) -> "LinearModel":
        return cls(**vars(step_model(case, plant)))

    @cached_property
    def states(self) -> Signals:
        plant, generators = self.plant, self._generators
        first_on = np.unique(plant.machine_of_generator, return_index=True)[1]
        machines = [generators[generator] for generator in first_on]
        ages = range(1, self.case.queue_length + 1)
        entries = {
            "wind": self._farms,
            "angles": machines[1:],
            "frequencies": machines,
            "lags": self._lags,
            "queue": [f"{name}, step -{age}" for age in ages for name in self._units],
            "load": self._sites[self.known :],
        }
        return _signals({part: entries[part] for part in STATE_PARTS})

    @cached_property
    def inputs(self) -> Signals:
        return _signals({"setpoint": self._units})

    @cached_property
    def drives(self) -> Signals:
        time, farms = self.case.settings.time, self.case.farms
        substeps = range(1, time.samples_per_step * farms.substeps_per_sample + 1)
        entries = {
            "announced": self._sites[: self.known],
            "load_step": self._sites[self.known :],
            "kick": [f"{farm}, sub-step {index}" for index in substeps for farm in self._farms],
        }
        return _signals(entries)

    @cached_property
    def outputs(self) -> Signals:
        case, time = self.case, self.case.settings.time
        entries = {
            "frequency": ["system"],
            "generation": self._generators,
            "flow": list(map(case.network.line_name, range(len(case.network.line_from)))),
            "setpoint": self._units,
            "move": self._units,
            "ace": list(case.areas.names),
            "wind": self._farms,
        }
        names = np.empty(len(self.C), object)
        for key, rows in self.rows.items():
            group = key.rpartition("_")[0]
            for sample, own in enumerate(rows, 1):
                when = f", {sample * time.sample_interval_s:g} s" * (len(rows) > 1)
                names[own] = [f"{group}[{entry}{when}]" for entry in entries[group]]
        return Signals(names)

    @property
    def charging(self) -> Floats:
        """(batteries, inputs): but for losses, each battery's charge⁺ = charge + charging @ u."""
        return self.case.units.charging.copy()

    @property
    def approximations(self) -> tuple[str, ...]:
        """Where the simulator departs from these matrices, for set-points within their range."""
        case, hidden = self.case, self.case.settings.hidden
        has_ramps, has_batteries = case.units.is_ramped.any(), len(case.units.batteries)
        is_nonlinear = not replace(case.fleet, has_hidden_response=False).is_linear
        found = {
            "a governor's dead band, stops and ramp limit are each at most a gain": is_nonlinear,
            "a set-point's ramp is only a limit on the output 'move'": has_ramps,
            "a battery is never empty or full": has_batteries,
            "a hidden parameter has the mean of its range": hidden.response or hidden.delivery,
            "`announced` is the mean of the forecasts that episodes draw": case.schedule.knot_std,
        }
        return tuple(text for text, applies in found.items() if applies)

    def state(self, observations: ArrayLike) -> Floats:
        """s, from one "state" observation or from each of a batch."""
        given, size = np.asarray(observations), self._layout.size
        if given.shape[-1:] != (size,):
            raise InputError(
                f'The state is in observations of {size} numbers (observation="state"), not of '
                f"shape {given.shape}. To do without them, put the policy in Estimated()."
            )
        return np.asarray(given.take(self._columns, axis=-1) * self._layout.scale[self._columns])

    def action(self, setpoints: ArrayLike) -> Floats:
        """The action that sends u."""
        given, reserve = np.asarray(setpoints, np.float64), self.case.bounds.reserve
        if given.shape[-1:] != reserve.shape:
            raise InputError(
                f"u has {len(reserve)} set-points, one for each of the model's inputs. Give one u "
                f"or a row for each of a batch, not shape {given.shape}."
            )
        return given / reserve

    def covariance(self, step: int) -> Floats:
        """Of e at this step, given only the episode's start. Steps are uncorrelated."""
        if not 0 <= step < self.case.steps:
            raise InputError(f"The case has steps from 0 to {self.case.steps - 1}, not {step!r}.")
        of_noise = self._noise.times(step, np.eye(self.E.shape[1] - self.known))
        return np.pad(of_noise, (self.known, 0))

    def preview_change(self, observations: Floats, step: int) -> Floats:
        """(batch, the preview's entries): the observed forecast less the case's."""
        part = self._layout.slices["forecast"]
        expected = self._preview[step + self.case.schedule.ahead].ravel()
        change = np.atleast_2d(observations)[:, part] * self._layout.scale[part] - expected
        change[np.abs(change) <= 1e-6 * np.abs(expected)] = 0.0  # float32's rounding
        return change

    def by_farm(self, change: Floats, steps: int) -> Floats:
        """(steps, batch, farms) from `preview_change`, in straight lines between its points.

        Beyond the last point a drawn forecast stays where it is, and any other is the case's.
        """
        schedule, farms = self.case.schedule, self.case.farms
        beyond = None if schedule.knot_std else 0.0
        points = np.eye(len(schedule.ahead))
        lines = [np.interp(np.arange(steps), schedule.ahead, each, right=beyond) for each in points]
        # A change in an area's forecast is shared among its farms by their ratings.
        ratings = schedule.site_area[: len(farms)].T * farms.rating
        shares = ratings / np.maximum(ratings.sum(axis=1, keepdims=True), 1e-300)
        at_points = change.reshape(len(change), len(points), -1) @ shares
        return np.asarray(np.tensordot(lines, at_points, (0, 1)))

    def forecast_change(self, observations: Floats, step: int, steps: int) -> Floats | None:
        """(steps, batch, farms): the observed forecast less the case's, or None if they agree."""
        change = self.preview_change(observations, step)
        return self.by_farm(change, steps) if change.any() else None

    def __repr__(self) -> str:
        parts = ("states", "inputs", "drives", "outputs")
        lines = [f"\n  {part}: {getattr(self, part)}" for part in parts]
        lines += [f"\n  approximate: {text}" for text in self.approximations]
        return f"<LinearModel of {self.case.name!r}{''.join(lines)}>"

    @cached_property
    def _layout(self) -> Layout:
        return observation_layout(self.case, "state")

    @cached_property
    def _noise(self) -> Noise:
        return case_noise(self.case)

    @cached_property
    def _columns(self) -> Ints:
        return state_columns(self._layout)

    @cached_property
    def _preview(self) -> Floats:
        return self.case.schedule.preview(self.case.schedule.injection)

    @property
    def _generators(self) -> list[str]:
        buses, first = self.case.network.generator_bus, len(self.case.fleet)
        first -= len(self.case.units.batteries)
        kinds = (("generator", buses[:first]), ("battery", buses[first:]))
        return [f"{kind} {n} at bus {bus}" for kind, own in kinds for n, bus in enumerate(own, 1)]

    @property
    def _units(self) -> list[str]:
        generators = self._generators
        return [generators[index] for index in self.case.units.generator]

    @property
    def _lags(self) -> list[str]:
        plant, generators = self.plant, self._generators
        kinds = ["valve"] * (plant.valves.stop - plant.valves.start)
        kinds += ["turbine"] * (plant.turbines.stop - plant.turbines.start)
        owners = plant.generator_of_lag[len(kinds) :].tolist()
        kinds += [f"block {index - owners.index(own) + 1}" for index, own in enumerate(owners)]
        pairs = zip(plant.generator_of_lag, kinds, strict=True)
        return [f"{generators[generator]}, {kind}" for generator, kind in pairs]

    @property
    def _farms(self) -> list[str]:
        return [f"farm {number} at bus {bus}" for number, bus in enumerate(self.case.farms.bus, 1)]

    @property
    def _sites(self) -> list[str]:
        farms = self._farms
        return farms + [f"bus {bus}" for bus in self.case.schedule.site_bus[len(farms) :]]


def linear_model(case: CaseSource, policy: Any = None) -> LinearModel:
    """The matrices of one step of a case.

    Dead bands, stops and ramp limits are left out, unless a linear policy is given. Then each has
    its equivalent gain at the spread that this policy leaves.
    """
    case = load_case(case)
    return LinearModel.of(case, None if policy is None else plant_under(case, law_on(case, policy)))


def _signals(entries: Mapping[str, list[str]]) -> Signals:
    return Signals(f"{group}[{entry}]" for group, own in entries.items() for entry in own)
