"""Train, score and ship the published agents: `python -m itoagc_experiments.training.publish`.

Run it at the root of the checkout. It goes on from the runs that it finds.
"""

import shutil
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from itoagc_agents.rl import shipped
from itoagc_agents.rl.settings import choose_settings
from itoagc_experiments.terminal import tell
from itoagc_experiments.training import scores
from itoagc_experiments.training.folder import POLICY, Run, holds_run
from itoagc_experiments.training.planning import Request, plan_runs
from itoagc_experiments.training.progress import showing_progress
from itoagc_experiments.training.rounds import train
from itoagc_experiments.training.tables import write_results
from itoagc_gym import InputError, ItoAGCError, load_case
from itoagc_gym.common.errors import suggest
from itoagc_gym.common.output import prepare_folder, replacing

SEEDS = [0, 1, 2]


@dataclass(frozen=True)
class Row:
    preset: str
    name: str
    request: Request
    is_shipped: bool = True


ROWS = (
    Row("ieee118", "ppo", Request("ppo")),
    Row("ieee118", "sac", Request("sac")),
    Row("ieee118", "td3", Request("td3")),
    Row("ieee118", "ppo-safe", Request("ppo", risk=0.01)),
    Row("ieee118", "ppo-full", Request("ppo", action="generators", observation="state")),
    Row("ieee118", "ppo-varied", Request("ppo", vary_forecast=True), is_shipped=False),
    Row("ieee118-3area", "ppo", Request("ppo")),
    # A step of this plant costs thirty times as much.
    Row("ieee118-realistic", "ppo", Request("ppo", steps=1_280_000)),
)


def publish(
    only: Annotated[
        list[str] | None, typer.Argument(help="Rows such as ieee118/sac. Default: all.")
    ] = None,
    runs: Annotated[Path, typer.Option(help="Where the runs are kept.")] = Path("runs/published"),
    out: Annotated[Path, typer.Option()] = Path("experiments/results/training"),
) -> None:
    """Train three seeds of each agent, score them all, and ship the median."""
    rows = {f"{row.preset}/{row.name}": row for row in ROWS}
    for key in only or ():
        if key not in rows:
            raise InputError(f"There is no row {key!r}. {suggest(key, rows)}")
    prepare_folder(out)
    for key in only or rows:
        row, trained = rows[key], _train(rows[key], runs / key)
        document = scores.score_row(row.name, trained, row.is_shipped)
        if row.is_shipped:
            _ship(row, trained[SEEDS.index(document["median_seed"])])
        write_results(out, document, [(row.preset, row.name) for row in ROWS])
        tell(f"Published {key}.")


def _train(row: Row, folder: Path) -> list[Run]:
    request = replace(row.request, case=load_case(row.preset))
    runs = plan_runs(request, folder, SEEDS, resume=holds_run(folder / f"seed-{SEEDS[0]}"))
    for run in runs:
        if run.settings != choose_settings(**request.given(), seed=run.settings.seed):
            raise InputError(f"{folder} was trained with other defaults. Remove that folder.")
    with showing_progress(runs) as report:
        train(runs, None, report)
    return runs


def _ship(row: Row, run: Run) -> None:
    prepare_folder(shipped.FOLDER / row.preset)
    with replacing(shipped.FOLDER / row.preset / f"{row.name}.npz") as scratch:
        shutil.copyfile(run.folder / POLICY, scratch)


if __name__ == "__main__":
    try:
        typer.run(publish)
    except ItoAGCError as error:
        raise SystemExit(f"Error: {error}") from None
