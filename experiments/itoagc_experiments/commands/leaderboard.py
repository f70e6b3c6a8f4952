"""`itoagc leaderboard`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from itoagc_experiments.commands.options import CaseOption, JsonOption, option


def command(
    case: CaseOption = "ieee118",
    controllers: Annotated[
        str | None,
        option(
            "A,B",
            "From none, pi, dc, mpc, scp-opt, scp-opt-1, sbsp-10, sbsp-100, lqr, smpc and the "
            "trained ppo, sac, td3, ppo-safe, ppo-full. Default: all that were made for the case.",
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
        Literal["generators", "areas"] | None,
        typer.Option(help="What your policy sets. Default: its action_mode, or generators."),
    ] = None,
    observation: Annotated[
        Literal["state", "operator"] | None,
        typer.Option(help="What your policy sees. Default: its observation_mode, or state."),
    ] = None,
    episodes: Annotated[int, option("N", "Episodes for each row.")] = 1000,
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
    workers: Annotated[int, option("N", "Local processes that score.")] = 1,
    cluster: Annotated[
        str | None, option("ADDRESS", "Score on this Dask scheduler's workers.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Score the controllers, and your own policies, on the same wind."""
    from itoagc_experiments.leaderboard.study import Options, run_leaderboard

    options = Options(
        case=case,
        controllers=controllers,
        policies=policy or [],
        action=action,
        observation=observation,
        episodes=episodes,
        seed=seed,
        out=out,
        sweep=sweep,
        workers=workers,
        cluster=cluster,
        as_json=as_json,
    )
    run_leaderboard(options)
