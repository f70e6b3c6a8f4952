"""From a command's options to run folders that are ready, with no earlier run lost."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from itoagc_agents.rl.bases import tuned_base
from itoagc_agents.rl.gusts import require_forecast
from itoagc_agents.rl.settings import Recipe, choose_settings
from itoagc_experiments.training.folder import Run, holds_run, read_run
from itoagc_gym import Case, InputError, load_case


@dataclass(frozen=True)
class Request:
    """None stands for the default, or on resuming for what the run began with."""

    algorithm: str
    case: Case | None = None
    action: str | None = None
    observation: str | None = None
    steps: int | None = None
    seed: int | None = None
    risk: float | None = None
    vary_forecast: bool | None = None
    memory: bool | None = None
    base: str | None = None
    recipe: Recipe | None = None

    def given(self) -> dict[str, Any]:
        options = {name: value for name, value in vars(self).items() if value is not None}
        options.pop("case", None)
        return options


def parse_seeds(text: str) -> list[int]:
    parts = [part.strip() for part in text.split(",")]
    if not all(part.isdecimal() for part in parts) or len(set(map(int, parts))) < len(parts):
        raise InputError(f"--seeds takes different whole numbers, such as 0,1,2, not {text!r}.")
    return [int(part) for part in parts]


def plan_runs(
    request: Request,
    out: Path,
    seeds: list[int] | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    hold: Callable[[Path], None] = lambda folder: None,
) -> list[Run]:
    """One run in `out`, or one for each of `seeds` below it. All are checked before any starts.

    `hold` locks a folder, before anything in it is read or changed.
    """
    if resume and overwrite:
        raise InputError("--resume keeps a run and --overwrite discards it. Give one of them.")
    if seeds is not None and request.seed is not None:
        raise InputError("Give --seed for one run or --seeds for several, not both.")
    if resume and seeds is None and request.seed is None and not holds_run(out):
        seeds = _seeds_below(out) or None
    requests = (
        {out: request}
        if seeds is None
        else {out / f"seed-{seed}": replace(request, seed=seed) for seed in seeds}
    )
    earlier = [folder for folder in requests if holds_run(folder)]
    for folder in earlier:
        hold(folder)
    if resume and not earlier:
        raise InputError(f"There is no run to resume in {out}. Check --out, or drop --resume.")
    if earlier and not (resume or overwrite):
        raise InputError(
            f"{earlier[0]} already holds a run. Add --resume to go on with it or --overwrite to "
            "discard it, or choose another --out."
        )
    runs = []
    for folder, asked in requests.items():
        if resume and folder in earlier:
            runs.append(_resumed(folder, asked))
        elif resume:  # a further seed, like those that are there
            like = _resumed(earlier[0], request)
            runs.append(Run(folder, like.case, replace(like.settings, seed=asked.seed or 0)))
        else:
            runs.append(_fresh(folder, asked))
    for run in runs:
        run.prepare_folder()
        hold(run.folder)
    for run in runs:
        if overwrite:
            run.clear()
        run.write_settings()
    return runs


def _seeds_below(out: Path) -> list[int]:
    numbers = (folder.name.removeprefix("seed-") for folder in out.glob("seed-*"))
    return sorted(int(number) for number in numbers if number.isdecimal())


def _fresh(folder: Path, request: Request) -> Run:
    case = request.case or load_case()
    settings = choose_settings(**request.given(), case=case)
    if settings.vary_forecast:
        require_forecast(case)
    if settings.base:
        tuned_base(settings.base, case).build(case)  # one that the case cannot have is refused here
    return Run(folder, case, settings)


def _resumed(folder: Path, request: Request) -> Run:
    run = read_run(folder)
    began = vars(run.settings)
    changes = [
        f"{name} {began[name]} (not {value})"
        for name, value in request.given().items()
        if name != "steps" and value != began[name]
    ]
    if request.case is not None and request.case != run.case:
        changes.append(f"another case ('{run.case.name}', as it was then)")
    if changes:
        raise InputError(
            f"The run in {folder} began with {' and '.join(changes)}. Only --steps can change on "
            "--resume: leave the rest out, or choose another --out."
        )
    run.checkpoint()  # a damaged one is reported before anything is written
    steps = run.settings.steps if request.steps is None else request.steps
    return replace(run, settings=replace(run.settings, steps=steps))
