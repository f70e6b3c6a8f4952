"""The kinds of value that a case file holds."""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer, PlainValidator

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError


class Table(BaseModel):
    """A frozen table of a case file, in which an unknown key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Band(NamedTuple):
    """The range of a deviation."""

    lower: float
    upper: float


Curve = tuple[tuple[float, float], ...]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)


def _number(value: Any) -> float:
    if not _is_number(value) or not math.isfinite(value):
        raise ValueError(f"must be a finite number, without quotes or unit, not {value!r}")
    return float(value)


def _positive(value: Any) -> float:
    if _number(value) <= 0:
        raise ValueError(f"must be above zero, not {value!r}")
    return float(value)


def _not_negative(value: Any) -> float:
    if _number(value) < 0:
        raise ValueError(f"must be zero or more, not {value!r}")
    return float(value)


def _bus(value: Any) -> int:
    if not _number(value).is_integer():
        raise ValueError(f"must be a bus number, not {value!r}")
    return int(value)


def _one_or_each(check: Callable[[Any], float], value: Any) -> float | tuple[float, ...]:
    return tuple(map(check, value)) if _is_list(value) else check(value)


def _band(value: Any) -> Band:
    if isinstance(value, dict) and set(value) == {"lower", "upper"}:
        value = (value["lower"], value["upper"])
    if value == math.inf:
        raise ValueError("must be finite. For no limit, give a large number such as 1e6")
    if not isinstance(value, list | tuple | dict):
        return Band(-_positive(value), float(value))
    if isinstance(value, dict) or len(value) != 2:
        raise ValueError(f"must be a number, for ±, or {{ lower = , upper = }}, not {value!r}")
    lower, upper = map(_number, value)
    if not lower <= 0 <= upper or lower == upper:
        raise ValueError(f"limits a deviation, so it needs lower ≤ 0 ≤ upper, not {value!r}")
    return Band(lower, upper)


def _bands(value: Any) -> Band | tuple[Band, ...]:
    # A ± is positive, so two numbers that start at or below zero can only be one band.
    is_pair = _is_list(value) and len(value) == 2 and all(map(_is_number, value)) and value[0] <= 0
    return tuple(map(_band, value)) if _is_list(value) and not is_pair else _band(value)


def _bands_or(word: str, value: Any) -> Any:
    if isinstance(value, str) and value != word:
        raise ValueError(f'must be a limit in MW or "{word}", not {value!r}')
    return value if isinstance(value, str) else _bands(value)


def _curve(value: Any) -> Curve:
    if _is_number(value):
        return ((0.0, _number(value)),)
    if not (_is_list(value) and value and all(_is_list(p) and len(p) == 2 for p in value)):
        raise ValueError("must be a list of [seconds, MW] points, such as [[0, 0], [30, 20]]")
    points = tuple((_number(time_s), _number(mw)) for time_s, mw in value)
    if np.any(np.diff([time_s for time_s, _ in points]) <= 0):
        raise ValueError("must have its points in rising order of time, each time once")
    return points


def curves(value: Any) -> tuple[Curve, ...]:
    """One curve for all farms, or one for each."""
    first = value[0] if _is_list(value) and value else None
    is_nested = first is not None and _is_list(first) and len(first) and _is_list(first[0])
    return tuple(map(_curve, value)) if is_nested else (_curve(value),)


def _dump_bands(value: Any) -> Any:
    if isinstance(value, Band):
        return value.upper if value.lower == -value.upper else value._asdict()
    return value if isinstance(value, str) else [_dump_bands(band) for band in value]


def _dump_curves(value: tuple[Curve, ...]) -> Any:
    return np.array(value[0]).tolist() if len(value) == 1 else [_dump_curves((c,)) for c in value]


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[float, BeforeValidator(_positive)]
NotNegative = Annotated[float, BeforeValidator(_not_negative)]
Bus = Annotated[int, BeforeValidator(_bus)]

_Each = float | tuple[float, ...]
_AS_NUMBERS = PlainSerializer(lambda value: np.array(value).tolist())
Numbers = Annotated[_Each, PlainValidator(partial(_one_or_each, _number)), _AS_NUMBERS]
Positives = Annotated[_Each, PlainValidator(partial(_one_or_each, _positive)), _AS_NUMBERS]
NotNegatives = Annotated[_Each, PlainValidator(partial(_one_or_each, _not_negative)), _AS_NUMBERS]

_AS_BANDS = PlainSerializer(_dump_bands)
Limit = Annotated[Band, PlainValidator(_band), _AS_BANDS]
Limits = Annotated[Band | tuple[Band, ...], PlainValidator(_bands), _AS_BANDS]
_BandsOrWord = Band | tuple[Band, ...] | str
LineLimits = Annotated[_BandsOrWord, PlainValidator(partial(_bands_or, "ratings")), _AS_BANDS]
Stops = Annotated[_BandsOrWord, PlainValidator(partial(_bands_or, "dynamics")), _AS_BANDS]
Curves = Annotated[tuple[Curve, ...], PlainValidator(curves), PlainSerializer(_dump_curves)]


def for_each(value: Any, count: int, key: str, items: str) -> list[Any]:
    """A value that was given for all `items` or for each, as one for each."""
    if isinstance(value, Band) or not isinstance(value, tuple):
        return [value] * count
    if len(value) != count:
        raise InputError(
            f"{key} has {len(value)} values, but there are {count} {items}. "
            "Give one value for all, or one for each."
        )
    return list(value)


def numbers_for_each(value: Any, count: int, key: str, items: str) -> Floats:
    shape = (count, 2) if isinstance(value, Band) else (count, *np.shape(value)[1:])
    return np.array(for_each(value, count, key, items), dtype=float).reshape(shape)


def plain_data(value: Any) -> Any:
    """NumPy's arrays and numbers, anywhere inside `value`, as Python's."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {key: plain_data(item) for key, item in value.items()}
    return (
        [plain_data(item) for item in value] if isinstance(value, list | tuple | range) else value
    )
