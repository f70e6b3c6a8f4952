"""Say on standard error how far a run is, and keep standard output for the result."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

from itoagc_experiments.leaderboard.rows import Row
from itoagc_experiments.terminal import console, plain, progress_bar, tell


class Progress:
    """A bar in a terminal, and one line for each row elsewhere."""

    def __init__(self, rows: int, episodes: int) -> None:
        self._rows, self._episodes, self._done = rows, episodes, 0
        self._bar, self._has_bar = progress_bar(), console(stderr=True).is_terminal
        self._task = self._bar.add_task("", total=rows * episodes)
        self._label, self._started = "", time.perf_counter()
        self.reused = 0

    @contextmanager
    def shown(self) -> Iterator[None]:
        with self._bar:
            yield

    def start(self, label: str) -> None:
        self._label, self._started = label, time.perf_counter()
        self._bar.update(self._task, description=plain(label))

    def advance(self, episodes: int) -> None:
        self._bar.advance(self._task, episodes)

    def finish(self, row: Row, *, is_reused: bool = False) -> None:
        self._done += 1
        self.reused += is_reused
        self._bar.update(self._task, completed=self._done * self._episodes)
        if not self._has_bar:
            took = f"{time.perf_counter() - self._started:.1f} s"
            outcome = "failed" if row["error"] else "reused" if is_reused else took
            tell(f"[{self._done}/{self._rows}] {plain(self._label)}: {outcome}")


@contextmanager
def prints_to_stderr() -> Iterator[None]:
    """Whatever a policy prints, from Python, a library or a worker, goes to standard error."""
    stdout = sys.stdout
    stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
