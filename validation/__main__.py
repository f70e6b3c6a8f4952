"""`python -m validation ANDES_PYTHON`: run both simulators, and write the page."""

import tempfile
import warnings
from pathlib import Path
from typing import Annotated

import typer

from itoagc_experiments.cli import run
from itoagc_experiments.terminal import tell
from itoagc_gym import InputWarning
from itoagc_gym.common.output import prepare_folder
from validation.grids import GRIDS
from validation.loops import NAMES, run_loop
from validation.page import FILES, write_page
from validation.remote import Andes
from validation.steps import other_bus, run_step

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def validate(
    andes_python: Annotated[Path, typer.Argument(exists=True, help="A Python that has ANDES.")],
    out: Path = Path("experiments/results/validation"),
) -> None:
    prepare_folder(out, FILES)
    andes, steps, loops = Andes(andes_python), [], []
    with (
        tempfile.TemporaryDirectory() as scratch,
        warnings.catch_warnings(action="ignore", category=InputWarning),
    ):
        for grid in GRIDS:
            tell(f"Running {grid.name}")
            case = grid.case(andes.cases, Path(scratch))
            gain = grid.step_bus, grid.step_mw
            loss = other_bus(case, grid.step_bus), -grid.step_mw / 2
            steps += [run_step(andes, grid.name, case, *step) for step in (gain, loss)]
            if grid.closes_loop:
                loops += [run_loop(andes, grid.name, case, name) for name in NAMES]
    write_page(out, steps, loops, andes.version)
    tell(f"Wrote {out / FILES[0]}")


if __name__ == "__main__":
    run(app)
