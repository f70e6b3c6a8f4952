"""What all our policies have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from itoagc_agents.turns import steps_done
from itoagc_gym import Assessment, CaseSource, InputError, assess, load_case
from itoagc_gym.case.actions import ActionMode, action_columns, dispatch_lines
from itoagc_gym.case.observation import ObservationMode, observation_layout
from itoagc_gym.common.arrays import Floats, Floats32, Ints
from itoagc_gym.common.errors import suggest
from itoagc_gym.linear.feedback import LinearLaw


class Policy(ABC):
    """A controller built on a case. A subclass writes `act`, and `reset()` if it has a memory.

    It gains the checks of observations, the clipping of actions, `predict`, and the attributes
    by which `evaluate` chooses its case and modes.

    One that needs only the operator's observation also takes the state's, which starts with it.
    """

    def __init__(
        self,
        case: CaseSource,
        action: ActionMode = "generators",
        observation: ObservationMode = "state",
    ) -> None:
        self.case = load_case(case)
        self.action_mode, self.observation_mode = action, observation
        self.layout = observation_layout(self.case, observation)
        self.action_size = action_columns(self.case, action)[1]
        self._sizes = {self.layout.size, observation_layout(self.case, "state").size}
        self._steps = self.case.steps

    @abstractmethod
    def act(self, observations: Floats) -> Floats:
        """Actions (batch, action_size) for observations (batch, layout.size)."""

    def __call__(self, observation: ArrayLike) -> Floats32:
        """The action for one observation, or one for each of a batch."""
        batch, shape = self._as_batch(observation)
        actions, wanted = self.act(batch), (len(batch), self.action_size)
        # Reshaping any other shape would deal one episode's actions out among the others.
        if np.shape(actions) != wanted and (len(batch), *np.shape(actions)) != (1, wanted[1]):
            given = "None" if actions is None else f"shape {np.shape(actions)}"
            raise InputError(
                f"{type(self).__name__}.act returned {given}. It must return {wanted}: a row for "
                f'each observation, with the entries of action="{self.action_mode}".'
            )
        return np.clip(actions, -1.0, 1.0).astype(np.float32).reshape(*shape, self.action_size)

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Floats32, None]:
        """As a stable-baselines3 model does."""
        return self(observation), None

    def step_of(self, observations: Floats) -> Ints:
        """The step, from 0, that each observation begins."""
        steps = steps_done(observations, self._steps)
        return np.minimum(np.maximum(steps, 0), self._steps - 1)

    def read(self, observations: Floats, name: str) -> Floats:
        """A part of the observations in hertz, seconds and per unit on 100 MVA."""
        if name not in self.layout.slices:
            raise InputError(
                f'observation="{self.observation_mode}" has no part {name!r} in the case '
                f"'{self.case.name}'. {suggest(str(name), self.layout.slices)}"
            )
        part = self.layout.slices[name]
        return observations[..., part] * self.layout.scale[part]

    def setpoints(self, actions: ArrayLike) -> Floats:
        """What actions ask of each unit, per unit on 100 MVA. A ramp may then hold it back."""
        bounds, column = self.case.bounds, action_columns(self.case, self.action_mode)[0]
        entries = np.clip(np.asarray(actions, np.float64), -1.0, 1.0)[..., column]
        if self.action_mode != "dispatch":
            return entries * bounds.reserve
        lines, level = dispatch_lines(self.case), np.empty_like(entries)
        offsets = np.where(entries < 0, lines["lower_offset"], lines["upper_offset"])
        sizes = np.sign(entries) * (lines["slope"] * entries - offsets)
        for area in np.unique(column):
            level[..., column == area] = sizes[..., column == area].max(axis=-1, keepdims=True)
        return np.asarray(np.clip(np.sign(entries) * level, *bounds.setpoint.T))

    def _as_batch(self, observation: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
        given = np.asarray(observation, dtype=np.float64)
        if given.ndim == 0 or given.shape[-1] not in self._sizes:
            raise InputError(
                f"{type(self).__name__} needs observations of {self.layout.size} numbers, not of "
                f"shape {given.shape}. Use the case '{self.case.name}' with "
                f'observation="{self.observation_mode}".'
            )
        batch = given.reshape(-1, given.shape[-1])[:, : self.layout.size]
        if not np.isfinite(batch).all():
            raise InputError("The observation holds NaN or infinity. Give one that the env made.")
        return batch, given.shape[:-1]


class AssessablePolicy(Policy):
    """A policy whose expected objective follows from the wind's moments."""

    @abstractmethod
    def linear_law(self) -> LinearLaw: ...

    @cached_property
    def _assessment(self) -> Assessment:
        return assess(self.case, self)

    @property
    def predicted_objective(self) -> float:
        """The expected objective, with no sampling and no clipping of actions."""
        return self._assessment.objective

    @property
    def prediction_is_exact(self) -> bool:
        """False where `predicted_objective` rests on an approximation of the case."""
        return self._assessment.is_exact


def by_step(steps: Ints) -> Iterator[tuple[int, Ints | slice]]:
    """Each step that occurs in a batch, with the members that are at it."""
    distinct = set(steps.tolist())
    for step in distinct:
        yield step, np.flatnonzero(steps == step) if len(distinct) > 1 else slice(None)
