"""Say on standard error how far a run is, and keep standard output for the result."""

import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

from itoagc_experiments.leaderboard.rows import Row
from itoagc_experiments.terminal import console, plain, progress_bar, tell

LONGEST_SILENCE_S = 10.0


class Progress(logging.Handler):
    """A bar in a terminal. Elsewhere a line for each row, and more for a row that takes long.

    Both show what a design last logged.
    """

    def __init__(self, rows: int, episodes: int) -> None:
        super().__init__()
        self._rows, self._episodes, self._done = rows, episodes, 0
        self._bar, self._has_bar = progress_bar(), console(stderr=True).is_terminal
        self._task = self._bar.add_task("", total=rows * episodes)
        self._scored_s: list[float] = []
        self.start("starting")

    @contextmanager
    def shown(self) -> Iterator[None]:
        has_ended = threading.Event()
        if not self._has_bar:
            threading.Thread(target=self._break_silences, args=(has_ended,), daemon=True).start()
        designs = logging.getLogger("itoagc_agents")
        level = designs.level
        designs.setLevel(logging.INFO)
        designs.addHandler(self)
        try:
            with self._bar:
                yield
        finally:
            has_ended.set()
            designs.removeHandler(self)
            designs.setLevel(level)

    def emit(self, record: logging.LogRecord) -> None:
        self._say_of_design(f", {record.getMessage()}")

    def start(self, label: str) -> None:
        self._label = plain(label)
        self._started = self._spoke = self._designed = time.perf_counter()
        self._episodes_done, self._expected_end = 0, 0.0
        self._say_of_design("")

    def end_design(self) -> None:
        self._designed = time.perf_counter()
        self._say_of_design("")

    def advance(self, episodes: int) -> None:
        self._bar.advance(self._task, episodes)
        pace_s = (time.perf_counter() - self._designed) / (self._episodes_done + episodes)
        self._expected_end = self._designed + pace_s * self._episodes
        self._episodes_done += episodes

    def finish(self, row: Row, *, is_reused: bool = False) -> None:
        self._done += 1
        self._bar.update(self._task, completed=self._done * self._episodes)
        took_s = time.perf_counter() - self._started
        outcome = "failed" if row["error"] else "reused" if is_reused else f"{took_s:.1f} s"
        if not is_reused:
            self._scored_s.append(took_s)
            left_s = sum(self._scored_s) / len(self._scored_s) * (self._rows - self._done)
            if left_s > LONGEST_SILENCE_S:
                outcome += f"; at this pace the other rows take {_duration(left_s)}"
        if not self._has_bar:
            tell(f"[{self._done}/{self._rows}] {self._label}: {outcome}")

    def _say_of_design(self, news: str) -> None:
        self._design_news = plain(news)
        self._bar.update(self._task, description=self._label + self._design_news)

    def _break_silences(self, has_ended: threading.Event) -> None:
        while not has_ended.wait(LONGEST_SILENCE_S / 10):
            now = time.perf_counter()
            # A log should not fill with them, so the silences grow with the row's age.
            if now - self._spoke < max(LONGEST_SILENCE_S, (now - self._started) / 4):
                continue
            self._spoke, news = now, f"{_duration(now - self._started)} so far{self._design_news}"
            if self._episodes_done:
                news += f", {self._episodes_done:,} of {self._episodes:,} episodes"
            if self._expected_end > now:
                news += f", about {_duration(self._expected_end - now)} left"
            tell(f"  {self._label}: {news}")


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} min"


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
