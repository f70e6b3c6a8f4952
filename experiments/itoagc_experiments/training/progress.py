"""Show training as it goes: bars in a terminal, and a line for each round in a log."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from itoagc_experiments.terminal import progress_bar, tell
from itoagc_experiments.training.folder import Point, Run


@contextmanager
def showing_progress(runs: list[Run]) -> Iterator[Callable[[Run, Point], None]]:
    with progress_bar() as bar:
        tasks = {
            run: bar.add_task(
                _label(run), total=run.settings.steps, completed=run.checkpoint().steps
            )
            for run in runs
        }

        def report(run: Run, point: Point) -> None:
            text = (
                f"{_label(run)}: {point['steps']:,} steps, objective {point['objective']:,.0f}, "
                f"violation {point['violation']:.1%}"
            )
            bar.update(tasks[run], description=text, completed=point["steps"])
            if bar.disable:
                left_s = bar.tasks[tasks[run]].time_remaining
                tell(f"{text}, about {timedelta(seconds=left_s)} left" if left_s else text)

        yield report


def _label(run: Run) -> str:
    return f"{run.settings.algorithm}, seed {run.settings.seed}"
