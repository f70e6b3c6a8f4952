"""`itoagc train`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from itoagc_experiments.commands.options import CASE_HELP, JsonOption, flag, option
from itoagc_experiments.interrupts import on_interrupt
from itoagc_experiments.terminal import plain, print_json, tell


def command(
    algorithm: Annotated[
        str, typer.Argument(help="ppo, sac, td3, or ppo-residual: a correction to agc.")
    ],
    case: Annotated[
        str | None, typer.Option("--case", metavar="CASE", help=f"{CASE_HELP} Default: ieee118.")
    ] = None,
    action: Annotated[
        str | None,
        option("MODE", "areas, dispatch or generators. Default: areas, unless units have ramps."),
    ] = None,
    observation: Annotated[str | None, option("MODE", "operator (default) or state.")] = None,
    steps: Annotated[
        float | None, option("N", "Steps of the env, such as 1e6. Default: the algorithm's recipe.")
    ] = None,
    risk: Annotated[
        float | None, option("SHARE", "Let at most this share of episodes violate, such as 0.01.")
    ] = None,
    vary_forecast: Annotated[
        bool, flag("--vary-forecast", "Move, scale and flip the forecast in each episode.")
    ] = False,
    memory: Annotated[
        bool | None,
        flag(
            "--memory/--no-memory",
            "Let the policy recall earlier steps. Default: with dispatch, ramps or ppo-residual.",
        ),
    ] = None,
    seed: Annotated[int | None, option("N", "Default: 0.")] = None,
    seeds: Annotated[str | None, option("A,B,C", "A run for each seed, in DIR/seed-N.")] = None,
    out: Annotated[Path | None, option("DIR", "The run's folder. Default: runs/ALGORITHM.")] = None,
    resume: Annotated[
        bool, flag("--resume", "Go on from the last checkpoint, with the run's own settings.")
    ] = False,
    overwrite: Annotated[bool, flag("--overwrite", "Discard an earlier run in DIR.")] = False,
    workers: Annotated[int, option("N", "Spread the seeds over this many processes.")] = 1,
    cluster: Annotated[
        str | None, option("ADDRESS", "Spread the seeds over an existing Dask cluster.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Train an agent with stable-baselines3, and write its policy and learning curve."""
    from itoagc_experiments.training import summary
    from itoagc_experiments.training.curve import finish_curve
    from itoagc_experiments.training.locks import folder_locks
    from itoagc_experiments.training.planning import Request, parse_seeds, plan_runs
    from itoagc_experiments.training.progress import showing_progress
    from itoagc_experiments.training.rounds import train
    from itoagc_experiments.workers import open_executor
    from itoagc_gym import load_case
    from itoagc_gym.common.errors import import_extra

    import_extra("stable_baselines3", "rl")
    name = algorithm.lower()
    is_residual = name == "ppo-residual"
    request = Request(
        algorithm="ppo" if is_residual else name,
        case=None if case is None else load_case(case),
        action=action,
        observation=observation,
        steps=None if steps is None else _whole(steps),
        seed=seed,
        risk=risk,
        vary_forecast=vary_forecast or None,
        memory=memory,
        base="agc" if is_residual else None,
    )
    out = (out or Path("runs", name)).expanduser()
    chosen = None if seeds is None else parse_seeds(seeds)
    stopped = f"Stopped. To go on from the last checkpoint: {summary.resuming(algorithm, out)}"
    with folder_locks() as hold, open_executor(workers, cluster) as executor:
        runs = plan_runs(request, out, chosen, resume=resume, overwrite=overwrite, hold=hold)
        with on_interrupt(lambda: tell(stopped)):
            with showing_progress(runs) as report:
                train(runs, executor, report)
            tell("Scoring the classical controllers on the same episodes.")
            document = summary.document(runs, [finish_curve(run) for run in runs])

    for warning in summary.warnings(document):
        tell(f"Warning: {warning}")
    if as_json:
        print_json(document)
    else:
        print("\n".join(map(plain, summary.lines(document))))
        tell(f"Next: {summary.ranking(runs[0], case)}")


def _whole(number: float) -> Any:
    """What is not whole stays as it is, and is refused with the other settings."""
    return int(number) if number.is_integer() else number
