"""A policy with the env that it plays in, and the plain loop over that env."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from itoagc_gym.case.actions import ActionMode
from itoagc_gym.case.case import Case
from itoagc_gym.case.observation import ObservationMode, observation_layout
from itoagc_gym.common.arrays import Floats, Floats32, Ints
from itoagc_gym.common.errors import InputError
from itoagc_gym.envs.env import ItoAGCEnv
from itoagc_gym.envs.spaces import bounded, observation_box
from itoagc_gym.scoring.calling import Caller, Tally
from itoagc_gym.scoring.scales import Conversion

Env = gym.Env[Any, Any]
Wrap = Callable[[Env], Env]


class Episode(NamedTuple):
    actions: Floats
    """(steps, action size), as they reached the env from its wrappers."""
    objective: float
    tally: Tally


@dataclass(frozen=True, eq=False)
class Player:
    policy: Any
    case: Case
    action: ActionMode
    observation: ObservationMode
    observation_bound: float | None = None
    design_case: Case | None = None
    """The case that the policy was made for, if it is another."""
    conversion: Conversion | None = None
    wrap: Wrap | None = None
    takes_batches: bool = True

    def seen(self, observation: Floats32) -> Floats32:
        """The env's observation, in the policy's scales and bound."""
        if self.conversion:
            observation = self.conversion.seen(observation).astype(np.float32)
        return bounded(observation, self.observation_bound)

    def sent(self, action: Any) -> Floats:
        """The policy's action, in the env's scales and in an array of its own."""
        result = np.array(action, np.float64, order="C")
        if self.conversion and result.shape[-1:] == self.conversion.action.shape:
            result *= self.conversion.action  # the env refuses any other shape
        return result

    def make_env(self) -> tuple[Env, "_Innermost"]:
        inner = _Innermost(self)
        env = self.wrap(inner) if self.wrap else inner
        if not isinstance(env, gym.Env) or env.unwrapped is not inner.unwrapped:
            raise InputError(
                f"wrap must return the env that it is given, in Gymnasium wrappers, not "
                f"{env!r:.60}."
            )
        return env, inner

    def play(self, seeds: Ints, forecasts_mw: Sequence[Any] | None) -> list[Episode]:
        """One episode after another, in one env."""
        caller, (env, inner) = Caller(self.policy), self.make_env()
        episodes = []
        with closing(env):
            for index, seed in enumerate(seeds.tolist()):
                options = None if forecasts_mw is None else {"forecast_mw": forecasts_mw[index]}
                observation, _ = env.reset(seed=seed, options=options)
                tally, has_ended = caller.start(1), False
                while not has_ended and len(inner.actions) < self.case.steps:
                    observation, _, *ends, _ = env.step(self.ask(caller, observation, env))
                    has_ended = any(ends)
                if len(inner.actions) != self.case.steps:
                    raise InputError(
                        f"A wrapper, such as TimeLimit, ended an episode after "
                        f"{len(inner.actions)} of its {self.case.steps} steps, and a part of one "
                        "has no score. Leave it out, or set time.horizon_s in the case."
                    )
                episodes.append(Episode(np.array(inner.actions), inner.objective, tally))
        return episodes

    def ask(self, caller: Caller, observation: Any, env: Env) -> Any:
        """The action for one observation."""
        if self.takes_batches:
            observation = _as_batch(observation)
        action, shape = caller.decide(observation), env.action_space.shape
        if shape is not None:
            action = self.checked(action, (1, *shape) if self.takes_batches else shape)
        return action[0] if self.takes_batches else action

    def checked(self, action: Any, shape: tuple[int, ...]) -> Any:
        try:
            result = np.asarray(action)
            result = result if result.dtype.kind in "biuf" else result.astype(np.float64)
        except (TypeError, ValueError, RuntimeError):
            raise InputError(
                f"The policy returned {action!r:.60}, not an array. Return the action alone, with "
                "no value, distribution or hidden state. Only predict() may also return a state."
            ) from None
        if result.shape == shape:
            return result
        given, advice = "one observation", "Choose"
        if self.takes_batches:
            given = f"{shape[0]} observation{'s' * (shape[0] != 1)} in a batch"
            advice = (
                "Return one row for each, or pass batched=False (--no-batched) if it takes one at "
                "a time. Choose"
            )
        raise InputError(
            f"Given {given}, the policy returned shape {result.shape}, but "
            f"action=\"{self.action}\" on '{self.case.name}' needs {shape}. {advice} the case and "
            "the action mode to match."
        )


def _as_batch(observation: Any) -> Any:
    if isinstance(observation, dict):
        return {key: _as_batch(part) for key, part in observation.items()}
    return np.asarray(observation)[None]


class _Innermost(gym.Wrapper[Any, Any, Any, Any]):
    """Under the user's wrappers, it speaks the policy's scales and keeps what the env was sent."""

    def __init__(self, player: Player) -> None:
        super().__init__(ItoAGCEnv(player.case, player.action, player.observation))
        self._player = player
        own = observation_layout(player.design_case or player.case, player.observation)
        self.observation_space = observation_box(own.size, player.observation_bound, own.ranges)
        self.actions: list[Floats] = []
        self.objective = 0.0

    def reset(self, **options: Any) -> tuple[Any, dict[str, Any]]:
        self.actions, self.objective = [], 0.0
        observation, info = self.env.reset(**options)
        return self._player.seen(observation), info

    def step(self, action: Any) -> Any:
        sent = self._player.sent(action)
        observation, reward, terminated, truncated, info = self.env.step(sent)
        self.actions.append(sent)
        self.objective += info["objective"]
        return self._player.seen(observation), reward, terminated, truncated, info
