"""The one simulator: a batch of episodes that step together. Envs and evaluator all use it."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from itoagc_gym import kernels
from itoagc_gym.arrays import BASE_MVA, Bools, Floats, Floats32
from itoagc_gym.case.case import Case
from itoagc_gym.compiled import fixed_to
from itoagc_gym.errors import InputError
from itoagc_gym.governors import Governors
from itoagc_gym.observation import action_columns, observation_layout
from itoagc_gym.plant import consecutive
from itoagc_gym.rules import build_rules, empty_batch, reading
from itoagc_gym.wind.stream import WindStream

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
        self._rules, self._reading = build_rules(case, action, self.layout), reading(case).T
        self._batch = empty_batch(case, self._rules, envs)
        self._governors = None if case.fleet.is_linear else Governors(case, envs)
        self._wind = WindStream(case.farms, envs, self.steps * self._samples_per_step)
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
        for array in (batch.sent, batch.ledger, batch.violated):
            array.fill(0)
        if self._governors:
            self._governors.reset()
        self.step_index = self._sample = 0

        states, farms = case.plant.states, len(case.farms)
        batch.outputs[:, :states] = case.start_state
        batch.outputs[:, :farms] = wind = self._wind.start(rngs)
        read = batch.outputs[:, :states] @ self._reading[:states]  # no forecast has acted yet
        batch.outputs[:, states : states + read.shape[1]] = read
        self.report = np.zeros_like(self.report)
        self.report[:, kernels.FREQUENCY] = read[:, 0]
        self.report[:, self.ace_columns] = read[:, 1:] * BASE_MVA
        self.report[:, self.wind_columns] = (injection[:, 0, :farms] + wind) * BASE_MVA
        observation = np.empty(self._observation_shape, np.float32)
        kernels.observe_start(self._arrays, observation)
        return observation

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
        action, kicks = np.empty((1, 1)), np.empty((1, 1, 1))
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
        if not kernels.begin_sample(arrays, action, kicks, sample, report):
            return False
        batch = self._batch
        sizes = (
            kicks.shape[2],
            len(self.case.fleet),
            batch.injection.shape[2],
            self.case.plant.states,
        )
        kick, setpoint, sites, state = (batch.inputs[:, part] for part in consecutive(*sizes))
        state, generation = self._governors.advance(state, setpoint, sites, kick)
        outputs = np.hstack([state, np.hstack([state, sites]) @ self._reading, generation])
        batch.outputs[:, : outputs.shape[1]] = outputs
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
        control = weight * self._batch.sent[:, 0] ** 2 @ areas.generators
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
        return self._batch.sent[:, 0] * BASE_MVA

    @property
    def generation_mw(self) -> Floats:
        return self._batch.generation * BASE_MVA

    @property
    def flow_mw(self) -> Floats:
        plant, batch = self.case.plant, self._batch
        sites = batch.injection[:, self._sample // self._samples_per_step]
        by_state = batch.outputs[:, : plant.states] @ plant.flow[:, : plant.states].T
        return np.asarray((by_state + sites @ plant.flow[:, plant.sites].T) * BASE_MVA)
