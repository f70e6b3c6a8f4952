"""From the command's options to its tables and files."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from itoagc_experiments.interrupts import on_interrupt
from itoagc_experiments.leaderboard import files, screen, tables
from itoagc_experiments.leaderboard.entrants import choose_entrants, row_to_compare_with
from itoagc_experiments.leaderboard.options import Options
from itoagc_experiments.leaderboard.progress import Progress, prints_to_stderr
from itoagc_experiments.leaderboard.robustness import plan_robustness
from itoagc_experiments.leaderboard.robustness_tables import robustness_tables
from itoagc_experiments.leaderboard.rows import scored
from itoagc_experiments.leaderboard.scoring import Board, Document, Run, Scorer
from itoagc_experiments.leaderboard.store import Store
from itoagc_experiments.leaderboard.sweep import Sweep, label, parse_sweep
from itoagc_experiments.terminal import plain, print_json, tell
from itoagc_experiments.workers import open_executor
from itoagc_gym import Case, InputError, ItoAGCError, load_case

_FINISHED = "sweep-rows"


def run_leaderboard(options: Options) -> None:
    with prints_to_stderr():
        study = _plan(options)
    out = options.out
    if out:
        files.prepare(out, options.kind)
    elif study.sweep:
        tell("Add --out DIR to plot the tables, and to resume after an interruption.")
    try:
        with on_interrupt(study.keep_finished), prints_to_stderr():
            study.score()
    except ItoAGCError:  # such as a disk that has filled
        with suppress(InputError):
            study.keep_finished()
        raise

    document = study.document()
    study.show(document)  # first, so that a full disk does not cost the result
    if out:
        page = files.write_all(out, document, study.boards[0].traces)
        tell(f"Wrote {page}, and the same tables beside it as JSON, CSV and Markdown.")
    if not any(scored(table["rows"]) for table in _tables_of(document)):
        first = _tables_of(document)[0]["rows"][0]
        raise ItoAGCError(f"No row could be scored. {first['name']}: {first['error']}")


@dataclass(frozen=True)
class _Study:
    options: Options
    base: Case
    sweep: Sweep | None
    boards: list[Board]

    def score(self) -> None:
        options, out = self.options, self.options.out
        store = Store(out / _FINISHED if out and self.sweep else None)
        progress = Progress(sum(len(board.entrants) for board in self.boards), options.episodes)

        def after_each_row() -> None:
            # A solver may leave no chance to write at Ctrl-C. A sweep's rows are in the store.
            if out and not self.sweep:
                files.write_partial(out, self.document())

        with open_executor(options.workers, options.cluster) as executor, progress.shown():
            run = Run(options, progress, executor, store, after_each_row)
            for board in self.boards:
                Scorer(board, run).fill()
        if out:
            self._tell_of_reuse(out / _FINISHED)

    def document(self) -> Document:
        """Of the rows that are finished, of which there must be one. It names any others."""
        documents = [board.document(self.options) for board in self.boards if board.entries]
        document = self.sweep.document(self.base, documents) if self.sweep else documents[0]
        missing = [
            board.label + entrant.name
            for board in self.boards
            for entrant in board.entrants[len(board.entries) :]
        ]
        return document | {"missing": missing} if missing else document

    def show(self, document: Document) -> None:
        if self.options.as_json:
            print_json(document)
        elif self.options.robustness:
            screen.show([(tables.heading(document), robustness_tables(document))])
        elif self.sweep:
            screen.show((tables.heading(t), [tables.ranking(t)]) for t in document["tables"])
        else:
            screen.show([(tables.heading(document), tables.tables(document, is_brief=True))])

    def keep_finished(self) -> None:
        if not self.boards[0].entries:
            return
        document, out = self.document(), self.options.out
        self.show(document)
        tell(f"Stopped. Rows that are not scored: {len(document.get('missing', ()))}.")
        if out:
            tell(f"The finished rows are in {files.write_partial(out, document)}.")
            if self.sweep:
                tell("Run the same command again to resume.")

    def _tell_of_reuse(self, folder: Path) -> None:
        reused = Counter(name for board in self.boards for name in board.reused)
        if not reused:
            return
        names = ", ".join(f"{plain(name)} ({count})" for name, count in reused.items())
        tell(f"Rows reused: {reused.total()}, of {names}. Delete {folder} to score them again.")
        own = [plain(each.name) for each in self.boards[0].entrants if each.runs_users_code]
        if own and not self.options.reuse_mine:
            tell(
                f"Scored again, as your code may read files that have changed: {', '.join(own)}. "
                "--reuse-mine reuses such rows too."
            )


def _plan(options: Options) -> _Study:
    base = load_case(options.case)
    design_case = None if options.design_case is None else load_case(options.design_case)
    sweep = None if options.sweep is None else parse_sweep(options.sweep)
    if options.robustness:
        sweep, design_case = plan_robustness(base), design_case or base
    labels = [f"{label(sweep.key, value)} " for value in sweep.values] if sweep else [""]
    boards = []
    for case, its_label in zip(sweep.cases(base) if sweep else [base], labels, strict=True):
        entrants = choose_entrants(options, design_case or case, design_case or base)
        against = row_to_compare_with(options.against, entrants)
        boards.append(Board(case, design_case, entrants, against, its_label))
    return _Study(options, base, sweep, boards)


def _tables_of(document: Document) -> list[Document]:
    return list(document.get("tables", [document]))
