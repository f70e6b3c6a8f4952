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
from itoagc_gym.simulation.script import Script, write_script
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
        case, stages = self.case, self._stages
        script = write_script(case, rngs, forecasts_mw)
        first_wind = self._wind.start(rngs, self._samples_done)
        self._state.fill(0.0)
        for rows, values in self._start(first_wind):
            self._tiling.write(self._state[:, self._plan.in_state(rows)], values)
        self._follow(script)
        self.step_index = self._samples_done = 0

        observation = np.empty(self._observation_shape, np.float32)
        self.report, no_action = np.empty_like(self.report), np.empty((0, 0))
        self._crew.clear(stages.grid.drive, stages.grid.sites, stages.score.cost)
        self._crew.run(self._episodes, no_action, START, 0, observation, self.report)
        self.wind_mw[:] += self.forecast_mw[:, 0]
        return observation

    def step(self, action: Floats, on_sample: Callable[[], None] | None = None) -> Floats32:
        """Apply actions of shape (envs, action_size), in float64 and C order, and observe."""
        if self.step_index >= self.steps:
            raise RuntimeError("No episode is running. Call reset() before the next step().")
        observation = np.empty(self._observation_shape, np.float32)
        report = np.empty(self.report.shape)
        first, samples = self.step_index * self._samples_per_step, self._samples_per_step
        stride = samples if on_sample is None else 1
        for sample in range(first, first + samples, stride):
            last = sample + stride
            if not self._crew.run(self._episodes, action, sample, last, observation, report):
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
        twin._follow(self._script.rewritten(self.case, rngs, self.step_index))
        return twin

    def _start(self, first_wind: Floats) -> list[tuple[slice, Floats]]:
        """The rows that do not start at zero, with their values."""
        grid, x = self._stages.grid, self.case.start_state[None]
        start = [(grid.wind, first_wind), (self._stages.wind.deviation, first_wind)]
        if self.case.settings.start.frequency_hz:
            start.append(grid.starting_from(x[:, self.case.plant.frequencies].repeat(self.envs, 0)))
        return start

    def _follow(self, script: Script) -> None:
        self._script, wind = script, self._wind
        injection, announced = map(self._tiling.tiled, (script.injection, script.announced))
        self._episodes = Episodes(self._state, wind.generators, wind.replayed, injection, announced)

    @property
    def is_over(self) -> bool:
        return self.step_index >= self.steps

    @property
    def objective(self) -> Floats:
        """The last step's part of the objective."""
        return self.report[:, self.columns.objective]

    @property
    def area_objective(self) -> Floats:
        """`objective` by area: each one's ACE and its own generators' control."""
        score = self._stages.score
        control = score.control_weight * self._read(score.sent) ** 2 @ self.case.areas.generators
        return np.asarray(self._read(score.area_objective) + control)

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
        return self._read(self._stages.score.sent) * BASE_MVA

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
        """What the outputs follow from. To keep it all would slow every step."""
        command, grid = self._stages.command, self._stages.grid
        rows = np.zeros((self.envs, self._plan.count))
        rows[:, self._plan.kept] = self._tiling.read(self._state)
        grid.show_in(rows)
        if self._samples_done:
            step, within = divmod(self._samples_done - 1, self._samples_per_step)
            sent = rows[:, command.sent].reshape(self.envs, -1, len(command.units))
            rows[:, command.acting] = sent[:, command.ages[within]]
            rows[:, grid.sites] = self._script.injection[:, step]
        return rows[:, self._outputs.sources]
