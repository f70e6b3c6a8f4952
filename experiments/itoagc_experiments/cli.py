"""The `itoagc` command."""

import sys
import warnings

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
app.command("leaderboard")(leaderboard.command)
app.command("bench")(bench.command)
app.command("describe")(describe.command)
app.command("fit-wind")(fit_wind.command)
app.command("paper")(paper.command)
app.command("train")(train.command)


@app.callback()
def _commands() -> None:
    pass


def main() -> None:
    warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
    try:
        app()
    except Exception as error:
        from itoagc_gym.errors import ItoAGCError  # late: `--help` loads no numerical library

        if not isinstance(error, ItoAGCError):
            raise
        tell(f"Error: {error}")
        sys.exit(1)
