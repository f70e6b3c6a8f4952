"""Ctrl-C, sent as a terminal sends it: to every process of the command."""

import os
import signal
import subprocess
import sys

import pytest

from itoagc_experiments.interrupts import on_interrupt

PROGRAM = """
import ctypes, signal, typer
from itoagc_experiments import cli
from itoagc_experiments.interrupts import on_interrupt

def stuck(library):
    "A native call that never returns: it takes a lock that it already holds."
    libc, mutex = getattr(ctypes, library)(None), ctypes.create_string_buffer(128)
    libc.pthread_mutex_init(mutex, None)
    libc.pthread_mutex_lock(mutex)
    libc.write(1, b"stuck\\n", 6), libc.pthread_mutex_lock(mutex)

def command(library: str, workers: int):
    with on_interrupt(lambda: print("saved", flush=True)):
        if workers == 1:
            stuck(library)
        from itoagc_experiments.workers import open_executor
        with open_executor(workers, None) as executor:
            executor.submit(stuck, library).result()

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    app = typer.Typer()
    app.command()(command)
    cli.run(app)
"""


@pytest.mark.skipif(os.name != "posix", reason="Windows waits for the call")
@pytest.mark.parametrize(
    ("library", "workers", "code", "said"),
    [
        ("CDLL", 1, 130, b"saved\n"),
        ("PyDLL", 1, -signal.SIGTERM, b""),  # it keeps the interpreter's lock
        ("PyDLL", 2, 130, b"saved\n"),
    ],
)
def test_a_native_call_that_never_returns_is_ended(tmp_path, library, workers, code, said):
    (tmp_path / "program.py").write_text(PROGRAM)
    with subprocess.Popen(
        [sys.executable, tmp_path / "program.py", library, str(workers)],
        stdout=subprocess.PIPE,
        start_new_session=True,
    ) as command:
        try:
            assert command.stdout.readline() == b"stuck\n"
            with pytest.raises(subprocess.TimeoutExpired):
                command.wait(0.3)
            os.killpg(command.pid, signal.SIGINT)
            # A worker that lived on would hold the pipe open.
            assert command.communicate(timeout=30)[0] == said
        except BaseException:
            os.killpg(command.pid, signal.SIGKILL)
            raise
    assert command.returncode == code


def test_work_is_saved_on_an_interrupt_alone():
    saved = []
    for error in (ValueError, KeyboardInterrupt):
        with pytest.raises(error), on_interrupt(lambda error=error: saved.append(error)):
            raise error
    assert saved == [KeyboardInterrupt]
