"""Write files whole or not at all, and text always as UTF-8."""

import errno
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from itoagc_gym.common.errors import InputError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_waiting: ContextVar[dict[Path, Path] | None] = ContextVar("waiting", default=None)
"""Inside `together`, the scratch file that is to become each path."""


def prepare_folder(folder: Path, names: Iterable[str] = (), room_bytes: int = 4096) -> None:
    """Create `folder`, and prove before any long work starts that it can take files of these
    names. `room_bytes` is the least that they will need."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(os.urandom(room_bytes))  # zeros take no room on some disks
            probe.flush()
            os.fsync(probe.fileno())
        in_the_way = [name for name in names if (folder / name).is_dir()]
    except OSError as error:
        raise cannot_write(f"to the folder {folder}", error) from error
    if in_the_way:
        raise InputError(
            f"Cannot write {folder / in_the_way[0]}: a folder has that name. Move it, or choose "
            "another place."
        )


def cannot_write(what: object, error: OSError) -> InputError:
    remedy = "Make room there, or choose" if error.errno in NO_ROOM else "Choose"
    return InputError(f"Cannot write {what}: {error.strerror or error}. {remedy} another place.")


@contextmanager
def together() -> Iterator[None]:
    """Files written in the block replace the earlier ones at its end, and only if all were
    written. So a full disk never leaves one run's table beside another's page."""
    if _waiting.get() is not None:
        yield
        return
    waiting: dict[Path, Path] = {}
    token = _waiting.set(waiting)
    try:
        yield
        for path, scratch in waiting.items():
            with _writing(path):
                scratch.replace(path)
    finally:
        _waiting.reset(token)
        for scratch in waiting.values():
            _discard(scratch)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path with the same suffix, which becomes `path` if the block succeeds."""
    scratch = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    with together(), _writing(path):
        try:
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())  # some disks say only now that they are full
        except BaseException:
            _discard(scratch)
            raise
        waiting = _waiting.get()
        assert waiting is not None
        waiting[path] = scratch


def write_text(path: Path, text: str) -> None:
    # A file's name that was not valid text reaches us as lone surrogates, which UTF-8 cannot hold.
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise cannot_write(path, error) from error


def _discard(scratch: Path) -> None:
    with suppress(OSError):
        scratch.unlink()
