"""The one simulator: a batch of episodes that step together. Envs and evaluator all use it."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from itoagc_gym.case.actions import action_columns
from itoagc_gym.case.case import Case
from itoagc_gym.case.observation import observation_layout
from itoagc_gym.common.arrays import BASE_MVA, Bools, Floats, Floats32
from itoagc_gym.common.compiled.tiling import Tiling
from itoagc_gym.common.errors import InputError
from itoagc_gym.simulation.crew import Crew
from itoagc_gym.simulation.measure import report_columns
from itoagc_gym.simulation.sample import START, Episodes, build_stages
from itoagc_gym.simulation.script import Script, Trip, write_script
from itoagc_gym.simulation.seeds import Streams
from itoagc_gym.simulation.start import meter_generators, starting_rows
from itoagc_gym.simulation.stream import WindStream

MAX_ENVS = 32_768

Generators = Sequence[np.random.Generator]


class Simulator:
    """After `reset` or `step`, the properties describe the latest sample, in arrays that later
    steps leave alone. `on_sample` may read them too, but must copy what it keeps."""

    def __init__(
        self,
        case: Case,
        envs: int,
        action: str = "generators",
        observation: str = "state",
        threads: int = 1,
    ) -> None:
        if not isinstance(envs, int | np.integer) or not 1 <= envs <= MAX_ENVS:
            raise InputError(f"A batch holds from 1 to {MAX_ENVS:,} envs, not {envs!r}.")
        self.case, self.envs, self.steps = case, int(envs), case.steps
        self.layout = observation_layout(case, observation)
        self.action_size = action_columns(case, action)[1]
        self.step_index = self.steps
        """Steps done in this episode. Until the first reset, no episode runs."""
        self._samples_per_step = case.settings.time.samples_per_step
        self._samples_done = 0
        self._tiling = Tiling(self.envs)
        self._stages, self._outputs, self._plan = build_stages(case, action, self.layout)
        self._crew = Crew(self._stages, self._plan.count, self._tiling, threads)
        self._wind = WindStream(case.farms, self._tiling, self.steps * self._samples_per_step)
        self._state = self._tiling.zeros(len(self._plan.kept))
        self._observation_shape = (self.envs, self.layout.size)
        self.columns = report_columns(case)
        self.report: Floats = np.zeros((self.envs, self.columns.wind_mw.stop))
        """What info tells, a row for each episode."""

    def reset(self, rngs: Generators, forecasts_mw: Sequence[Any] | None = None) -> Floats32:
        """Start an episode on each generator, which nothing else may draw from. One that was given
        last time goes on to its next episode. Forecasts are one for all envs or one for each."""
        streams = [Streams(rng) for rng in rngs]
        script = write_script(self.case.schedule, streams, forecasts_mw)
        first_wind = self._wind.start(rngs, self._samples_done)
        self._state.fill(0.0)
        for rows, values in starting_rows(self.case, self._stages, first_wind, streams):
            self._tiling.write(self._state[:, self._plan.in_state(rows)], values)
        self._follow(script, streams)
        self.step_index = self._samples_done = 0

        observation = np.empty(self._observation_shape, np.float32)
        self.report, no_action = np.empty_like(self.report), np.empty((0, 0))
        self._crew.run(no_action, START, 0, observation, self.report)
        self.wind_mw[:] += script.injection[:, 0, : len(self.case.farms)] * BASE_MVA
        return observation

    def step(self, action: Floats, on_sample: Callable[[], None] | None = None) -> Floats32:
        """Apply actions of shape (envs, action_size), in float64 and C order, and observe."""
        if self.step_index >= self.steps:
            raise RuntimeError("No episode is running. Call reset() before the next step().")
        observation = np.empty(self._observation_shape, np.float32)
        report = np.empty(self.report.shape)
        end = (self.step_index + 1) * self._samples_per_step
        while self._samples_done < end:
            last = end if on_sample is None else self._samples_done + 1
            if not self._crew.run(action, self._samples_done, last, observation, report):
                raise InputError("The action holds NaN or infinity. Give numbers from -1 to 1.")
            self.report, self._samples_done = report, last
            if on_sample is not None:
                on_sample()
        self.step_index += 1
        return observation

    def fork(self, rngs: Generators) -> Self:
        """The same present, with all that is still to come drawn from these generators."""
        if self.step_index >= self.steps:
            raise RuntimeError("No episode is running. Call reset() before fork().")
        twin = copy.copy(self)
        twin._crew, twin._wind = self._crew.another(), copy.copy(self._wind)
        twin._state, twin.report = self._state.copy(), self.report.copy()
        twin._wind.start(rngs)
        streams = [Streams(rng) for rng in rngs]
        twin._follow(self._script.rewritten(streams, self.step_index), streams)
        return twin

    def _follow(self, script: Script, streams: Sequence[Streams]) -> None:
        self._script = script
        episodes = Episodes(
            state=self._state,
            wind_generators=self._wind.generators,
            meter_generators=meter_generators(self._stages, streams),
            replayed=self._wind.replayed,
            injection=self._tiling.tiled(script.injection),
            announced=self._tiling.tiled(script.announced),
        )
        self._crew.take(episodes)

    @property
    def is_over(self) -> bool:
        return self.step_index >= self.steps

    @property
    def objective(self) -> Floats:
        """The last step's part of the objective."""
        return self.report[:, self.columns.objective]

    @property
    def area_objective(self) -> Floats:
        """`objective` by area: each one's ACE and its own units' control."""
        score, units = self._stages.score, self.case.units
        sent = self._read(score.sent).reshape(self.envs, -1, len(units))
        control = score.control_weight * sent[:, 0] ** 2
        if units.move.any():
            control += units.move * (sent[:, 0] - sent[:, 1]) ** 2
        return np.asarray(self._read(score.area_objective) + control @ units.by_area)

    @property
    def loading(self) -> Floats:
        """(envs, 3): the last step's worst frequency, generator and line, as shares of limits."""
        return self.report[:, self.columns.loading]

    @property
    def violated(self) -> Bools:
        """(envs, 3): which kinds of limit the last step broke."""
        return self.loading > 1

    @property
    def cost(self) -> Floats:
        return self.report[:, self.columns.cost]

    @property
    def clipped(self) -> Bools:
        return self.report[:, self.columns.clipped] > 0

    @property
    def frequency_hz(self) -> Floats:
        return self.report[:, self.columns.frequency_hz]

    @property
    def ace_mw(self) -> Floats:
        return self.report[:, self.columns.ace_mw]

    @property
    def wind_mw(self) -> Floats:
        """Each farm's output, forecast included."""
        return self.report[:, self.columns.wind_mw]

    @property
    def forecast_mw(self) -> Floats:
        """Each farm's forecast over the whole episode: (envs or 1, steps, farms)."""
        return self._script.injection[:, : self.steps, : len(self.case.farms)] * BASE_MVA

    @property
    def setpoint_mw(self) -> Floats:
        """As last sent, whatever the delay."""
        return self._read(self._stages.command.latest) * BASE_MVA

    @property
    def battery_mw(self) -> Floats:
        """Positive while a battery discharges."""
        return self._read(self._stages.batteries.power) * BASE_MVA

    @property
    def charge(self) -> Floats:
        """As a share of each battery's energy."""
        return self._read(self._stages.batteries.charge).copy()

    @property
    def trips(self) -> Trip:
        """Each episode's trip, whether or not it has come yet."""
        return self._script.trips_in_units(self.envs)

    @property
    def area_frequency_hz(self) -> Floats:
        return self._sources() @ self._outputs.area_frequency.T

    @property
    def generation_mw(self) -> Floats:
        return self._sources() @ self._outputs.generation.T * BASE_MVA

    @property
    def flow_mw(self) -> Floats:
        return self._sources() @ self._outputs.flow.T * BASE_MVA

    def _read(self, rows: slice) -> Floats:
        return self._tiling.read(self._state[:, self._plan.in_state(rows)])

    def _sources(self) -> Floats:
        """What the outputs follow from."""
        rows = np.zeros((self.envs, self._plan.count))
        rows[:, self._plan.kept] = self._tiling.read(self._state)
        self._stages.grid.show_in(rows)
        return rows[:, self._outputs.sources]
