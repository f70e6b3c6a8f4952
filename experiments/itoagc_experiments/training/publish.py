"""Train, score and ship the published agents: `python -m itoagc_experiments.training.publish`.

Run it at the root of the checkout. It goes on from the runs that it finds, and keeps the results
of the rows that it is not asked for.
"""

import shutil
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from itoagc_agents.rl import shipped
from itoagc_agents.rl.settings import Recipe, choose_settings
from itoagc_experiments import cli
from itoagc_experiments.terminal import tell
from itoagc_experiments.training import scores
from itoagc_experiments.training.folder import POLICY, Run, holds_run
from itoagc_experiments.training.locks import folder_locks
from itoagc_experiments.training.planning import Request, plan_runs
from itoagc_experiments.training.progress import showing_progress
from itoagc_experiments.training.rounds import train
from itoagc_experiments.training.tables import result_path, write_page, write_result
from itoagc_gym import InputError, load_case
from itoagc_gym.common.errors import suggest
from itoagc_gym.common.output import prepare_folder, replacing, together

SEEDS = [0, 1, 2]
RESULTS = Path("experiments/results/training")

FIRST_PPO = Recipe(
    steps=3_840_000,
    round_steps=128_000,
    episode_batch_steps=12_800,
    twins=2,
    layers=(32, 32),
    learning_rate=2e-3,
    gamma=0.97,
    exploration=0.6,
    batch_size=1600,
    passes=2,
)
"""What the first release's PPO agents were trained with. They stay as they are."""


@dataclass(frozen=True)
class Row:
    preset: str
    name: str
    request: Request
    is_shipped: bool = True
    episodes: int = scores.EPISODES
    against: tuple[str, ...] = ()

    @property
    def weights(self) -> Path:
        return shipped.FOLDER / self.preset / f"{self.name}.npz"


_first_ppo = partial(Request, "ppo", recipe=FIRST_PPO)
_control_room = partial(Row, "ieee118-control-room", episodes=1000, against=("agc", "lqg"))
ROWS = (
    Row("ieee118", "ppo", _first_ppo()),
    Row("ieee118", "sac", Request("sac")),
    Row("ieee118", "td3", Request("td3")),
    Row(
        "ieee118", "ppo-safe", _first_ppo(risk=0.01, recipe=replace(FIRST_PPO, round_steps=64_000))
    ),
    Row("ieee118", "ppo-full", _first_ppo(action="generators", observation="state")),
    Row("ieee118", "ppo-varied", _first_ppo(vary_forecast=True), is_shipped=False),
    Row("ieee118", "ppo-default", Request("ppo"), is_shipped=False),
    Row("ieee118-3area", "ppo", _first_ppo()),
    Row("ieee118-3area", "ppo-safe", Request("ppo", risk=0.01)),
    Row("ieee118-realistic", "ppo", _first_ppo(steps=1_280_000)),
    Row("ieee118-realistic", "ppo-dispatch", Request("ppo", action="dispatch"), against=("lqg",)),
    _control_room("ppo", Request("ppo")),
    _control_room("ppo-residual", Request("ppo", base="agc")),
)

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.command()
def publish(
    only: Annotated[
        list[str] | None,
        typer.Argument(help="Rows such as ieee118/sac. Default: all that --out lacks."),
    ] = None,
    runs: Annotated[Path, typer.Option(help="Where the runs are kept.")] = Path("runs/published"),
    out: Annotated[Path, typer.Option(help="Agents ship only from the default.")] = RESULTS,
) -> None:
    """Train three seeds of each agent, score them all, and ship the median."""
    rows = {f"{row.preset}/{row.name}": row for row in ROWS}
    ships = out.resolve() == RESULTS.resolve()
    lacking = [
        key for key, row in rows.items() if not result_path(out, row.preset, row.name).exists()
    ]
    for key in only or lacking:
        if key not in rows:
            raise InputError(f"There is no row {key!r}. {suggest(key, rows)}")
        if ships and rows[key].weights.exists():
            raise InputError(
                f"{key} has shipped, and keeps its weights. To repeat its training aside, give "
                "another --out."
            )
    prepare_folder(out)
    for key in only or lacking:
        row, trained = rows[key], _train(rows[key], runs / key)
        document = scores.score_row(row.name, trained, row.is_shipped, row.episodes, row.against)
        with together():
            if ships and row.is_shipped:
                _ship(row, trained[SEEDS.index(document["median_seed"])])
            write_result(out, document)
        tell(f"Published {key}.")
    with together():
        write_page(out, [(row.preset, row.name) for row in ROWS])


def _train(row: Row, folder: Path) -> list[Run]:
    request = replace(row.request, case=load_case(row.preset))
    with folder_locks() as hold:
        resume = holds_run(folder / f"seed-{SEEDS[0]}")
        runs = plan_runs(request, folder, SEEDS, resume=resume, hold=hold)
        for run in runs:
            usual = choose_settings(**request.given(), seed=run.settings.seed, case=run.case)
            if run.settings != usual:
                raise InputError(f"{folder} was trained with other defaults. Remove that folder.")
        with showing_progress(runs) as report:
            train(runs, None, report)
    return runs


def _ship(row: Row, run: Run) -> None:
    prepare_folder(row.weights.parent)
    with replacing(row.weights) as scratch:
        shutil.copyfile(run.folder / POLICY, scratch)


if __name__ == "__main__":
    cli.run(app)
