"""A Kalman filter in front of a controller that reads the state."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from itoagc_agents.design import design_filter, design_model
from itoagc_agents.pacing import action_pace
from itoagc_agents.policy import AssessablePolicy, Policy, by_step
from itoagc_agents.smpc import SMPC
from itoagc_agents.turns import Turn, recall, require_turn, steps_done
from itoagc_gym import Assessment, InputError
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.common.threads import one_thread
from itoagc_gym.linear.feedback import LinearLaw, state_columns


class _Call(NamedTuple):
    """What the last call saw and did, a row for each episode."""

    turn: Turn
    """Its memory is the last action."""
    estimates: Floats
    innovations: Floats


class Estimated(Policy):
    """Runs `policy` on an estimate of the state, so that it needs only the operator's observation.

    It has a memory, and takes it that its actions are applied. Give it each step's observation in
    turn, with each episode in its own row. A row at time zero starts anew. Where turbines have
    ramp limits, which the filter cannot follow, `paced` keeps each action's move well within them.
    """

    def __init__(self, policy: Policy, *, paced: bool = True) -> None:
        if not isinstance(policy, Policy):
            raise InputError(
                f"Estimated takes a Policy that is built on a case, such as LQR(case), not "
                f"{policy!r:.60}."
            )
        if policy.observation_mode != "state":
            raise InputError(
                f"{type(policy).__name__} needs only the operator's observation already. "
                "Use it without Estimated."
            )
        super().__init__(policy.case, policy.action_mode, "operator")
        self.policy = policy
        self._pace = action_pace(self.case, self.action_mode) if paced else np.inf
        self._last: _Call | None = None
        with one_thread():
            self._model = design_model(self.case, "state")
            self.filter = design_filter(self._model)
        self._columns = state_columns(policy.layout)
        if isinstance(policy, SMPC):
            self.policy = copy(policy)  # the caller's keeps its margins
            self.policy.allow_for(self.filter, behind=self)
            self.reset()

    def reset(self) -> None:
        """Forget the episodes in hand."""
        self._last = None
        if hasattr(self.policy, "reset"):
            self.policy.reset()

    @property
    def estimates(self) -> Floats:
        """(batch, states) at the last call, as `linear_model(case).states` names them."""
        return self._last.estimates.copy() if self._last else np.empty((0, len(self._columns)))

    @property
    def innovations(self) -> Floats:
        """(batch, meters) at the last call: what was measured, less what the filter expected."""
        return self._last.innovations.copy() if self._last else self.filter.gain[:0].copy()

    def act(self, observations: Floats) -> Floats:
        steps = steps_done(observations, self._steps)
        if not steps.any():
            self.reset()  # the policy behind may have a memory too
        last_turn = self._last.turn if self._last else None
        require_turn("Estimated", steps, observations, last_turn)
        estimates, innovations = self._estimate(steps, observations)
        actions = self.policy(self._whole(observations, estimates)).astype(np.float64)
        earlier = recall(steps, last_turn, self.action_size)
        actions = actions.clip(earlier - self._pace, earlier + self._pace)
        self._last = _Call(
            Turn(steps, observations.copy(), earlier, actions), estimates, innovations
        )
        return actions

    def _whole(self, observations: Floats, estimates: Floats) -> Floats:
        """The "state" observations, as far as they can be told."""
        layout, hidden = self.policy.layout, self.case.settings.hidden
        whole = np.empty((len(observations), layout.size))
        whole[:, self._columns] = estimates / layout.scale[self._columns]
        whole[:, : self.layout.size] = observations
        if "true_charge" in layout.slices:
            whole[:, layout.slices["true_charge"]] = self.read(observations, "charge")
        for name in ("response", "delivery"):
            if name in layout.slices:
                whole[:, layout.slices[name]] = np.mean(getattr(hidden, name))
        return whole

    def _estimate(self, steps: Ints, observations: Floats) -> tuple[Floats, Floats]:
        first = self.filter.first(observations)
        unsurprised = np.zeros((len(steps), self.filter.gain.shape[1]))
        last = self._last
        if last is None:
            return first, unsurprised
        is_told = "setpoints" in self.layout.slices  # what a ramp let through
        sent = self.read(observations, "setpoints") if is_told else self.setpoints(last.turn.after)
        estimates, innovations = self.filter.advance(
            last.estimates, sent, self._announced(last.turn), observations
        )
        again, anew = steps == last.turn.steps, steps == 0
        estimates[again], innovations[again] = last.estimates[again], last.innovations[again]
        estimates[anew], innovations[anew] = first[anew], unsurprised[anew]
        return estimates, innovations

    def _announced(self, last: Turn) -> Floats:
        """The drive that was announced for the step that has just ended."""
        steps = self.step_of(last.observations)
        drive = self._model.announced[steps]
        for step, members in by_step(steps):
            change = self._model.forecast_change(last.observations[members], step, 1)
            if change is not None:
                drive[members, : change.shape[2]] += change[0]
        return drive

    # These exist only in front of a linear policy: `hasattr` tells.

    @property
    def linear_law(self) -> Callable[[], LinearLaw]:
        policy = self.policy
        if not isinstance(policy, AssessablePolicy):
            raise AttributeError(f"{type(policy).__name__} is not linear. Use evaluate().")
        return lambda: replace(policy.linear_law(), estimator=self.filter, follows_forecast=True)

    @cached_property
    def _assessment(self) -> Assessment:
        return Assessment(self.case, self.linear_law(), "exact")

    @property
    def predicted_objective(self) -> float:
        """The expected objective, with no sampling and no clipping of actions."""
        return self._assessment.objective

    @property
    def prediction_is_exact(self) -> bool:
        return self._assessment.is_exact
