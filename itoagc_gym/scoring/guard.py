"""Try a copy of the user's policy in the plain loop, for faults that the evaluator cannot see."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from itoagc_gym.common.threads import one_thread
from itoagc_gym.scoring.calling import Caller
from itoagc_gym.scoring.copies import Copies
from itoagc_gym.scoring.player import Player
from itoagc_gym.scoring.result import Result

_MOST_BYTES = 2e8  # a model may bring its replay buffer
_ROUNDING = 1e-4
"""A share of the objective. A float32 network rounds otherwise in a batch than alone."""


def needs_a_batch(player: Player) -> bool:
    """Whether the policy fails on a bare observation, but not on a batch of one."""

    def answers(takes_batches: bool) -> bool:
        with Copies(replace(player, takes_batches=takes_batches), _MOST_BYTES).lend() as copy:
            caller, (env, _) = Caller(copy.policy), copy.make_env()
            with closing(env):
                try:
                    caller.start(1)
                    copy.ask(caller, env.reset(seed=0)[0], env)
                except Exception:  # if both fail, the evaluation raises it
                    return False
        return True

    return not answers(takes_batches=False) and answers(takes_batches=True)


class Guard:
    """Make it before the evaluation, while the policy is as the user gave it."""

    def __init__(self, player: Player) -> None:
        self._copies = Copies(player, _MOST_BYTES)
        self._causes = "It may keep a memory that no reset() clears"
        if player.wrap:
            self._causes += ", or a wrapper may, as NormalizeObservation does until it is frozen"
        elif player.takes_batches:
            self._causes += (
                ", or mix a batch's episodes, as a maximum or a mean with no axis does. If it is "
                "written for one observation, pass batched=False (--no-batched)"
            )

    def doubt(self, result: Result, forecasts_mw: Sequence[Any] | None) -> str | None:
        """Why the result may not be what the user's own loop gives."""
        for index in sorted({0, result.episodes - 1}):
            episode = slice(index, index + 1)
            given = result.seeds[episode], None if forecasts_mw is None else forecasts_mw[episode]
            scored = float(result.objectives[index])
            try:
                with one_thread():
                    alone = self._otherwise_alone(scored, given)
            except Exception as error:
                found = f"failed when it ran alone ({type(error).__name__}: {error!s:.200})"
            else:
                if alone is None:
                    continue
                found = f"scored {scored:,.6g}, but {alone:,.6g} when it ran alone"
            return (
                f"The score may not be your own loop's: on seed {result.seeds[index]} the policy "
                f"{found}. {self._causes}. check=False (--no-check) turns this test off."
            )
        return None

    def _otherwise_alone(self, scored: float, given: tuple[Any, Any]) -> float | None:
        """The episode's objective in the plain loop, if it differs and chance is not the cause."""
        with self._copies.lend() as player:
            alone = player.play(*given)[0].objective
            if np.isclose(alone, scored, rtol=_ROUNDING, equal_nan=True):
                return None
            # Another copy would draw the same numbers, where this one draws the next.
            again = player.play(*given) if self._copies.holds_a_generator else None
        if again is None:
            with self._copies.lend() as player:
                again = player.play(*given)
        return alone if again[0].objective == alone else None
