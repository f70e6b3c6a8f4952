"""The tables of a case file that make a control room of it. Each is off until it is given."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictInt, model_validator

from itoagc_gym.common.values import Bus, NotNegative, Number, Positive, Table


def _share(value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError(f"is a share from 0 to 1, not {value:g}. Write 85% as 0.85")
    return value


def _pair(value: Any) -> Any:
    if isinstance(value, list | tuple) and len(value) != 2:
        raise ValueError(f"must be one number or [lowest, highest], not {value!r}")
    return value if isinstance(value, list | tuple) else (value, value)


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"must be [lowest, highest], not [{pair[0]:g}, {pair[1]:g}]")
    return pair


Share = Annotated[Number, AfterValidator(_share)]
Span = Annotated[tuple[NotNegative, NotNegative], BeforeValidator(_pair), AfterValidator(_rising)]
ShareSpan = Annotated[tuple[Share, Share], BeforeValidator(_pair), AfterValidator(_rising)]


class RegulatingUnit(Table):
    bus: Bus
    number: Annotated[StrictInt, Field(ge=1)] | None = None
    """Which of the bus's generators, from 1."""
    range_mw: Positive | None = None
    ramp_mw_per_min: Positive | None = None
    move: NotNegative = 0.0


class Battery(Table):
    bus: Bus
    power_mw: Positive
    energy_mwh: Positive
    round_trip: Annotated[Positive, AfterValidator(_share)] = 1.0
    start_charge: ShareSpan = (0.5, 0.5)
    move: NotNegative = 0.0


class Regulation(Table):
    units: tuple[RegulatingUnit, ...] | None = None
    batteries: tuple[Battery, ...] = ()

    @model_validator(mode="after")
    def _something_regulates(self) -> Self:
        if self.units == () and not self.batteries:
            raise ValueError("has no unit and no battery, so nothing could take a set-point")
        return self


class RandomForecast(Table):
    interval_s: Positive
    std_mw: Positive


class Trips(Table):
    share: Share = 0.0
    mw: Span | None = None
    within_s: Positive | None = None
    buses: Annotated[tuple[Bus, ...], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.share and self.mw is None:
            raise ValueError("needs mw, the generation that is lost, such as [60, 120]")
        if self.mw is not None and "share" not in self.model_fields_set:
            raise ValueError("needs share, the share of episodes that have a trip, such as 0.25")
        return self


class Freezes(Table):
    mean_interval_s: Positive
    """For each meter."""
    duration_s: Positive


class Ranges(Table):
    frequency_hz: Positive
    ace_mw: Positive


class Telemetry(Table):
    frequency_noise_hz: NotNegative = 0.0
    interchange_noise_mw: NotNegative = 0.0
    power_noise_mw: NotNegative = 0.0
    lost_scans: Share = 0.0
    freezes: Freezes | None = None
    ranges: Ranges | None = None

    @property
    def is_on(self) -> bool:
        return any(value for _, value in self)


class Hidden(Table):
    response: Span | None = None
    delivery: Span | None = None
