"""The one simulator: a batch of episodes that step together. Envs and evaluator all use it."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.case.observation import action_columns, observation_layout
from itoagc_gym.common.arrays import BASE_MVA, Bools, Floats, Floats32, consecutive
from itoagc_gym.common.compiled.decorators import fixed_to
from itoagc_gym.common.compiled.lanes import Tiling
from itoagc_gym.common.errors import InputError
from itoagc_gym.simulation import kernels
from itoagc_gym.simulation.governors import Governors
from itoagc_gym.simulation.rules import build_rules, empty_batch
from itoagc_gym.simulation.stream import WindStream

MAX_ENVS = 32_768


class Simulator:
    """After `reset` or `step`, the properties describe the latest sample, in arrays that later
    steps leave alone. `on_sample` may read them too, but must copy what it keeps."""

    def __init__(
        self, case: Case, envs: int, action: str = "generators", observation: str = "state"
    ) -> None:
        if not isinstance(envs, int | np.integer) or not 1 <= envs <= MAX_ENVS:
            raise InputError(f"A batch holds from 1 to {MAX_ENVS:,} envs, not {envs!r}.")
        self.case, self.envs, self.steps = case, int(envs), case.steps
        self.layout = observation_layout(case, observation)
        self.action_size = action_columns(case, action)[1]
        self.step_index = self.steps
        """Steps done in this episode. Until the first reset, no episode runs."""
        self._samples_per_step = case.settings.time.samples_per_step
        self._tiling = Tiling(self.envs)
        self._rules = build_rules(case, action, self.layout, self._tiling)
        self._batch = empty_batch(case, self._rules, self._tiling)
        self._governors = None if case.fleet.is_linear else Governors(case, envs)
        self._wind = WindStream(case.farms, self._tiling, self.steps * self._samples_per_step)
        _, self.ace_columns, self.wind_columns = consecutive(
            kernels.FIRST_ACE, len(case.areas), len(case.farms)
        )
        self._observation_shape = (self.envs, self.layout.size)
        self.report: Floats = np.zeros((self.envs, self.wind_columns.stop))
        """What info tells, a row for each episode; `kernels` names the first columns."""

    def reset(
        self, rngs: Sequence[np.random.Generator], forecasts_mw: Sequence[Any] | None = None
    ) -> Floats32:
        """Start an episode on each generator. Forecasts are one for all envs or one for each."""
        case, schedule = self.case, self.case.schedule
        if forecasts_mw is None:
            injection = schedule.injection[None]
        else:
            injection = np.array([schedule.with_forecast(forecast) for forecast in forecasts_mw])
        preview = schedule.preview(injection).reshape(len(injection), -1)
        if schedule.random_rate.any():
            injection = injection + schedule.random_steps(rngs)
        batch = self._batch = self._batch._replace(injection=injection, preview=preview)
        self._arrays = tuple(self._rules), tuple(batch)
        for array in (batch.state, batch.sent, batch.ledger, batch.violated):
            array.fill(0)
        if self._governors:
            self._governors.reset()
        self.step_index = self._sample = 0

        state = np.tile(case.start_state, (self.envs, 1))
        state[:, case.plant.wind] = self._wind.start(rngs)
        held = state @ case.modes.to_modal.T if case.modes else state
        self._tiling.write(batch.state[:, : held.shape[1]], held)
        return self._describe_start(state)

    def _describe_start(self, state: Floats) -> Floats32:
        """Nothing has acted yet, not even the forecast."""
        plant, parts = self.case.plant, self.layout.slices
        seen = np.zeros(self._observation_shape)
        seen[:, parts["frequency"]] = frequency = state @ plant.frequency[:, : plant.states].T
        seen[:, parts["ace"]] = ace = state @ plant.ace[:, : plant.states].T
        seen[:, parts["wind"]] = wind = state[:, plant.wind]
        seen[:, parts["forecast"]] = self._batch.preview[:, : self._rules.sizes[kernels.AHEAD]]
        if "frequencies" in parts:
            seen[:, parts["frequencies"]] = state[:, plant.frequencies]
        self.report = np.zeros_like(self.report)
        self.report[:, kernels.FREQUENCY] = frequency[:, 0]
        self.report[:, self.ace_columns] = ace * BASE_MVA
        self.report[:, self.wind_columns] = (self._sites[:, plant.wind] + wind) * BASE_MVA
        return (seen / self.layout.scale).astype(np.float32)

    def step(self, action: Floats, on_sample: Callable[[], None] | None = None) -> Floats32:
        """Apply actions of shape (envs, action_size), in float64 and C order, and observe."""
        if self.step_index >= self.steps:
            raise RuntimeError("No episode is running. Call reset() before the next step().")
        observation = np.empty(self._observation_shape, np.float32)
        report = np.empty(self.report.shape)
        advance = self._linear_sample if self._governors is None else self._nonlinear_sample
        first = self.step_index * self._samples_per_step
        for sample in range(first, first + self._samples_per_step):
            kicks = self._wind.block_of(sample)
            if not advance(self._arrays, action, kicks, sample, observation, report):
                raise InputError("The action holds NaN or infinity. Give numbers from -1 to 1.")
            self.report, self._sample = report, sample
            if on_sample is not None:
                on_sample()
        self.step_index += 1
        return observation

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_linear_sample"}

    @cached_property
    def _linear_sample(self) -> Callable[..., bool]:
        action, kicks = np.empty((1, 1)), self._tiling.zeros(1, 1)
        observation = np.empty((1, 1), np.float32)
        return fixed_to(
            kernels.linear_sample, self._arrays, action, kicks, 0, observation, self.report
        )

    def _nonlinear_sample(
        self,
        arrays: kernels.Arrays,
        action: Floats,
        kicks: Floats,
        sample: int,
        observation: Floats32,
        report: Floats,
    ) -> bool:
        assert self._governors is not None
        if not kernels.begin_sample(arrays, action, sample, report):
            return False
        self._sample, kicks = sample, self._wind.kicks_of(sample)
        after = self._governors.advance(self._state, self._acting, self._sites, kicks)
        self._tiling.write(self._batch.state, np.hstack(after))
        kernels.end_sample(arrays, sample, observation, report)
        return True

    @property
    def is_over(self) -> bool:
        return self.step_index >= self.steps

    @property
    def objective(self) -> Floats:
        """The last step's part of the objective."""
        return self.report[:, kernels.OBJECTIVE]

    @property
    def area_objective(self) -> Floats:
        """`objective` by area: each one's ACE and its own generators' control."""
        settings, areas = self.case.settings, self.case.areas
        weight = settings.objective.control * settings.time.step_s
        control = weight * self._sent(0) ** 2 @ areas.generators
        return np.asarray(self._batch.ledger[:, : len(areas)] + control)

    @property
    def violated(self) -> Bools:
        """(envs, 3): which kinds of limit the last step broke."""
        return self._batch.violated.copy()

    @property
    def cost(self) -> Floats:
        return self.report[:, kernels.COST]

    @property
    def clipped(self) -> Bools:
        return self.report[:, kernels.CLIPPED] > 0

    @property
    def frequency_hz(self) -> Floats:
        return self.report[:, kernels.FREQUENCY]

    @property
    def ace_mw(self) -> Floats:
        return self.report[:, self.ace_columns]

    @property
    def wind_mw(self) -> Floats:
        """Each farm's output, forecast included."""
        return self.report[:, self.wind_columns]

    @property
    def forecast_mw(self) -> Floats:
        """Each farm's forecast over the whole episode: (envs or 1, steps, farms)."""
        return self._batch.injection[:, : self.steps, : len(self.case.farms)] * BASE_MVA

    @property
    def setpoint_mw(self) -> Floats:
        """As last sent, whatever the delay."""
        return self._sent(0) * BASE_MVA

    @property
    def generation_mw(self) -> Floats:
        if self._governors is None:
            return self._output_mw(self.case.plant.generation)
        return self._tiling.read(self._batch.state[:, self.case.plant.states :]) * BASE_MVA

    @property
    def flow_mw(self) -> Floats:
        return self._output_mw(self.case.plant.flow)

    def _output_mw(self, matrix: Floats) -> Floats:
        sites = np.broadcast_to(self._sites, (self.envs, self._sites.shape[1]))
        return np.asarray(np.hstack([self._state, self._acting, sites]) @ matrix.T * BASE_MVA)

    @property
    def _state(self) -> Floats:
        modes, held = self.case.modes, self._tiling.read(self._batch.state)
        return modes.to_plant(held) if modes else held[:, : self.case.plant.states]

    @property
    def _acting(self) -> Floats:
        within = self._sample % self._samples_per_step
        return self._sent(self._rules.sizes[kernels.FIRST_AGE + within])

    @property
    def _sites(self) -> Floats:
        return self._batch.injection[:, self._sample // self._samples_per_step]

    def _sent(self, age: int) -> Floats:
        return self._tiling.read(self._batch.sent[:, age])
