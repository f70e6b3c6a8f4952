"""Ctrl-C ends a command within two seconds, whatever the command is doing.

Python raises KeyboardInterrupt only between two of its own instructions, which is too late inside
a solver, and a library may swallow it. But it writes each signal to a pipe at once. A small
process reads that pipe and wakes a thread of ours, which saves what it can and exits. A native
call that holds the interpreter's lock stops that thread too, and then the process kills us.
"""

import atexit
import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

from itoagc_experiments.terminal import console, tell

EXIT_CODE = 130
_SAVE_AT_S, _EXIT_AT_S, _KILL_AT_S = 0.4, 1.3, 1.7

_GUARD = f"""
import os, sys, time
command = int(sys.argv[1])
while (number := os.read(0, 1)) != bytes([{signal.SIGINT:d}]):
    if not number:
        sys.exit()
try:
    os.write(1, number)
    time.sleep({_KILL_AT_S})
    if os.getppid() == command:
        os.kill(command, {signal.SIGTERM:d})
        os.write(2, b"\\x1b[?25h\\n")  # shows the cursor, which a progress bar hides
except OSError:
    pass
"""

_unsaved: list[Callable[[], None]] = []
_saving = threading.Lock()


@contextmanager
def on_interrupt(save: Callable[[], None]) -> Iterator[None]:
    """Call `save` once if Ctrl-C comes during the block. It has about a second, and is called
    from another thread if this one is in a native call."""
    _unsaved.append(save)
    try:
        yield
    except KeyboardInterrupt:
        _save(save)
        raise
    finally:
        with _saving, suppress(ValueError):
            _unsaved.remove(save)


def _save(save: Callable[[], None]) -> None:
    with _saving:
        if save in _unsaved:
            _unsaved.remove(save)
            save()


@contextmanager
def prompt_interrupts() -> Iterator[None]:
    """Wraps a whole command. On Windows, Ctrl-C waits for a native call to return."""
    with ExitStack() as stack:
        if os.name == "posix" and threading.current_thread() is threading.main_thread():
            _start_guard(stack)
        try:
            yield
        except SystemExit as ending:
            if ending.code == EXIT_CODE:  # with torch, Python's last sweep for garbage takes 1 s
                atexit.register(gc.freeze)
            raise


def _start_guard(stack: ExitStack) -> None:
    guard = subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", _GUARD, str(os.getpid())],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=None if os.isatty(2) else subprocess.DEVNULL,
        start_new_session=True,  # out of reach of the terminal's Ctrl-C
    )
    assert guard.stdin is not None
    stack.enter_context(guard)
    has_ended = threading.Event()
    watcher = threading.Thread(target=_watch, args=(guard.stdout, has_ended), daemon=True)
    watcher.start()
    for ending in (watcher.join, guard.kill, has_ended.set):  # they run from last to first
        stack.callback(ending)
    os.set_blocking(guard.stdin.fileno(), False)
    stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(guard.stdin.fileno()))


def _watch(alarm: IO[bytes], has_ended: threading.Event) -> None:
    if not alarm.read(1) or has_ended.wait(_SAVE_AT_S):
        return
    for save in _unsaved[::-1]:
        try:
            _save(save)
        except Exception as error:  # the exit must still follow
            tell(f"Error: {error}")
    if has_ended.wait(_EXIT_AT_S - _SAVE_AT_S):
        return
    for worker in multiprocessing.active_children():
        worker.kill()
    console(stderr=True).show_cursor()
    with suppress(OSError):
        sys.stdout.flush()
    with _saving:
        os._exit(EXIT_CODE)
