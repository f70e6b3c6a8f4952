"""`itoagc new-case`: write a case that fits a user's grid."""

import math
import re
import shlex
from pathlib import Path
from typing import Annotated

import typer

from itoagc_experiments.commands.options import flag, option
from itoagc_experiments.terminal import console, plain, tell


def command(
    network: Annotated[
        str, typer.Argument(help="A PSS/E .raw or MATPOWER .m file, or a name such as ieee39.")
    ],
    out: Annotated[Path, option("CASE.toml", "The case file to write.")],
    dynamics: Annotated[Path | None, option("FILE", "A .dyr file or a table of machines.")] = None,
    wind_buses: Annotated[
        str | None, option("A,B", "A bus for each farm. By default, at the largest loads.")
    ] = None,
    frequency_hz: Annotated[
        float | None, option("HZ", "The nominal frequency. By default the network's, or else 60.")
    ] = None,
    overwrite: Annotated[bool, flag("--overwrite", "Replace an earlier CASE.toml.")] = False,
) -> None:
    """Write a short, commented case for a grid, with wind, limits and weights sized to it."""
    from itoagc_experiments.new_case.case_file import case_text
    from itoagc_experiments.new_case.sizing import draft_case
    from itoagc_gym import InputError
    from itoagc_gym.common.output import prepare_folder, write_text
    from itoagc_gym.readers.grids.sources import BUNDLED

    buses = None if wind_buses is None else _buses(wind_buses)
    if frequency_hz is not None and not 0 < frequency_hz < math.inf:
        raise InputError(f"--frequency-hz is {frequency_hz:g}. Give one above zero, such as 50.")
    _require_free(out, overwrite)
    prepare_folder(out.parent, [out.name])

    source = network if network in BUNDLED or not Path(network).suffix else Path(network)
    draft = draft_case(source, dynamics, buses, frequency_hz)
    write_text(out, case_text(draft.sections, out.parent))
    for note in (*draft.case.notes, *draft.assumptions):
        tell(f"Warning: {note}")
    name = plain(shlex.quote(str(out)))
    console().print(
        f"Wrote {name}. Check what was understood, then score the controllers:\n"
        f"  itoagc describe {name}\n"
        f"  itoagc leaderboard --case {name} --controllers none,pi,lqg,smpc-kf --episodes 200",
        soft_wrap=True,
    )


def _buses(text: str) -> list[int]:
    from itoagc_gym import InputError

    parts = re.split(r"[\s,;]+", text.strip(" ,;[]"))
    if not all(re.fullmatch(r"[0-9]{1,15}", part) for part in parts):
        raise InputError(f"--wind-buses is '{text:.60}'. Give bus numbers, as in 4,16,26.")
    return [int(part) for part in parts]


def _require_free(out: Path, overwrite: bool) -> None:
    from itoagc_gym import InputError

    # No input has this suffix, so not even --overwrite can replace one.
    if out.suffix.lower() != ".toml":
        raise InputError(f"--out is '{out}'. Give a name that ends in .toml.")
    if out.is_file() and not overwrite:
        raise InputError(f"{out} exists already. Choose another name, or add --overwrite.")
