"""`itoagc bench`"""

from pathlib import Path
from typing import Annotated

import typer

from itoagc_experiments.bench.lines import all_lines
from itoagc_experiments.commands.options import JsonOption, flag, option
from itoagc_experiments.terminal import console, plain, print_json, tell, to_json

_NAMES = ", ".join(line.name for line in all_lines(quick=False))


def command(
    lines: Annotated[str | None, option("A,B", f"From {_NAMES}. Default: all.")] = None,
    repeats: Annotated[int | None, option("N", "Rounds. Default: 3, or 1 with --quick.")] = None,
    quick: Annotated[
        bool, flag("--quick", "Smaller problems, to which no target applies.")
    ] = False,
    out: Annotated[Path | None, option("DIR", "Write bench.json and bench.md.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Measure the envs' and controllers' speed beside their baselines. It takes some minutes."""
    from itoagc_experiments.bench import study, tables
    from itoagc_gym.common.output import prepare_folder, together, write_text

    chosen = study.choose_lines(lines, quick=quick)
    if out:
        prepare_folder(out, ["bench.json", "bench.md"])
    if repeats is None:
        repeats = 1 if quick else 3
    document = study.run_bench(chosen, repeats, quick=quick, progress=tell)
    if as_json:
        print_json(document)
    else:
        console().print(tables.screen_table(document))
        for note in tables.notes(document):
            console().print(f"\n{plain(note)}", soft_wrap=True)
    if out:
        with together():
            write_text(out / "bench.json", to_json(document))
            write_text(out / "bench.md", tables.markdown(document))
    if any(line["error"] for line in document["lines"]):
        raise typer.Exit(1)
