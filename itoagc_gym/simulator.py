"""The one simulator: a batch of episodes that step together. Envs and evaluator all use it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from itoagc_gym import kernels
from itoagc_gym.arrays import BASE_MVA, Bools, Floats, Floats32
from itoagc_gym.case.case import Case
from itoagc_gym.errors import InputError
from itoagc_gym.governors import Governors
from itoagc_gym.limits import KINDS, TOLERANCE
from itoagc_gym.observation import action_columns, observation_layout
from itoagc_gym.plant import consecutive
from itoagc_gym.schedule import PREVIEW_STEPS
from itoagc_gym.wind.farms import WindStream

MAX_ENVS = 32_768


class Simulator:
    """After `reset` or `step`, the attributes and properties describe the latest sample.

    Each episode is a row [kicks | u | p | x | Pm | Δf, ACE], with Pm only under nonlinear
    governors. One product takes the left of a row to the right of the next sample's row.
    """

    def __init__(
        self, case: Case, envs: int, action: str = "generators", observation: str = "state"
    ) -> None:
        if not isinstance(envs, int | np.integer) or not 1 <= envs <= MAX_ENVS:
            raise InputError(f"A batch holds from 1 to {MAX_ENVS:,} envs, not {envs!r}.")
        self.case, self.envs, self.steps = case, int(envs), case.steps
        self.layout = observation_layout(case, observation)
        self._column, self.action_size = action_columns(case, action)
        self._governors = None if case.fleet.is_linear else Governors(case, envs)
        self._lay_out_rows()
        self._lay_out_scores()

        generators = len(case.fleet)
        self._reserve, self._ages, self._gain = (
            case.bounds.reserve,
            case.setpoint_ages,
            1 / self.layout.scale,
        )
        self._sent = [np.zeros((envs, generators)) for _ in range(case.queue_length + 1)]
        self._generation = np.zeros((envs, generators))
        self._flow = np.zeros((envs, len(case.network.line_from)))
        self._ledger = np.zeros((envs, 1 + 2 * len(case.areas)))
        self.violated: Bools = np.zeros((envs, len(KINDS)), bool)
        """Which kinds of limit the last step broke."""
        self.clipped: Bools = np.zeros(envs, bool)
        self.step_index = self.steps
        """Steps done in this episode. Until the first reset, no episode runs."""

    def _lay_out_rows(self) -> None:
        case, plant = self.case, self.case.plant
        held, kicked = case.sample_matrices
        generators, sites = len(case.fleet), len(case.schedule.site_bus)
        sizes = (kicked.shape[1], generators, sites, plant.states)
        parts = consecutive(*sizes, generators if self._governors else 0, 1 + len(case.areas))
        self._kick_part, self._u, self._p, self._x, self._pm, self._y = parts
        self._now, self._then = (np.zeros((self.envs, self._y.stop)) for _ in range(2))

        def on_row(matrix: Floats) -> Floats:
            """From the plant's order [x, u, p] to the row's [u, p, x]."""
            return np.roll(matrix, -plant.states, axis=1)

        outputs = np.vstack([plant.frequency, plant.ace])
        self._outputs = np.ascontiguousarray(on_row(outputs)[:, generators:].T)
        state = np.hstack([kicked, on_row(held)])
        after = np.vstack([np.eye(self._x.stop)[self._p], state])
        self._transition = np.ascontiguousarray(np.vstack([state, self._outputs.T @ after]).T)
        # Flows need only the sites, the wind and the angles, which lie side by side.
        self._flow_part = slice(self._p.start, self._x.start + plant.angles.stop)
        width = self._flow_part.stop - self._flow_part.start
        self._flows = np.ascontiguousarray(on_row(plant.flow)[:, generators:][:, :width].T)

        wind, rest = self._x.start, self._x.start + plant.wind.stop
        end = self._x.stop if "angles" in self.layout.slices else rest
        self._spans = np.array([self.steps, PREVIEW_STEPS * len(case.areas), wind, rest, end])

    def _lay_out_scores(self) -> None:
        case, plant, fleet = self.case, self.case.plant, self.case.fleet
        source = self._u.start + np.arange(len(fleet))
        for lag, lag_s in (
            (plant.valves, fleet.governor_lag_s),
            (plant.turbines, fleet.turbine_lag_s),
        ):
            source[lag_s > 0] = self._x.start + np.arange(lag.start, lag.stop)
        self._droop = fleet.governor * (source < self._u.stop)
        if self._governors:
            source, self._droop = np.arange(self._pm.start, self._pm.stop), np.zeros(len(fleet))
        frequency = self._x.start + plant.frequencies.start + plant.machine_of_generator
        self._sources = np.array([source, frequency])
        self._bounds = np.ascontiguousarray(case.bounds.stacked.T * (1 + TOLERANCE))

        weight, time = case.settings.objective, case.settings.time
        sample_s = time.sample_interval_s
        self._weights = np.array([weight.ace * sample_s, weight.control * time.step_s, sample_s])
        self._last_weights = self._weights + np.array([weight.terminal_ace, 0.0, 0.0])
        self._samples = self.steps * time.samples_per_step

    def reset(
        self, rngs: Sequence[np.random.Generator], forecasts_mw: Sequence[Any] | None = None
    ) -> Floats32:
        """Start an episode on each generator. Forecasts are one for all envs or one for each."""
        case, schedule = self.case, self.case.schedule
        if forecasts_mw is None:
            injection = schedule.injection[None]
        else:
            injection = np.array([schedule.with_forecast(forecast) for forecast in forecasts_mw])
        self._preview = schedule.preview(injection).reshape(len(injection), -1)
        if schedule.random_rate.any():
            injection = injection + schedule.random_steps(rngs)
        self._injection = injection
        self._wind = WindStream(case.farms, rngs, self._samples)
        self._kicks = np.empty((self.envs, 0, 0))
        self.step_index = self._sample = self._block_sample = 0

        for array in (self._now, self._ledger, self.violated, self.clipped, *self._sent):
            array.fill(0)
        if self._governors:
            self._governors.reset()
        now = self._now
        now[:, self._x] = case.start_state
        now[:, self._x][:, case.plant.wind] = self._wind.start
        now[:, self._y] = now[:, self._p.start : self._x.stop] @ self._outputs
        observation = self._observe()
        now[:, self._p] = injection[:, 0]  # for `wind_mw` alone: the forecast has not acted yet
        return observation

    def step(self, action: Floats, on_sample: Callable[[], None] | None = None) -> Floats32:
        """Apply actions of shape (envs, action_size), and return the observations."""
        if self.step_index >= self.steps:
            raise RuntimeError("No episode is running. Call reset() before the next step().")
        sent = self._sent
        if not kernels.command(action, self._column, self._reserve, sent[-1], self.clipped):
            raise InputError("The action holds NaN or infinity. Give finite numbers from -1 to 1.")
        sent.insert(0, sent.pop())
        for index, age in enumerate(self._ages):
            self._advance(sent[age])
            kernels.score(
                self._now,
                self._flow,
                sent[0],
                self._sources,
                self._droop,
                self._bounds,
                self._weights if self._sample < self._samples else self._last_weights,
                index == 0,
                self._generation,
                self._ledger,
                self.violated,
            )
            if on_sample is not None:
                on_sample()
        self.step_index += 1
        return self._observe()

    def _advance(self, acting: Floats) -> None:
        if self._block_sample == self._kicks.shape[1]:
            self._kicks, self._block_sample = self._wind.next_block(), 0
        now, then = self._now, self._then
        kicks, sample = self._kicks, self._block_sample
        kernels.gather(now, then, kicks, sample, acting, self._injection, self.step_index)
        if self._governors is None:
            np.matmul(now[:, : self._x.stop], self._transition, out=then[:, self._x.start :])
        else:
            inputs = now[:, self._x], acting, now[:, self._p], now[:, self._kick_part]
            then[:, self._x], then[:, self._pm] = self._governors.advance(*inputs)
            then[:, self._y] = then[:, self._p.start : self._x.stop] @ self._outputs
        np.matmul(then[:, self._flow_part], self._flows, out=self._flow)
        self._now, self._then = then, now
        self._sample += 1
        self._block_sample += 1

    def _observe(self) -> Floats32:
        gain, slices = self._gain, self.layout.slices
        seen = np.empty((self.envs, len(gain)), np.float32)
        step = self.step_index
        kernels.observe(self._now, self._ledger, self._preview, step, self._spans, gain, seen)
        if "queue" in slices:
            seen[:, slices["queue"]] = np.hstack(self._sent[:-1]) * gain[slices["queue"]]
        if "load" in slices:
            load = -self._now[:, self._p][:, self.case.schedule.known :]
            seen[:, slices["load"]] = load * gain[slices["load"]]
        return seen

    @property
    def is_over(self) -> bool:
        return self.step_index >= self.steps

    @property
    def objective(self) -> Floats:
        """The last step's part of the objective."""
        return self._ledger[:, 0].copy()

    @property
    def area_objective(self) -> Floats:
        """`objective` by area: each one's ACE and its own generators' control."""
        control = self._weights[1] * self._sent[0] ** 2 @ self.case.areas.generators
        return np.asarray(self._ledger[:, 1 : 1 + len(self.case.areas)] + control)

    @property
    def frequency_hz(self) -> Floats:
        return self._now[:, self._y.start].copy()

    @property
    def ace_mw(self) -> Floats:
        return self._now[:, self._y.start + 1 :] * BASE_MVA

    @property
    def forecast_mw(self) -> Floats:
        """Each farm's forecast over the whole episode: (envs or 1, steps, farms)."""
        return self._injection[:, : self.steps, : len(self.case.farms)] * BASE_MVA

    @property
    def wind_mw(self) -> Floats:
        """Each farm's output, forecast included."""
        now, p, x, farms = self._now, self._p.start, self._x.start, self.case.schedule.farms
        return (now[:, p : p + farms] + now[:, x : x + farms]) * BASE_MVA

    @property
    def setpoint_mw(self) -> Floats:
        """As last sent, whatever the delay."""
        return self._sent[0] * BASE_MVA

    @property
    def generation_mw(self) -> Floats:
        return self._generation * BASE_MVA

    @property
    def flow_mw(self) -> Floats:
        return self._flow * BASE_MVA
