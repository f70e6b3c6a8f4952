"""From the command's options to its tables and files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from itoagc_experiments.leaderboard import screen, tables
from itoagc_experiments.leaderboard.entrants import choose_entrants
from itoagc_experiments.leaderboard.progress import Progress, prints_to_stderr
from itoagc_experiments.leaderboard.rows import scored
from itoagc_experiments.leaderboard.scoring import Document, Run, Scorer
from itoagc_experiments.leaderboard.store import Store
from itoagc_experiments.leaderboard.sweep import label, parse_sweep
from itoagc_experiments.leaderboard.traces import Trace
from itoagc_experiments.terminal import print_json, tell
from itoagc_experiments.workers import open_executor
from itoagc_gym import Case, InputError, ItoAGCError, load_case
from itoagc_gym.case.observation import ActionMode, ObservationMode
from itoagc_gym.common.output import prepare_folder
from itoagc_gym.scoring.evaluation import MAX_EPISODES
from itoagc_gym.simulation.seeds import require_count

_FINISHED = "sweep-rows"


@dataclass(frozen=True)
class Options:
    case: str
    controllers: str | None
    policies: Sequence[str]
    action: ActionMode | None
    observation: ObservationMode | None
    episodes: int
    seed: int
    out: Path | None
    sweep: str | None
    workers: int
    cluster: str | None
    as_json: bool

    def __post_init__(self) -> None:
        require_count("--episodes", self.episodes)
        require_count("--seed", self.seed, least=0)
        if self.episodes > MAX_EPISODES:
            raise InputError(f"--episodes can be at most {MAX_EPISODES:,}, not {self.episodes:,}.")


def run_leaderboard(options: Options) -> None:
    base = load_case(options.case)
    sweep = None if options.sweep is None else parse_sweep(options.sweep)
    cases = sweep.cases(base) if sweep else [base]
    labels = [f"{label(sweep.key, value)} " for value in sweep.values] if sweep else [""]
    with prints_to_stderr():
        documents, traces = _score(options, cases, labels)
    document = sweep.document(base, documents) if sweep else documents[0]

    # Printed first, so that a full disk does not cost the result.
    if options.as_json:
        print_json(document)
    elif sweep:
        screen.show((tables.heading(each), [tables.ranking(each)]) for each in documents)
    else:
        screen.show([(tables.heading(document), tables.tables(document, is_brief=True))])
    if options.out:
        from itoagc_experiments.leaderboard import files  # late: matplotlib is slow

        if sweep:
            page = files.write_sweep(options.out, document)
        else:
            page = files.write_leaderboard(options.out, document, traces)
        tell(f"Wrote {page}, and the same tables beside it as JSON, CSV and Markdown.")
    if not any(scored(each["rows"]) for each in documents):
        first = documents[0]["rows"][0]
        raise ItoAGCError(f"No row could be scored. {first['name']}: {first['error']}")


def _score(
    options: Options, cases: Sequence[Case], labels: Sequence[str]
) -> tuple[list[Document], dict[str, Trace]]:
    chosen = (options.controllers, options.policies, options.action, options.observation)
    entrants = [choose_entrants(case, *chosen) for case in cases]
    out, is_sweep = options.out, options.sweep is not None
    if out:
        prepare_folder(out)
    elif is_sweep:
        tell("Add --out DIR to plot the sweep, and to resume it after an interruption.")
    store = Store(out / _FINISHED if out and is_sweep else None)
    progress = Progress(sum(map(len, entrants)), options.episodes)
    with open_executor(options.workers, options.cluster) as executor, progress.shown():
        keeps_traces = out is not None and not is_sweep
        run = Run(options.episodes, options.seed, progress, executor, store, keeps_traces)
        documents = []
        for case, its_label, its_entrants in zip(cases, labels, entrants, strict=True):
            scorer = Scorer(case, run, its_label)
            documents.append(scorer.document(its_entrants))
    if out and progress.reused:
        tell(f"Rows reused: {progress.reused}. Delete {out / _FINISHED} to score them again.")
    return documents, scorer.traces
