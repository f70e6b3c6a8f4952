"""One training to a folder. The system holds the locks, and frees them however a process ends."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from itoagc_gym.common.errors import InputError, import_extra
from itoagc_gym.common.output import cannot_write

LOCK = ".lock"


@contextmanager
def folder_locks() -> Iterator[Callable[[Path], None]]:
    """Gives a function that takes a folder for this training, until the block ends."""
    filelock = import_extra("filelock", "rl")
    held: set[Path] = set()

    def hold(folder: Path) -> None:
        if folder in held:
            return
        try:
            stack.enter_context(filelock.FileLock(folder / LOCK, timeout=0))
        except filelock.Timeout:
            raise InputError(
                f"Another training is still running in {folder}. Wait for it or stop it, or "
                "choose another --out."
            ) from None
        except OSError as error:
            raise cannot_write(f"to the folder {folder}", error) from error
        held.add(folder)

    with ExitStack() as stack:
        yield hold
