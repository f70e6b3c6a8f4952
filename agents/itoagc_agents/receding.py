"""What MPC and SMPC share: solve a window from the measured state, and apply its first move."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from itoagc_agents.design import design_model
from itoagc_agents.optimisation import riccati
from itoagc_agents.optimisation.decisions import Decisions
from itoagc_agents.optimisation.limits import PlanningLimits
from itoagc_agents.optimisation.room import require_room
from itoagc_agents.optimisation.window import Window
from itoagc_agents.optimisation.window_outputs import KEPT_NUMBERS
from itoagc_agents.policy import Policy, by_step
from itoagc_gym import CaseSource
from itoagc_gym.common.arrays import Bools, Floats, Floats32
from itoagc_gym.scoring.reports import listening, report
from itoagc_gym.simulation.seeds import require_count

_BATCH = 250  # observations, as the evaluator sends them


class RecedingPolicy(Policy):
    """It never stops an episode: where no plan holds the limits, it breaks them least, and
    where its solver reaches its bound on work, it acts on the last plan that it found."""

    def __init__(self, case: CaseSource, horizon: int) -> None:
        super().__init__(case)
        require_count("horizon", horizon)
        self.horizon = min(horizon, self.case.steps)
        self._model = design_model(self.case, "state")
        require_room(
            self.horizon * (self.case.steps * self.action_size + 4 * _BATCH * len(self._model.C)),
            f"A window of {self.horizon:,} steps",
            "Give a shorter horizon.",
        )
        self._limits = PlanningLimits.of(self._model)
        self._tighten(np.zeros((self.horizon, len(self._model.C))))

    @abstractmethod
    def _problem(self, step: int) -> tuple[Sequence[riccati.Stage], Floats]:
        """The stages and the feed of the window that starts at this step."""

    def act(self, observations: Floats) -> Floats:
        setpoints, relaxed, unfinished = self._decide(observations)
        report(relaxed, unfinished)
        return self._model.action(setpoints)

    def act_and_report(self, observation: ArrayLike) -> tuple[Floats32, Bools]:
        """The actions, and for each whether its plan had to break a limit."""
        with listening() as heard:
            actions = self(observation)
        gave_way = np.zeros(actions.shape[:-1], bool)
        for each in heard:
            if each.relaxed.size == gave_way.size:  # a subclass may plan for other observations
                gave_way |= each.relaxed.reshape(gave_way.shape)
        return actions, gave_way

    def _decide(self, observations: Floats) -> Decisions:
        result = Decisions.of(np.empty((len(observations), self.action_size)))
        for step, members in by_step(self.step_of(observations)):
            seen, (stages, feed) = observations[members], self._problem(step)
            drive = self._model.announced[step : step + len(stages)]
            change = self._model.forecast_change(seen, step, len(stages))
            if change is not None:
                feed = feed[:, None] + riccati.feedforward(self._model, stages, change)
                drive = np.repeat(drive[:, None], len(seen), axis=1)
                drive[..., : change.shape[2]] += change
            answer = self._window(stages).solve(self._model.state(seen), feed, drive)
            for whole, part in zip(result, answer, strict=True):
                whole[members] = part
        return result

    def _tighten(self, margins: Floats) -> None:
        self._margins = margins
        self._windows: dict[tuple[riccati.Stage, ...], Window] = {}

    def _window(self, stages: Sequence[riccati.Stage]) -> Window:
        """The first window made serves most steps, so the latest ones make way when room is short.

        The table is replaced and never changed, since threads may share a policy.
        """
        key, windows = tuple(stages), dict(self._windows)
        while len(windows) > 1 and sum(each.numbers for each in windows.values()) > KEPT_NUMBERS:
            windows.popitem()
        if key not in windows:
            windows[key] = Window(self._model, stages, self._limits, self._margins[: len(stages)])
        self._windows = windows
        return windows[key]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_windows": {}}
