"""`itoagc leaderboard`"""

from pathlib import Path
from typing import Annotated

import typer

from itoagc_experiments.commands.options import CaseOption, JsonOption, flag, option


def command(
    context: typer.Context,
    case: CaseOption = "ieee118",
    controllers: Annotated[
        str | None,
        option(
            "A,B",
            "From none, pi, agc, dc, mpc, scp-opt, scp-opt-1, sbsp-10, sbsp-100, lqr, lqg, smpc, "
            "smpc-kf and the trained ppo, sac, td3, ppo-safe, ppo-full, ppo-dispatch, "
            "ppo-residual. Default: all that were made for the case.",
        ),
    ] = None,
    policy: Annotated[
        list[str] | None,
        option(
            "SOURCE",
            "Your own: module:name, file.py:name, a trained .npz, or a stable-baselines3 "
            ".zip. A class is built with the case. A .zip runs code when it is loaded, so give "
            "only one that you trust. May be repeated.",
        ),
    ] = None,
    action: Annotated[
        str | None,
        option(
            "MODE",
            "What your policy sends: generators, areas or dispatch. Default: its action_mode, or "
            "generators.",
        ),
    ] = None,
    observation: Annotated[
        str | None,
        option(
            "MODE",
            "What your policy sees: state or operator. Default: its observation_mode, "
            "or state, but operator in a case with telemetry.",
        ),
    ] = None,
    observation_bound: Annotated[
        float | None, option("X", "The observation_bound of your policy's env.")
    ] = None,
    wrap: Annotated[
        str | None,
        option(
            "SOURCE",
            "Score your policy through Gymnasium wrappers: file.py:name or module:name of a "
            "function that takes an env and returns it wrapped.",
        ),
    ] = None,
    normalize: Annotated[
        str | None,
        option(
            "FILE",
            "The VecNormalize statistics of your .zip, or none. Default: those beside it.",
        ),
    ] = None,
    batched: Annotated[
        bool | None,
        flag(
            "--batched/--no-batched",
            "Whether your policy takes a batch of observations, or one. Default: a batch, but "
            "with --wrap one if it can.",
        ),
    ] = None,
    check: Annotated[
        bool,
        flag(
            "--check/--no-check",
            "Run two of your policy's episodes again in a plain loop, and warn if they differ.",
        ),
    ] = True,
    against: Annotated[
        str | None,
        option("NAME", "Add each row's paired difference from this row. Default: agc, if it runs."),
    ] = None,
    design_case: Annotated[
        str | None, option("CASE", "Build the controllers on this case, and score them on --case.")
    ] = None,
    episodes: Annotated[
        int, option("N", "Episodes for each row. With --robustness the default is 100.")
    ] = 1000,
    seed: Annotated[int, option("N", "Chooses the wind.")] = 0,
    out: Annotated[Path | None, option("DIR", "Write JSON, CSV, Markdown and a web page.")] = None,
    sweep: Annotated[
        str | None,
        option(
            "KEY=V1,V2",
            "Repeat the table over a case setting, such as grid.inertia_s=2,4,6. With --out "
            "it is plotted, and resumes after an interruption.",
        ),
    ] = None,
    robustness: Annotated[
        bool,
        flag(
            "--robustness",
            "Score the same controllers, not retuned, with half the inertia, twice the wind, "
            "heavier tails, a longer delay and frozen meters.",
        ),
    ] = False,
    reuse_mine: Annotated[
        bool,
        flag(
            "--reuse-mine",
            "Let a sweep reuse rows that ran your code. You vouch that the files which that code "
            "reads have not changed.",
        ),
    ] = False,
    workers: Annotated[int, option("N", "Local processes that score.")] = 1,
    cluster: Annotated[
        str | None, option("ADDRESS", "Score on this Dask scheduler's workers.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Score the controllers, and your own policies, on the same wind."""
    from itoagc_experiments.leaderboard.options import Options, PolicyOptions
    from itoagc_experiments.leaderboard.study import run_leaderboard

    source = context.get_parameter_source("episodes")
    if robustness and source and source.name == "DEFAULT":
        episodes = 100
    options = Options(
        case=case,
        design_case=design_case,
        controllers=controllers,
        policies=policy or [],
        of_policies=PolicyOptions(action, observation, observation_bound, wrap, normalize, batched),
        check=check,
        against=against,
        episodes=episodes,
        seed=seed,
        out=out,
        sweep=sweep,
        robustness=robustness,
        reuse_mine=reuse_mine,
        workers=workers,
        cluster=cluster,
        as_json=as_json,
    )
    run_leaderboard(options)
