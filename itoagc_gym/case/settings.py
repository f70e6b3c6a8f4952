"""The tables of a case file. docs/cases.md describes every key."""

from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    SerializerFunctionWrapHandler,
    StrictBool,
    model_serializer,
    model_validator,
)

from itoagc_gym.case.room_settings import Hidden, RandomForecast, Regulation, Telemetry, Trips
from itoagc_gym.common.errors import suggest
from itoagc_gym.common.values import (
    Bus,
    Curves,
    Limit,
    Limits,
    LineLimits,
    NotNegative,
    NotNegatives,
    Number,
    Numbers,
    Positive,
    Positives,
    Stops,
    Table,
)
from itoagc_gym.readers.grids.machine_data import GovernorKind
from itoagc_gym.readers.series.settings import Replay
from itoagc_gym.wind.laws import Law, dump_laws, parse_laws

FORMAT = 1
MAX_SAMPLES = 100_000


def _multiple(key: str, length_s: float, unit_key: str, unit_s: float) -> int:
    count = round(length_s / unit_s)
    if abs(count * unit_s - length_s) > 1e-9 * length_s:
        raise ValueError(
            f"{key} = {length_s:g} is not a multiple of {unit_key} = {unit_s:g}. "
            f"The nearest is {max(count, 1) * unit_s:g}"
        )
    return count


def _areas(value: Any) -> Any:
    if value == {}:
        raise ValueError("is empty. Leave it out for one area")
    if isinstance(value, str) and value != "network":
        raise ValueError(f'must be "network" or a table such as {{ west = [1, 2] }}, not {value!r}')
    return value


def _governor_kinds(value: Any) -> Any:
    kinds = get_args(GovernorKind)
    for kind in value if isinstance(value, list | tuple | dict) else [value]:
        if kind not in kinds:
            raise ValueError(f"has no kind {kind!r}. {suggest(str(kind), kinds)}")
    if isinstance(value, dict) and not all(isinstance(x, list | tuple) for x in value.values()):
        raise ValueError("needs a list of buses for each kind, as in { hydro = [1, 2] }")
    return value


GovernorKinds = Annotated[
    GovernorKind | tuple[GovernorKind, ...] | dict[GovernorKind, tuple[Bus, ...]],
    BeforeValidator(_governor_kinds),
]


class Grid(Table):
    network: str | dict[str, Any]
    losses: StrictBool = False
    dynamics: str | None = None
    reduced_dynamics: StrictBool = False
    frequency_hz: Positive | None = None
    inertia_s: NotNegatives | None = None
    governor_mw_per_hz: NotNegatives | None = None
    droop: Positives | None = None
    governor_buses: tuple[Bus, ...] | None = None
    governor_kind: GovernorKinds | None = None
    damping_mw_per_hz: NotNegatives
    damper_per_s: NotNegative = 1.25
    governor_lag_s: NotNegatives = 0.0
    turbine_lag_s: NotNegatives = 0.0
    transient_reactance_pu: NotNegatives = 0.0
    delay_s: NotNegative = 0.0
    dead_band_hz: NotNegatives = 0.0
    ramp_mw_per_s: Positives | None = None
    output_mw: Stops | None = None
    areas: Annotated[
        dict[str, tuple[Bus, ...]] | Literal["network"] | None, BeforeValidator(_areas)
    ] = None
    bias_mw_per_hz: dict[str, Positive] | Positive | None = None
    ace_frequency: Literal["system", "area"] = "system"

    @model_serializer(mode="wrap")
    def _without_unused_options(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A case that uses none of these is written as version 0.1 wrote it."""
        options = ("losses", "reduced_dynamics", "ace_frequency")
        unused = [key for key in options if getattr(self, key) == Grid.model_fields[key].default]
        return {key: value for key, value in dump(self).items() if key not in unused}

    @model_validator(mode="after")
    def _one_response(self) -> Self:
        if self.droop is not None and self.governor_mw_per_hz is not None:
            raise ValueError("gives both droop and governor_mw_per_hz. Keep one")
        # A far larger one is a way to say that a generator has no governor.
        if any(1 <= droop <= 100 for droop in np.ravel(self.droop or 0)):
            raise ValueError("has a droop of 100% or more. Write five percent as 0.05")
        return self


class Wind(Table):
    buses: tuple[Bus, ...]
    rating_mw: Positives
    law: Annotated[Law | tuple[Law, ...], PlainValidator(parse_laws), PlainSerializer(dump_laws)]
    correlation_time_s: Positives
    forecast_mw: Curves = (((0.0, 0.0),),)
    correlation: Number | tuple[tuple[Number, ...], ...] = 0.0
    replay: Replay | None = None
    random_forecast: RandomForecast | None = None
    preview_s: Positive | None = None


class LoadStep(Table):
    bus: Bus
    time_s: NotNegative
    mw: Number
    announced: bool = False


class RandomSteps(Table):
    mean_interval_s: Positive
    std_mw: Positive
    buses: Annotated[tuple[Bus, ...], Field(min_length=1)] | None = None


class Load(Table):
    steps: tuple[LoadStep, ...] = ()
    random: RandomSteps | None = None


class Start(Table):
    frequency_hz: Number = 0.0
    wind_mw: Numbers = 0.0


class CaseLimits(Table):
    frequency_hz: Limit
    generator_mw: Limits
    line_mw: LineLimits


class Objective(Table):
    ace: NotNegative
    control: Positive
    terminal_ace: NotNegative


class Scores(Table):
    epsilon_hz: Positive = 0.030


class Time(Table):
    step_s: Positive
    horizon_s: Positive
    sample_s: Positive | None = None

    @property
    def steps(self) -> int:
        return _multiple("horizon_s", self.horizon_s, "step_s", self.step_s)

    @property
    def samples_per_step(self) -> int:
        return _multiple("step_s", self.step_s, "sample_s", self.sample_s or self.step_s)

    @property
    def sample_interval_s(self) -> float:
        return self.step_s / self.samples_per_step

    @model_validator(mode="after")
    def _divides(self) -> Self:
        samples = self.steps * self.samples_per_step
        if samples > MAX_SAMPLES:
            raise ValueError(
                f"gives {samples:,} steps or samples in an episode, and the limit is "
                f"{MAX_SAMPLES:,}. Shorten horizon_s, or lengthen step_s and sample_s"
            )
        return self


class Settings(Table):
    """A whole case file, with its base and overrides applied."""

    grid: Grid
    wind: Wind
    load: Load = Field(default_factory=Load)
    start: Start = Field(default_factory=Start)
    limits: CaseLimits
    objective: Objective
    scores: Scores = Field(default_factory=Scores)
    time: Time
    regulation: Regulation = Field(default_factory=Regulation)
    trips: Trips = Field(default_factory=Trips)
    telemetry: Telemetry = Field(default_factory=Telemetry)
    hidden: Hidden = Field(default_factory=Hidden)

    @model_serializer(mode="wrap")
    def _without_unused_tables(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A case that uses none of these is written as version 0.1 wrote it."""
        tables = self.regulation, self.trips, self.telemetry, self.hidden
        unused = [type(table).__name__.lower() for table in tables if table == type(table)()]
        return {key: value for key, value in dump(self).items() if key not in unused}

    @property
    def delay_samples(self) -> int:
        sample_s = self.time.sample_interval_s
        return _multiple("grid.delay_s", self.grid.delay_s, "time.sample_s", sample_s)

    @model_validator(mode="after")
    def _delay_fits(self) -> Self:
        if self.delay_samples >= self.time.steps * self.time.samples_per_step:
            raise ValueError("grid.delay_s must be shorter than time.horizon_s")
        return self
