"""Import the policy or the wrapper that `module:name` or `file.py:name` names."""

import hashlib
import importlib
import importlib.util
import sys
from collections.abc import Iterable
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from itoagc_gym.common.errors import InputError, ItoAGCError, suggest
from itoagc_gym.scoring.places import place_of


def import_policy(spec: str) -> tuple[Any, str]:
    """The object, and a digest of the code that it came from."""
    return _import(
        "--policy",
        spec,
        usage="module:name, file.py:name, a .npz or a .zip",
        wanted="a function of observations, an object with predict(), or a class that is built "
        "with the case",
    )


def import_wrapper(spec: str) -> tuple[Any, str]:
    wanted = "a function that takes an env and returns it wrapped"
    return _import("--wrap", spec, usage="module:name or file.py:name", wanted=wanted)


def _import(option: str, spec: str, usage: str, wanted: str) -> tuple[Any, str]:
    source, _, name = spec.rpartition(":")
    if not source or not all(part.isidentifier() for part in name.split(".")):
        raise InputError(
            f"{option} takes {usage}, not '{spec}'. For example: {option} mine.py:my_function"
        )
    path = _find_file(option, source)
    folder = path.parent if path else Path.cwd()
    if str(folder) not in sys.path:
        sys.path.append(str(folder))  # last, so that a user's file hides no library
    try:
        module = _import_file(path) if path else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{option} {spec}: importing {source} failed with {explain(error)} Mend it, or check "
            "its name."
        ) from error
    try:
        found = reduce(getattr, name.split("."), module)
    except AttributeError:
        names = [key for key, value in vars(module).items() if _is_public_policy(key, value)]
        hint = suggest(name, names) if names else "Define a function or a class in it."
        raise InputError(f"{option} {spec}: {source} has no '{name}'. {hint}") from None
    if not _is_policy(found):
        raise InputError(
            f"{option} {spec}: '{name}' is of type {type(found).__name__}. Name {wanted}."
        )
    # A worker cannot import these, least of all on another machine.
    local = _modules_in(folder) + ([module] if path else [])
    for each in local:
        cloudpickle.register_pickle_by_value(each)
    return found, digest(Path(each.__file__) for each in [module, *local] if each.__file__)


def _find_file(option: str, source: str) -> Path | None:
    """None for a module that is not one file in the current folder."""
    path = Path(source.removesuffix(".py") + ".py").expanduser()
    if path.is_file():
        return path.resolve()
    if source.endswith(".py"):
        raise InputError(f"{option}: there is no file {source}. Check the path.")
    return None


def digest(files: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(set(files)))).hexdigest()


def explain(error: BaseException) -> str:
    """An exception as a sentence, with the last line of the user's code that it came through."""
    text = str(error) if isinstance(error, ItoAGCError) else f"{type(error).__name__}: {error}"
    place = place_of(error)
    return text.rstrip(".: ") + (f" ({place})." if place else "" if text.endswith("?") else ".")


def _is_policy(value: Any) -> bool:
    return callable(value) or hasattr(value, "predict")


def _is_public_policy(name: str, value: Any) -> bool:
    return not name.startswith("_") and _is_policy(value)


def _import_file(path: Path) -> ModuleType:
    # Under a name of its own, since two folders may each hold a policy.py.
    name = f"itoagc_policy_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None
        assert spec.loader is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        cloudpickle.register_pickle_by_value(module)
        spec.loader.exec_module(module)
    return sys.modules[name]


def _modules_in(folder: Path) -> list[ModuleType]:
    """The loaded modules that were found in `folder`, ItoAGC's own aside."""

    def is_local(name: str, module: Any) -> bool:
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        if not str(file).startswith(str(folder)):  # nearly all, and paths are slow to build
            return False
        place = folder.joinpath(*name.split("."))
        is_there = file in (f"{place}.py", str(place / "__init__.py"))
        return is_there and not name.startswith("itoagc_")

    return [module for name, module in list(sys.modules.items()) if is_local(name, module)]
