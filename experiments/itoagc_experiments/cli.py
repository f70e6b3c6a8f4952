"""The `itoagc` command."""

import sys
import warnings
from importlib.metadata import version
from typing import Annotated

import typer

from itoagc_experiments.commands import bench, describe, fit_wind, leaderboard, paper, train
from itoagc_experiments.terminal import tell

app = typer.Typer(
    help="A benchmark for automatic generation control under non-Gaussian wind.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _name, _module, _summary in (
    ("leaderboard", leaderboard, "Score controllers and your policies on the same wind."),
    ("train", train, "Train an agent with stable-baselines3."),
    ("paper", paper, "Run the paper's case study and test its claims."),
    ("bench", bench, "Measure speed beside baselines."),
    ("describe", describe, "Show what was understood of a case."),
    ("fit-wind", fit_wind, "Make a case from measured wind power."),
):
    app.command(_name, short_help=_summary)(_module.command)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"itoagc {version('itoagc')}")
        raise typer.Exit


@app.callback()
def _commands(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
    try:
        app()
    except Exception as error:
        from itoagc_gym.common.errors import (
            ItoAGCError,  # late: `--help` loads no numerical library
        )

        if not isinstance(error, ItoAGCError):
            raise
        tell(f"Error: {error}")
        sys.exit(1)
