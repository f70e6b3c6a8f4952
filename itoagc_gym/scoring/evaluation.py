"""The one evaluator: every policy meets the same wind, through the simulator that agents use."""

import hashlib
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from itoagc_gym.case.actions import ActionMode
from itoagc_gym.case.case import Case
from itoagc_gym.case.loading import CaseSource, load_case
from itoagc_gym.case.observation import ObservationMode, default_observation
from itoagc_gym.common.arrays import Ints
from itoagc_gym.common.errors import InputError, InputWarning
from itoagc_gym.common.values import plain_data
from itoagc_gym.envs.spaces import observation_box
from itoagc_gym.scoring import trained
from itoagc_gym.scoring.calling import is_known, method_of
from itoagc_gym.scoring.copies import Copies, call_a_copy
from itoagc_gym.scoring.guard import Guard, needs_a_batch
from itoagc_gym.scoring.player import Player, Wrap
from itoagc_gym.scoring.result import Result, Trajectories
from itoagc_gym.scoring.rollout import Batch, Rollout, sample_times_s
from itoagc_gym.scoring.scales import Scales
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
    wrap: Wrap | None = None,
    batched: bool | None = None,
    observation_bound: float | None = None,
    design_case: CaseSource | None = None,
    check: bool = True,
) -> Result:
    """Score a policy: a callable on observations, a torch module, or anything with SB3's `predict`.

    If it has a `reset()`, that is called before each batch of episodes.

    Args:
        case: By default the policy's own `case`, or else `ieee118`.
        action, observation: By default the policy's `action_mode` and `observation_mode`, or else
            the env's defaults. In a case with telemetry that is the operator's observation.
        seeds: The episodes' own seeds, in place of `episodes` and `seed`.
        forecasts_mw: A forecast for each episode, each as in a case file.
        trajectories: Keep every sample of every output in `result.trajectories`.
        executor: Runs the batches, each with a fresh copy of the policy. The scores do not depend
            on it.
        progress: Called with the number of episodes in each batch that ends.
        wrap: Puts an env in Gymnasium wrappers, through which the episodes then run one at a time.
            The score stays the env's own objective.
        batched: Whether the policy takes a batch of observations, or one. By default a batch, but
            with `wrap` one if it can.
        observation_bound: As for the env. A stable-baselines3 model tells its own.
        design_case: The case whose MW and Hz the policy keeps, if it has no `case` of its own.
        check: Run two episodes again in the plain loop, and warn if they score otherwise.
    """
    method_of(policy)
    own = getattr(policy, "case", None)
    if design_case is not None and not isinstance(own, Case):
        own = load_case(design_case)
    case = load_case((own or "ieee118") if case is None else case)
    chosen = _choose_seeds(episodes, seed, seeds)
    if forecasts_mw is not None and len(forecasts_mw) != len(chosen):
        raise InputError(
            f"Give one forecast for each of {len(chosen)} episodes, not {len(forecasts_mw)}."
        )
    if trajectories:
        _require_room(case, len(chosen))
    player = Player(
        policy,
        case,
        action or getattr(policy, "action_mode", "generators"),
        observation or getattr(policy, "observation_mode", default_observation(case)),
        observation_bound,
        wrap=wrap,
        takes_batches=batched is not False,
    )
    player = _fitted(player, own, is_sent=executor is not None)
    if wrap and batched is None:
        player = replace(player, takes_batches=needs_a_batch(player))
    guard = Guard(player) if check and (wrap or not is_known(policy)) else None
    rollout = Rollout(player, trajectories)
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
    result = _collect(player, chosen, forecasts_mw, batches)
    is_reused = len(parts) > 1 and not executor
    if guard and (doubt := guard.doubt(result, forecasts_mw, is_reused)):
        warnings.warn(doubt, InputWarning, stacklevel=2)
        return replace(result, doubt=doubt)
    return result


def _fitted(player: Player, own: object, is_sent: bool) -> Player:
    """With what a policy that was made for the case `own` needs to run here, if it can."""
    policy, case, modes = player.policy, player.case, (player.action, player.observation)
    if player.wrap is not None and not callable(player.wrap):
        raise InputError(
            f"wrap is a function from an env to the wrapped env, not {player.wrap!r:.60}."
        )
    if player.observation_bound is not None:
        observation_box(1, player.observation_bound)  # it refuses a bad bound
    if isinstance(own, Case) and own != case:
        conversion = Scales.of(own, *modes).conversion(case, *modes)
        player = replace(player, design_case=own, conversion=conversion)
    return trained.fitted(player, is_sent) if trained.is_model(policy) else player


def _choose_seeds(episodes: int, seed: int, seeds: Iterable[int] | None) -> Ints:
    if seeds is None:
        require_count("episodes", episodes)
        if episodes > MAX_EPISODES:
            raise InputError(f"episodes can be at most {MAX_EPISODES:,}, not {episodes:,}.")
        return episode_seeds(seed, episodes)
    chosen = np.array(list(seeds) if isinstance(seeds, Iterable) else seeds)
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
    outputs = len(case.bounds.stacked) + len(case.fleet) + 2 * len(case.areas) + len(case.farms)
    outputs += 2 * len(case.units.batteries)
    episode_bytes = 8 * outputs * _samples(case)
    if episodes * episode_bytes > _MAX_TRAJECTORY_BYTES:
        raise InputError(
            f"The trajectories of {episodes:,} episodes take {episodes * episode_bytes / 1e9:.1f} "
            f"GB. Ask for at most {int(_MAX_TRAJECTORY_BYTES // episode_bytes):,}, or pick "
            "episodes with seeds=."
        )


def _collect(
    player: Player, seeds: Ints, forecasts_mw: Sequence[Any] | None, batches: list[Batch]
) -> Result:
    def join(tables: list[dict[str, Any]]) -> dict[str, Any]:
        return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}

    case = player.case
    series = join([batch.trajectories for batch in batches])
    forecasts = b"" if forecasts_mw is None else repr(plain_data(forecasts_mw)).encode()
    return Result(
        case=case,
        seeds=seeds,
        **join([batch.episodes for batch in batches]),
        step_s=sum(batch.policy_s for batch in batches) / (len(seeds) * case.steps),
        forecast_key=hashlib.sha256(forecasts).hexdigest() if forecasts else "",
        trajectories=Trajectories(sample_times_s(case), **series) if series else None,
        observation=player.observation,
        action=player.action,
    )
