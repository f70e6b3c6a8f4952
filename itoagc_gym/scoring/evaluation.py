"""The one evaluator: every policy meets the same wind, through the simulator that agents use."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.case.loading import CaseSource, load_case
from itoagc_gym.case.observation import ActionMode, ObservationMode
from itoagc_gym.common.arrays import Ints
from itoagc_gym.common.errors import InputError
from itoagc_gym.common.values import plain_data
from itoagc_gym.scoring.copies import Copies, call_a_copy
from itoagc_gym.scoring.result import Result, Trajectories
from itoagc_gym.scoring.rollout import Batch, Rollout
from itoagc_gym.simulation.seeds import episode_seeds, require_count

MAX_EPISODES = 10_000_000
_MAX_TRAJECTORY_BYTES = 4e9
_BATCH_EPISODES = 250
_BATCH_NUMBERS = 2e7


def evaluate(
    policy: Any,
    case: CaseSource | None = None,
    episodes: int = 1000,
    seed: int = 0,
    *,
    action: ActionMode | None = None,
    observation: ObservationMode | None = None,
    seeds: Iterable[int] | None = None,
    forecasts_mw: Sequence[Any] | None = None,
    trajectories: bool = False,
    executor: Executor | None = None,
    progress: Callable[[int], None] | None = None,
) -> Result:
    """Score a policy: a callable on batches of observations, or anything with SB3's `predict`.

    Args:
        case: By default the policy's own `case`, or else `ieee118`.
        action, observation: By default the policy's `action_mode` and `observation_mode`, or else
            the env's defaults.
        seeds: The episodes' own seeds, in place of `episodes` and `seed`.
        forecasts_mw: A forecast for each episode, each as in a case file.
        trajectories: Keep every sample of every output in `result.trajectories`.
        executor: Runs the batches. The scores do not depend on it.
        progress: Called with the number of episodes in each batch that ends.
    """
    if isinstance(policy, type) or not (callable(policy) or hasattr(policy, "predict")):
        raise InputError(
            f"A policy is a callable on observations or an object with predict(), not "
            f"{policy!r:.60}. If it is a class, build it first."
        )
    case = load_case(getattr(policy, "case", "ieee118") if case is None else case)
    chosen = _choose_seeds(episodes, seed, seeds)
    if forecasts_mw is not None and len(forecasts_mw) != len(chosen):
        raise InputError(
            f"Give one forecast for each of {len(chosen)} episodes, not {len(forecasts_mw)}."
        )
    if trajectories:
        _require_room(case, len(chosen))
    rollout = Rollout(
        policy,
        case,
        action or getattr(policy, "action_mode", "generators"),
        observation or getattr(policy, "observation_mode", "state"),
        trajectories,
    )
    size = _batch_size(case)
    parts = [slice(first, first + size) for first in range(0, len(chosen), size)]
    work = (
        [chosen[part] for part in parts],
        [None if forecasts_mw is None else forecasts_mw[part] for part in parts],
    )
    batches = []
    if executor:
        ended = executor.map(partial(call_a_copy, Copies(rollout)), *work)
    else:
        ended = map(rollout, *work)
    for batch in ended:
        batches.append(batch)
        if progress:
            progress(len(batch.episodes["objectives"]))
    return _collect(case, chosen, forecasts_mw, batches)


def _choose_seeds(episodes: int, seed: int, seeds: Iterable[int] | None) -> Ints:
    if seeds is None:
        require_count("episodes", episodes)
        if episodes > MAX_EPISODES:
            raise InputError(f"episodes can be at most {MAX_EPISODES:,}, not {episodes:,}.")
        return episode_seeds(seed, episodes)
    chosen = np.array(list(seeds))
    if chosen.ndim != 1 or chosen.dtype.kind not in "iu" or chosen.min() < 0:
        raise InputError("seeds must be a list of whole numbers from 0, one for each episode.")
    return chosen


def _samples(case: Case) -> int:
    return case.steps * case.settings.time.samples_per_step


def _batch_size(case: Case) -> int:
    """It follows from the case alone, so the rounding is the same however the work is split."""
    per_sample = 2 * (len(case.areas) + len(case.schedule.site_bus)) + 2
    if case.farms.recording:
        per_sample += 3 * case.farms.substeps_per_sample * len(case.farms)
    return int(np.clip(_BATCH_NUMBERS // (_samples(case) * per_sample), 1, _BATCH_EPISODES))


def _require_room(case: Case, episodes: int) -> None:
    outputs = len(case.bounds.stacked) + len(case.fleet) + len(case.areas) + len(case.farms)
    episode_bytes = 8 * outputs * _samples(case)
    if episodes * episode_bytes > _MAX_TRAJECTORY_BYTES:
        raise InputError(
            f"The trajectories of {episodes:,} episodes take {episodes * episode_bytes / 1e9:.1f} "
            f"GB. Ask for at most {int(_MAX_TRAJECTORY_BYTES // episode_bytes):,}, or pick "
            "episodes with seeds=."
        )


def _collect(
    case: Case, seeds: Ints, forecasts_mw: Sequence[Any] | None, batches: list[Batch]
) -> Result:
    def join(tables: list[dict[str, Any]]) -> dict[str, Any]:
        return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}

    series = join([batch.trajectories for batch in batches])
    time_s = case.settings.time.sample_interval_s * np.arange(1.0, _samples(case) + 1)
    forecasts = b"" if forecasts_mw is None else repr(plain_data(forecasts_mw)).encode()
    return Result(
        case=case,
        seeds=seeds,
        **join([batch.episodes for batch in batches]),
        step_s=sum(batch.policy_s for batch in batches) / (len(seeds) * case.steps),
        forecast_key=hashlib.sha256(forecasts).hexdigest() if forecasts else "",
        trajectories=Trajectories(time_s, **series) if series else None,
    )
