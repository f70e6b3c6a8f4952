"""Design and score every entrant of one table."""

import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

from itoagc_agents import LQR
from itoagc_agents.lqr import why_no_bound
from itoagc_experiments.documents import versions
from itoagc_experiments.leaderboard.entrants import Entrant
from itoagc_experiments.leaderboard.progress import Progress
from itoagc_experiments.leaderboard.reference import Reference, UnclippedLQR, find_reference
from itoagc_experiments.leaderboard.rows import Row, failed_row, ranked, scored_row
from itoagc_experiments.leaderboard.store import Store
from itoagc_experiments.leaderboard.traces import Trace, replay
from itoagc_experiments.leaderboard.user_code import explain
from itoagc_experiments.workers import FreshCopies
from itoagc_gym import Case, ItoAGCError, Result, evaluate

FORMAT = 1
Document = dict[str, Any]


@dataclass(frozen=True)
class Run:
    """What the tables of one command share."""

    episodes: int
    seed: int
    progress: Progress
    executor: Executor | None = None
    store: Store = field(default_factory=Store)
    keeps_traces: bool = False


class _Trial(NamedTuple):
    policy: Any
    design_s: float
    result: Result
    rerun: Callable[..., Result]


class Scorer:
    """Makes the table of one case."""

    def __init__(self, case: Case, run: Run, label: str = "") -> None:
        self._case, self._run, self._label = case, run, label
        self.traces: dict[str, Trace] = {}
        self._header = {
            "format": FORMAT,
            "versions": versions(),
            "case_name": case.name,
            "case_fingerprint": case.fingerprint,
            "case": case.to_dict(),
            "episodes": run.episodes,
            "seed": run.seed,
        }

    def document(self, entrants: Sequence[Entrant]) -> Document:
        self._run.progress.start(f"{self._label}lower bound")
        reference = self._reference()
        return self._header | {
            "lower_bound": reference.lower_bound,
            "why_no_bound": reference.why_no_bound,
            "rows": ranked([self._row(entrant, reference) for entrant in entrants]),
        }

    def _reference(self) -> Reference:
        if reason := why_no_bound(self._case):
            return Reference(why_no_bound=reason)
        key = [self._header, "reference"]
        if stored := self._run.store.get(key):
            return Reference(**stored)
        try:
            on_workers = partial(evaluate, executor=self._run.executor)
            reference = find_reference(self._lqr.policy, self._lqr.result, on_workers)
        except Exception as error:
            return Reference(why_no_bound=f"LQR failed: {_reason(error).rstrip('.')}")
        self._run.store.put(key, asdict(reference))
        return reference

    @cached_property
    def _lqr(self) -> _Trial:
        """It serves the reference and its own row."""
        return self._try(Entrant("lqr", lambda: UnclippedLQR(LQR(self._case))), progress=None)

    def _row(self, entrant: Entrant, reference: Reference) -> Row:
        progress, store = self._run.progress, self._run.store
        progress.start(self._label + entrant.name)
        identity = entrant.name, entrant.action, entrant.observation, entrant.digest
        key = [self._header, reference.lower_bound, identity]
        stored: Row | None = store.get(key)
        row = stored or self._score(entrant, reference)
        if not (stored or row["error"]):
            store.put(key, row)
        progress.finish(row, is_reused=bool(stored))
        return row

    def _score(self, entrant: Entrant, reference: Reference) -> Row:
        try:
            is_lqr = entrant.name == "lqr"
            trial = self._lqr if is_lqr else self._try(entrant, self._run.progress.advance)
        except (Exception, SystemExit) as error:  # it costs the row, not the table
            return failed_row(entrant.name, _reason(error))
        row = scored_row(entrant.name, trial.result, trial.design_s, reference)
        if self._run.keeps_traces and not row["error"]:
            try:
                self.traces[entrant.name] = replay(row, trial.result, trial.rerun)
            except (Exception, SystemExit) as error:
                warnings.warn(f"{entrant.name} is not drawn: {_reason(error)}", stacklevel=1)
        return row

    def _try(self, entrant: Entrant, progress: Callable[[int], None] | None) -> _Trial:
        started = time.perf_counter()
        policy = entrant.design()
        design_s = time.perf_counter() - started
        rerun = partial(
            evaluate,
            policy,
            self._case,
            action=entrant.action,
            observation=entrant.observation,
            executor=self._run.executor or (FreshCopies() if entrant.may_remember else None),
        )
        result = rerun(self._run.episodes, self._run.seed, progress=progress)
        return _Trial(policy, design_s, result, rerun)


def _reason(error: BaseException) -> str:
    return str(error) if isinstance(error, ItoAGCError) else explain(error)
