"""The `itoagc` command."""

import os
import sys
import warnings
from importlib.metadata import version
from typing import Annotated

import typer

from itoagc_experiments.commands import (
    bench,
    describe,
    fit_wind,
    leaderboard,
    new_case,
    paper,
    train,
)
from itoagc_experiments.interrupts import prompt_interrupts
from itoagc_experiments.terminal import accept_any_text, tell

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
    ("new-case", new_case, "Write a case that fits your grid."),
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
    run(app)


def run(commands: typer.Typer) -> None:
    """Run a program of ours: any encoding, a prompt Ctrl-C, and no traceback for a user's slip."""
    accept_any_text()
    warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
    try:
        with prompt_interrupts():
            try:
                commands()
            finally:
                sys.stdout.flush()  # a full disk may show only now
    except BrokenPipeError:  # its reader has seen enough
        _drop_output()
        sys.exit(1)
    except Exception as error:
        # Late, so that `--help` loads no numerical library.
        from itoagc_gym.common.errors import ItoAGCError
        from itoagc_gym.common.output import NO_ROOM, cannot_write

        if isinstance(error, OSError) and error.errno in NO_ROOM:
            tell(f"Error: {cannot_write(error.filename or 'the output', error)}")
            _drop_output()
        elif isinstance(error, ItoAGCError):
            tell(f"Error: {error}")
        else:
            raise
        sys.exit(1)


def _drop_output() -> None:
    """Python would try to write it again as it exits, and report that at length."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
