"""A user's file, with every kind of policy that we know of. `Kind.act` is how its owner runs it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium import wrappers

from itoagc_agents import MPC, SMPC
from itoagc_gym.multiagent import joint_policy

ACE = [2, 2, 2, 3, 3]  # of each generator's area


def batched(seen):
    return -0.1 * seen[..., ACE].astype(np.float64)


def for_one(seen):
    return -0.5 * seen[ACE] / np.abs(seen[1:]).max().clip(0.1)


def in_place(seen):
    seen *= -0.1
    return seen[..., ACE]


def stacked(frames):
    return -0.1 * frames[-1, ACE] + 0.03 * frames[0, ACE]


def stacked_in_batches(frames):
    return -0.1 * frames[:, -1, ACE] + 0.03 * frames[:, 0, ACE]


class Integral:
    """It returns the same buffer each time."""

    def __init__(self, case):
        self.reset()

    def reset(self):
        self.total = None

    def __call__(self, seen):
        if self.total is None:
            self.total = np.zeros_like(seen[..., ACE])
        self.total -= 0.02 * seen[..., ACE]
        return self.total


class Recurrent:
    def __init__(self, case):
        pass

    def predict(self, seen, state=None, episode_start=None, deterministic=False):
        assert deterministic
        state = 0.5 * (0 if episode_start.all() else state) + seen[..., ACE]
        return -0.05 * state, state


class OwnAct(MPC):
    def act(self, observations):
        return 0.5 * super().act(observations)


class OwnCall(SMPC):
    def __call__(self, observation):
        return 0.5 * super().__call__(observation)


class OwnPredict(MPC):
    def predict(self, observation, **options):
        return -super().predict(observation, **options)[0], None


class Delegating:
    def __init__(self, case):
        self.inner = MPC(case)

    def __getattr__(self, name):
        return getattr(object.__getattribute__(self, "inner"), name)

    def __call__(self, seen):
        return 0.3 * self.inner(seen)


class Module(torch.nn.Module):
    """Left in training mode, and in double precision."""

    def __init__(self, case):
        super().__init__()
        self.gain = torch.nn.Parameter(torch.full((5,), -0.1, dtype=torch.float64))
        self.dropout = torch.nn.Dropout(0.5)

    def forward(self, seen):
        return self.gain * self.dropout(seen[..., ACE])


class AreaIntegral(Integral):
    def __call__(self, seen):
        self.total = (0 if self.total is None else self.total) - 0.02 * seen[..., [2, 2, 2]]
        return self.total


class Team:
    def __new__(cls, case):
        agents = {"a": AreaIntegral(case), "b": lambda seen: -0.1 * seen[..., [2, 2]]}
        return joint_policy(agents, case)


def stack(env):
    """With a delay that draws random numbers, and a reward that must not reach the score."""
    env = wrappers.TimeLimit(wrappers.StickyAction(env, 0.3), env.unwrapped.case.steps)
    return wrappers.FrameStackObservation(wrappers.TransformReward(env, lambda _: 1.0), 3)


def rescale(env):
    return wrappers.RescaleAction(env, np.float32(0), np.float32(10))


def flat_stack(env):
    """What stable-baselines3's VecFrameStack shows."""
    return wrappers.FlattenObservation(wrappers.FrameStackObservation(env, 2, padding_type="zero"))


def calling(policy):
    getattr(policy, "reset", lambda: None)()
    return policy


def predicting(policy, see=lambda seen: seen):
    state, is_start = None, True

    def act(seen):
        nonlocal state, is_start
        starts = np.array([is_start])
        action, state = policy.predict(
            see(seen), state=state, episode_start=starts, deterministic=True
        )
        is_start = False
        return action

    return act


def _deployed(module):
    return lambda seen: module.eval()(torch.from_numpy(seen).double()).detach().numpy()


def _by_hand(team):
    total = np.zeros(3, np.float32)

    def act(seen):
        total[:] -= 0.02 * seen[2]
        return np.append(total, [-0.1 * seen[3]] * 2)

    return act


class Kind(NamedTuple):
    name: str
    """Of an object in this file, or of a model's file."""
    act: Callable[[Any], Any] = calling
    """From the owner's object to its function of an observation, for one episode."""
    wrap: str | None = None
    batched: bool | None = None

    @property
    def spec(self):
        return self.name if "." in self.name else f"{Path(__file__)}:{self.name}"


KINDS = [
    *map(Kind, ("batched", "in_place", "Integral", "OwnAct", "OwnCall", "Delegating")),
    *(Kind(name, predicting) for name in ("Recurrent", "OwnPredict", "plain.npz")),
    *(Kind(name, predicting) for name in ("plain.zip", "normalised.zip", "lstm.zip")),
    Kind("Module", _deployed),
    Kind("Team", _by_hand),
    *(Kind(name, batched=False) for name in ("for_one", "Integral")),
    *(Kind(name, predicting, batched=False) for name in ("Recurrent", "lstm.zip")),
    Kind("stacked", wrap="stack"),
    Kind("stacked_in_batches", lambda _: stacked, wrap="stack"),
    Kind("rescaled.zip", predicting, wrap="rescale"),
    Kind("stacked.zip", predicting, wrap="flat_stack"),
]
