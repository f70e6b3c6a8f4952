"""How fast the envs step, under random actions and with their resets."""

import time
from collections.abc import Callable
from itertools import cycle
from typing import Any

import gymnasium
import numpy as np

from itoagc_experiments.bench.cases import grown
from itoagc_experiments.bench.child import clock, seconds
from itoagc_gym import Case, evaluate, load_case
from itoagc_gym.case.observation import observation_layout
from itoagc_gym.simulation.sample import build_stages

ENVS = 256
_FEW_EPISODES = 16
"""Enough to load the loops for batches."""


def steps_per_s(env_id: str, duration_s: float) -> float:
    return _single_rate(gymnasium.make(env_id), duration_s)


def episode_s(duration_s: float, **size: Any) -> float:
    case = grown(**size)
    return case.steps / _single_rate(gymnasium.make("ItoAGC-v0", case=case), duration_s)


def vector_steps_per_s(duration_s: float, env_id: str = "ItoAGC-v0") -> float:
    return _rate(_batch_episode(gymnasium.make_vec(env_id, ENVS)), duration_s)


def threaded_steps_per_s(duration_s: float, env_id: str, threads: int) -> float:
    """By the wall clock, since CPU time would add the threads up."""
    envs = gymnasium.make_vec(env_id, ENVS, threads=threads)
    return _rate(_batch_episode(envs), duration_s, time.perf_counter)


def grid_s_per_s(duration_s: float, env_id: str) -> float:
    step_s = load_case(gymnasium.spec(env_id).kwargs["case"]).settings.time.step_s
    return vector_steps_per_s(duration_s, env_id) * step_s


def sb3_steps_per_s(duration_s: float) -> float:
    from itoagc_agents.rl.vec_env import ItoAGCVecEnv  # late: it needs the `rl` extra

    envs = ItoAGCVecEnv(ENVS)
    envs.seed(0)
    envs.reset()
    actions = _actions((ENVS, len(envs.case.units)))

    def episode() -> int:
        for _ in range(envs.case.steps):
            envs.step(next(actions))
        return envs.case.steps * ENVS

    return _rate(episode, duration_s)


def product_limit_steps_per_s(duration_s: float) -> float:
    """The rate if a step were only its products, run as fast as this core multiplies."""
    size = 1000
    left, right, product = np.random.default_rng(0).random((3, size, size))

    def multiply() -> int:
        np.matmul(left, right, out=product)
        return size**3

    return _rate(multiply, duration_s) / _multiply_adds(load_case("ieee118"))


def _multiply_adds(case: Case) -> int:
    """In the products of one sample of a batch, on a grid with modes and farms timed alike."""
    stages = build_stages(case, "generators", observation_layout(case, "state"))[0]
    modal, score, farms = stages.grid.modes, stages.score, len(case.farms)
    modes, times, parts = modal.timing.shape
    pushes = times * (farms + modes * (farms + parts))
    matrices = [modal.drive_forces, modal.site_forces, modal.to_angles, modal.to_frequencies]
    matrices += [
        m for each in (score.grid_outputs, score.flows) for m in (each.factors, each.matrix)
    ]
    return int(pushes + 6 * modes + sum(matrix.size for matrix in matrices))


def evaluate_s(episodes: int) -> float:
    case = load_case("ieee118")

    def idle(observations: Any) -> Any:
        return np.zeros((len(observations), len(case.fleet)))

    evaluate(idle, case, _FEW_EPISODES)
    return seconds(lambda: evaluate(idle, case, episodes))


def _single_rate(env: gymnasium.Env[Any, Any], duration_s: float) -> float:
    env.reset(seed=0)
    actions = _actions(env.action_space.shape)

    def episode() -> int:
        steps, is_over = 0, False
        while not is_over:
            _, _, terminated, truncated, _ = env.step(next(actions))
            steps, is_over = steps + 1, terminated or truncated
        env.reset()
        return steps

    return _rate(episode, duration_s)


def _batch_episode(envs: Any) -> Callable[[], int]:
    envs.reset(seed=0)
    actions, steps = _actions(envs.action_space.shape), int(envs.case.steps)

    def episode() -> int:
        for _ in range(steps + 1):  # the last call resets, and counts as no step
            envs.step(next(actions))
        return steps * ENVS

    return episode


def _actions(shape: tuple[int, ...] | None) -> "cycle[Any]":
    drawn = np.random.default_rng(0).uniform(-1, 1, (16, *(shape or ())))
    return cycle(list(drawn.astype(np.float32)))


def _rate(work: Callable[[], int], duration_s: float, clock: Callable[[], float] = clock) -> float:
    """What `work` counts, per second. Its first run loads the compiled loops, and is left out."""
    work()
    started, done = clock(), work()
    while clock() - started < duration_s:
        done += work()
    return done / (clock() - started)
