"""Which numbers of which file are the measured wind. docs/your-wind.md describes every key."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from itoagc_gym.common.values import Number, Positive, Positives, Table

MW_PER_UNIT = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}

DateOrder = Literal["day-first", "month-first", "year-first"]
TimeUnit = Literal["ms", "s", "min", "h", "days"]


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,)


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) else value


def _unit(value: str) -> str:
    for unit in MW_PER_UNIT:
        if unit.lower() == value.strip().lower():
            return unit
    raise ValueError(f"must be one of {', '.join(MW_PER_UNIT)}, not {value!r}")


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
    column: Names = ()
    """One column for all farms, or one for each."""
    time: Annotated[Names, Field(max_length=2)] = ()
    """One column, or the date's and the clock's."""
    where: dict[str, Text] = Field(default_factory=dict)
    unit: Annotated[str, AfterValidator(_unit)] | None = None
    rating_mw: Positives | None = None
    """Of the plant that was measured, which need not be the size of the case's farms."""
    forecast: Names = ()
    window_s: Positive | None = None
    """Of the moving mean that stands for the forecast where no column does."""
    dates: DateOrder | None = None
    time_unit: TimeUnit | None = None
    decimal: Literal["point", "comma"] | None = None
    missing: Annotated[tuple[Number, ...], BeforeValidator(_listed)] = ()
    part: Annotated[tuple[Number, ...], AfterValidator(_part)] = (0.0, 1.0)
    """The first and last share of the samples to use."""
