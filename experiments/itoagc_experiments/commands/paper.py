"""`itoagc paper`"""

from pathlib import Path
from typing import Annotated, Any

from rich.table import Table

from itoagc_experiments.commands.options import JsonOption, option
from itoagc_experiments.terminal import console, print_json, progress_bar, tell


def command(
    out: Annotated[Path | None, option("DIR", "Write the claims, tables and figures here.")] = None,
    episodes: Annotated[int, option("N", "Episodes for each controller.")] = 4000,
    seed: Annotated[int, option("N", "Picks the episodes' wind.")] = 0,
    draws: Annotated[int, option("N", "Draws of SBSP's scenarios, and rounds of timing.")] = 10,
    as_json: JsonOption = False,
) -> None:
    """Run the paper's case study again, and test each of its claims."""
    from itoagc_experiments.paper.study import Settings, run_study, write_study
    from itoagc_gym.common.output import prepare_folder, together

    settings = Settings(episodes, seed, draws)
    if out is not None:
        prepare_folder(out, ("paper.json", "claims.md", "results.md"), room_bytes=400_000)
    with progress_bar() as bar:
        task = bar.add_task("", total=settings.stages, completed=-1)

        def begin(stage: str) -> None:
            bar.update(task, description=stage, advance=1)
            if bar.disable:
                tell(f"[{bar.tasks[task].completed + 1:.0f}/{settings.stages}] {stage}")

        study = run_study(settings, begin)
    if out is not None:
        with together():
            write_study(study, out)

    if as_json:
        print_json(study.document)
    else:
        console().print(_verdicts(study.document["claims"]))
    if out is not None:
        tell(f"The evidence is in {out / 'claims.md'}, and the figures in {out / 'results.md'}.")
    elif not as_json:
        tell("Add --out DIR for the evidence, the tables and the figures.")


def _verdicts(claims: list[dict[str, Any]]) -> Table:
    from itoagc_experiments.paper.claims import outcome

    table = Table("Claim", box=None)
    for order in ("Order 1", "Exact"):
        table.add_column(order, no_wrap=True)
    for claim in claims:
        table.add_row(claim["statement"], *map(outcome, claim["findings"]))
    return table
