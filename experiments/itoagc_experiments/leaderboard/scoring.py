"""Design and score every entrant of one table."""

import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

from itoagc_agents import LQR
from itoagc_agents.lqr import why_no_bound
from itoagc_experiments.documents import versions
from itoagc_experiments.leaderboard.entrants import Entrant
from itoagc_experiments.leaderboard.options import Options
from itoagc_experiments.leaderboard.progress import Progress
from itoagc_experiments.leaderboard.reference import Reference, UnclippedLQR, find_reference
from itoagc_experiments.leaderboard.rows import Entry, compared, failed_row, ranked, scored_row
from itoagc_experiments.leaderboard.store import Store
from itoagc_experiments.leaderboard.traces import Trace, replay
from itoagc_experiments.leaderboard.user_code import explain
from itoagc_experiments.workers import FreshCopies
from itoagc_gym import Case, Result, evaluate

FORMAT = 1
Document = dict[str, Any]
Design = tuple[Any, float]
"""A policy, and the time that it took to build."""
_versions = cache(versions)  # it reads files, and a document is made after each row


@dataclass(frozen=True)
class Run:
    """What the tables of one command share."""

    options: Options
    progress: Progress
    executor: Executor | None
    store: Store
    after_each_row: Callable[[], None]
    designs: dict[str, Design] = field(default_factory=dict)
    """With a design case, every table shares them."""


@dataclass
class Board:
    """The table of one case, as far as it has been scored."""

    case: Case
    design_case: Case | None
    entrants: Sequence[Entrant]
    against: str | None
    label: str = ""
    reference: Reference = field(default_factory=Reference)
    entries: list[Entry] = field(default_factory=list)
    reused: list[str] = field(default_factory=list)
    traces: dict[str, Trace] = field(default_factory=dict)

    def conditions(self, options: Options) -> Document:
        """What every row's score depends on."""
        design = self.design_case
        return {
            "format": FORMAT,
            "versions": _versions(),
            "case_name": self.case.name,
            "case_fingerprint": self.case.fingerprint,
            "case": self.case.to_dict(),
            "design_case_name": design and design.name,
            "design_case_fingerprint": design and design.fingerprint,
            "design_case": design and design.to_dict(),
            "episodes": options.episodes,
            "seed": options.seed,
        }

    def document(self, options: Options) -> Document:
        return self.conditions(options) | {
            "lower_bound": self.reference.lower_bound,
            "why_no_bound": self.reference.why_no_bound,
            "against": self.against,
            "wrap": options.of_policies.wrap,
            "rows": ranked(compared(list(self.entries), self.against)),
        }


class _Trial(NamedTuple):
    policy: Any
    design_s: float
    result: Result
    rerun: Callable[..., Result]


class Scorer:
    """Fills a board."""

    def __init__(self, board: Board, run: Run) -> None:
        self._board, self._case, self._run = board, board.case, run
        self._conditions = board.conditions(run.options)

    def fill(self) -> None:
        board = self._board
        self._run.progress.start(f"{board.label}lower bound")
        board.reference = self._reference()
        for entrant in board.entrants:
            board.entries.append(self._entry(entrant))
            self._run.after_each_row()

    def _reference(self) -> Reference:
        if reason := why_no_bound(self._case):
            return Reference(why_no_bound=reason)
        key = [self._conditions, "reference"]
        if stored := self._run.store.get(key):
            return Reference(**stored)
        try:
            on_workers = partial(evaluate, executor=self._run.executor)
            reference = find_reference(self._lqr.policy, self._lqr.result, on_workers)
        except Exception as error:
            return Reference(why_no_bound=f"LQR failed: {explain(error).rstrip('.')}")
        self._run.store.put(key, asdict(reference))
        return reference

    @cached_property
    def _lqr(self) -> _Trial:
        """It serves the reference, and its own row if that is designed on this case."""
        entrant = Entrant("lqr", lambda: UnclippedLQR(LQR(self._case)))
        return self._try(entrant, _timed(entrant.design), progress=None)

    def _entry(self, entrant: Entrant) -> Entry:
        board, progress, store = self._board, self._run.progress, self._run.store
        progress.start(board.label + entrant.name)
        key = [self._conditions, board.reference.lower_bound, entrant.name, entrant.sources]
        is_known = self._run.options.reuse_mine or not entrant.runs_users_code
        stored = store.get(key) if is_known else None
        entry = Entry(**stored) if stored else self._score(entrant)
        if stored:
            board.reused.append(entrant.name)
        elif not entry.row["error"]:
            store.put(key, entry._asdict())
        progress.finish(entry.row, is_reused=bool(stored))
        return entry

    def _score(self, entrant: Entrant) -> Entry:
        board, options = self._board, self._run.options
        try:
            if entrant.name == "lqr" and board.design_case is None:
                trial = self._lqr
            else:
                trial = self._try(entrant, self._design(entrant), self._run.progress)
        except (Exception, SystemExit) as error:  # it costs the row, not the table
            return Entry(failed_row(entrant.name, explain(error)), [])
        row = scored_row(entrant.name, trial.result, trial.design_s, board.reference)
        if options.out and options.kind == "leaderboard" and not row["error"]:
            try:
                rerun = partial(trial.rerun, check=False)
                board.traces[entrant.name] = replay(row, trial.result, rerun)
            except (Exception, SystemExit) as error:
                warnings.warn(f"{entrant.name} is not drawn: {explain(error)}", stacklevel=1)
        return Entry(row, trial.result.objectives.tolist())

    def _try(self, entrant: Entrant, design: Design, progress: Progress | None) -> _Trial:
        (policy, design_s), options = design, self._run.options
        executor = self._run.executor or (FreshCopies() if entrant.runs_users_code else None)
        rerun = partial(evaluate, policy, self._case, executor=executor, **entrant.arguments)
        if progress:
            progress.end_design()
        advance = progress.advance if progress else None
        result = rerun(episodes=options.episodes, seed=options.seed, progress=advance)
        return _Trial(policy, design_s, result, rerun)

    def _design(self, entrant: Entrant) -> Design:
        designs = self._run.designs if self._board.design_case else {}
        if entrant.name not in designs:
            designs[entrant.name] = _timed(entrant.design)
        return designs[entrant.name]


def _timed(design: Callable[[], Any]) -> Design:
    started = time.perf_counter()
    return design(), time.perf_counter() - started
