"""Try a copy of the user's policy in the plain loop, for faults that the evaluator cannot see."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from itoagc_gym.common.threads import one_thread
from itoagc_gym.scoring.calling import Caller
from itoagc_gym.scoring.chance import positions, same_chance
from itoagc_gym.scoring.copies import Copies
from itoagc_gym.scoring.player import Player
from itoagc_gym.scoring.result import Result
from itoagc_gym.scoring.rollout import Rollout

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

    def doubt(
        self, result: Result, forecasts_mw: Sequence[Any] | None, is_reused: bool
    ) -> str | None:
        """Why the result may not be what the user's own loop gives.

        `is_reused` says whether one policy played several batches.
        """
        for index in sorted({0, result.episodes - 1}):
            episode, seed = slice(index, index + 1), int(result.seeds[index])
            given = result.seeds[episode], None if forecasts_mw is None else forecasts_mw[episode]
            scored = float(result.objectives[index])
            try:
                with one_thread():
                    alone, is_random = self._alone(scored, given)
                    if is_random and not (result.episodes > 1 and self._is_swayed(seed, is_reused)):
                        return None
            except Exception as error:
                found = f"failed when it ran alone ({type(error).__name__}: {error!s:.200})"
            else:
                if is_random:
                    found = "scored otherwise with other episodes, on the same random numbers"
                elif _are_close(alone, scored):
                    continue
                else:
                    found = f"scored {scored:,.6g}, but {alone:,.6g} when it ran alone"
            return (
                f"The score may not be your own loop's: on seed {seed} the policy {found}. "
                f"{self._causes}. check=False (--no-check) turns this test off."
            )
        return None

    def _alone(self, scored: float, given: tuple[Any, Any]) -> tuple[float, bool]:
        """The episode's objective in the plain loop, and whether chance moves it from `scored`."""
        with self._copies.lend() as player:
            alone = player.play(*given)[0].objective
            if _are_close(alone, scored):
                return alone, False
            # Another copy would draw the same numbers, where this one draws the next.
            again = player.play(*given) if self._copies.generators else None
        if again is None:
            with self._copies.lend() as player:
                again = player.play(*given)
        return alone, again[0].objective != alone

    def _is_swayed(self, seed: int, is_reused: bool) -> bool:
        """Whether the episodes before and beside this one move a random policy's objective.

        Nothing follows if it cannot be made to draw the same numbers.
        """

        def after(other: int) -> tuple[float, list[Any]]:
            with same_chance(), self._copies.lend() as player:
                rollout = Rollout(player, keep_trajectories=False)
                if is_reused:
                    rollout(np.array([other, other]), None)
                objective = rollout(np.array([other, seed]), None).episodes["objectives"][1]
                return objective, positions(Copies(player, _MOST_BYTES).generators)

        first, second = after(0), after(1)
        return first[1] == second[1] and not _are_close(first[0], second[0]) and after(0) == first


def _are_close(one: float, other: float) -> bool:
    return bool(np.isclose(one, other, rtol=_ROUNDING, equal_nan=True))
