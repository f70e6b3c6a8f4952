"""Turn pydantic's findings into messages that name the key and the remedy."""

from collections.abc import Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from itoagc_gym.common.errors import suggest


def explain(error: ValidationError, model: type[BaseModel]) -> str:
    problems = error.errors()
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    unknown = [problem for problem in problems if problem["type"] == "extra_forbidden"]
    # A value of several allowed kinds fails once for each; the deepest failure says most.
    deepest_first = sorted(unknown or problems, key=lambda problem: -len(problem["loc"]))
    by_key: dict[str, str] = {}
    for problem in deepest_first:
        key, table = _locate(model, problem["loc"])
        by_key.setdefault(key, _sentence(problem, key, table))
    return "\n".join(list(by_key.values())[:6])


def _sentence(problem: Mapping[str, Any], key: str, table: type[BaseModel]) -> str:
    keys = [field.alias or name for name, field in table.model_fields.items()]
    match problem["type"]:
        case "extra_forbidden":
            return f"Unknown key '{key}'. {suggest(str(problem['loc'][-1]), keys)}"
        case "missing":
            return f"{key} is missing. Add it."
        case "value_error":
            return f"{key} {problem['ctx']['error']}".strip().rstrip(".?") + _end(problem["msg"])
        case "model_type" | "dict_type":
            return f"{key} must be a table, not {problem['input']!r:.60}."
        case "tuple_type":
            return f"{key} must be a list in square brackets, not {problem['input']!r:.60}."
    return f"{key}: {problem['msg']}, not {problem['input']!r:.60}."


def _end(message: str) -> str:
    return "?" if message.endswith("?") else "."


def _locate(model: type[BaseModel], path: tuple[int | str, ...]) -> tuple[str, type[BaseModel]]:
    """The dotted key at `path`, and the table that holds it."""
    parts: list[str] = []
    table, inner = model, [model]
    for part in path:
        if isinstance(part, str) and inner:
            table = inner[0]
            field = table.model_fields.get(part)
            inner = _tables_in(field.annotation) if field else []
            parts.append(part)
    return ".".join(parts), table


def _tables_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [table for argument in get_args(annotation) for table in _tables_in(argument)]
