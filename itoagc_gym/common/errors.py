"""The errors that a user can mend. The command line prints them without a traceback."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class ItoAGCError(Exception):
    """The base of every error that names its own cause and remedy."""


class InputError(ItoAGCError, ValueError):
    """A case, file, option, action or policy that cannot be used as given."""


class InfeasibleError(ItoAGCError, ValueError):
    """Limits that no plan can hold."""


class MissingExtraError(ItoAGCError, ImportError):
    """An optional dependency that is not installed."""


class InputWarning(UserWarning):
    """Part of an input was left out or assumed."""


def suggest(given: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or else all of them."""
    names = list(choices)
    nearest = difflib.get_close_matches(given.lower(), names, n=1, cutoff=0.5)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(names)}."


def some(items: Iterable[object], most: int = 8) -> str:
    """A list for a message, cut short if it is long."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def import_extra(module: str, extra: str) -> ModuleType:
    """Import `module`, or say how to install the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"This needs the '{extra}' extra ({error.name} is not installed). In the ItoAGC "
            f'checkout, run: pip install -c constraints.txt ".[{extra}]"'
        ) from error
