"""Which numbers of which file are the measured wind. docs/your-wind.md describes every key."""

import codecs
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field

from itoagc_gym.common.values import Number, Positive, Positives, Table
from itoagc_gym.readers.series.units import UNITS, unit_named
from itoagc_gym.readers.tables.stamps import DateOrder

TimeUnit = Literal["ms", "s", "min", "h", "days"]


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,)


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) else value


def _unit(value: str) -> str:
    if unit := unit_named(value):
        return unit
    raise ValueError(f"must be one of {', '.join(UNITS)}, not {value!r}")


def _encoding(value: str) -> str:
    try:
        "a".encode(value)
    except (LookupError, ValueError):
        raise ValueError(f"must be such as shift_jis, gbk or cp1250, not {value!r}") from None
    # What is called Shift-JIS is nearly always Windows' larger set.
    return "cp932" if codecs.lookup(value).name == "shift_jis" else value


def _timezone(value: str) -> str:
    try:
        return ZoneInfo("UTC" if value.upper() == "UTC" else value).key
    except (LookupError, ValueError, OSError):
        raise ValueError(f"must be such as Europe/Berlin or UTC, not {value!r}") from None


def _part(value: tuple[float, ...]) -> tuple[float, ...]:
    if len(value) != 2 or not 0 <= value[0] < value[1] <= 1:
        raise ValueError(
            f"must be two rising shares of the series, such as 0 and 0.5, not {list(value)}"
        )
    return value


Text = Annotated[str, BeforeValidator(_as_text)]
Names = Annotated[tuple[Text, ...], BeforeValidator(_listed)]


class Replay(Table):
    """The `[wind.replay]` table of a case. What it leaves out is found from the file."""

    file: str
    sheet: Text | None = None
    """Of a workbook, or one of the files of a zip or of the reports of AEMO's."""
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    column: Names = ()
    """One column for all farms, or one for each."""
    time: Annotated[Names, Field(max_length=6)] = ()
    """One column, or those over which the time is split."""
    where: dict[str, Text] = Field(default_factory=dict)
    unit: Annotated[str, AfterValidator(_unit)] | None = None
    rating_mw: Positives | None = None
    """Of the plant that was measured, which need not be the size of the case's farms."""
    forecast: Names = ()
    window_s: Positive | None = None
    """Of the moving mean that stands for the forecast where no column does."""
    dates: DateOrder | None = None
    time_unit: TimeUnit | None = None
    period_s: Positive | None = None
    """The length of the periods that a column numbers."""
    timezone: Annotated[str, AfterValidator(_timezone)] | None = None
    decimal: Literal["point", "comma"] | None = None
    missing: Annotated[tuple[Number, ...], BeforeValidator(_listed)] = ()
    part: Annotated[tuple[Number, ...], AfterValidator(_part)] = (0.0, 1.0)
    """The first and last share of the samples to use."""
