"""Find the line of the user's code that an exception came through."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_NOTE = "It came through "
_NOT_THE_USERS = {"itoagc_gym", "itoagc_agents", "itoagc_experiments", *sys.stdlib_module_names}


@contextmanager
def noting_the_place() -> Iterator[None]:
    """A worker sends back an exception's notes, but not its traceback."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if found := place_of(error):
            error.add_note(_NOTE + found)
        raise


def place_of(error: BaseException) -> str | None:
    """Such as "mine.py, line 24": the last line outside the installed libraries, if any is."""
    for note in getattr(error, "__notes__", ()):
        if note.startswith(_NOTE):
            return str(note.removeprefix(_NOTE))
    # A function that was copied has lost its file's name, but its globals still hold it.
    lines = [
        (Path(frame.f_globals.get("__file__") or frame.f_code.co_filename), line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in _NOT_THE_USERS
    ]
    own = [each for each in lines if not {"site-packages", "dist-packages"} & set(each[0].parts)]
    if not lines:
        return None
    file, line = own[-1] if own else lines[0]
    return f"{file.name}, line {line}"
