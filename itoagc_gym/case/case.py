"""A checked case, and the model that follows from it."""

import hashlib
import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from itoagc_gym.case.areas import Areas, build_areas
from itoagc_gym.case.farms import Farms, build_farms
from itoagc_gym.case.fleet import Fleet, build_fleet
from itoagc_gym.case.limits import Bounds, build_bounds
from itoagc_gym.case.modes import Modes, find_modes
from itoagc_gym.case.plant import Plant, build_plant, discretise
from itoagc_gym.case.schedule import Schedule, build_schedule
from itoagc_gym.case.settings import FORMAT, Settings
from itoagc_gym.case.stability import require_stability
from itoagc_gym.case.units import Units, build_units, with_batteries
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.grids.network import Network

MAX_STATES = 8_000
MAX_BUSES = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A grid with its wind, limits and objective. Make one with `load_case`.

    Its interface is `name`, `settings`, `steps`, `notes`, `fingerprint` and `to_dict`. Two cases
    are equal if they give the same model, whatever their names and wherever their files are.
    """

    name: str
    settings: Settings
    network: Network
    fleet: Fleet
    areas: Areas
    farms: Farms
    schedule: Schedule
    bounds: Bounds
    units: Units
    plant: Plant
    network_object: Any = field(default=None)
    """A network that was given from Python, kept for later overrides."""

    @property
    def steps(self) -> int:
        return self.settings.time.steps

    @property
    def notes(self) -> tuple[str, ...]:
        """What the case's files held that is not in the model."""
        replayed = self.farms.recording.notes if self.farms.recording else ()
        horizon_s = self.settings.time.horizon_s
        late = (
            f"The load step at {step.time_s:g} s comes after the episode's end at {horizon_s:g} s."
            for step in self.settings.load.steps
            if step.time_s >= horizon_s
        )
        idle = (
            f"The area '{name}' has no regulating unit, so an action for it does nothing."
            for name, count in zip(self.areas.names, self.units.by_area.sum(axis=0), strict=True)
            if not count and self.settings.regulation.units is not None
        )
        return (*self.network.notes, *self.fleet.notes, *replayed, *late, *idle)

    def to_dict(self) -> dict[str, Any]:
        """The whole case, laid out as in a case file."""
        return {"format": FORMAT, **self.settings.model_dump(mode="json", exclude_none=True)}

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the numbers that decide an episode's score, the same on every machine."""
        network, fleet, farms, settings = self.network, self.fleet, self.farms, self.settings
        numbers: list[Any] = [
            *(network.line_from, network.line_to, network.line_mw_per_rad, network.generator_bus),
            *(fleet.inertia, fleet.governor, fleet.damping, fleet.transient_reactance),
            *(fleet.governor_lag_s, fleet.turbine_lag_s),
            *(fleet.dead_band_hz, fleet.ramp_per_s, fleet.output),
            *(self.areas.of_bus, self.areas.bias, self.bounds.stacked),
            *(farms.rating, farms.correlation_time_s, farms.correlation, farms.start),
            *(self.schedule.site_bus, self.schedule.injection, self.schedule.random_rate),
            (self.schedule.known, self.schedule.random_std, settings.start.frequency_hz),
            (settings.grid.damper_per_s, settings.grid.delay_s, settings.time.step_s),
            (settings.time.samples_per_step, *settings.objective.model_dump().values()),
        ]
        # What a case does not use adds nothing, so that stored fingerprints stay valid.
        if network.line_loss_mw_per_rad is not None:
            numbers.append(network.line_loss_mw_per_rad)
        for i, diagram in enumerate(fleet.diagrams):
            if not diagram.is_plain:
                numbers += [(i, -1 if diagram.second is None else diagram.second), diagram.matrix]
        # Single precision hides the last digits, in which machines differ.
        digest = hashlib.sha256()
        for part in numbers:
            digest.update((np.asarray(part, dtype=float).round(12) + 0.0).astype("<f4").tobytes())
        digest.update(json.dumps([x.model_dump() for x in farms.laws], sort_keys=True).encode())
        digest.update(farms.recording.digest.encode() if farms.recording else b"")
        digest.update(b"area" if settings.grid.ace_frequency == "area" else b"")
        whole = self.to_dict()
        room = {key: whole.get(key) for key in ("regulation", "trips", "telemetry", "hidden")}
        room |= {key: whole["wind"].get(key) for key in ("random_forecast", "preview_s")}
        digest.update(json.dumps(room, sort_keys=True).encode() if any(room.values()) else b"")
        return digest.hexdigest()[:16]

    def without_replay(self) -> "Case":
        """The case under its wind's law, on which controllers are tuned."""
        if self.farms.recording is None:
            return self
        return replace(self, farms=replace(self.farms, recording=None))

    @cached_property
    def sample_matrices(self) -> tuple[Floats, Floats]:
        return discretise(self.plant, self.farms)

    @cached_property
    def modes(self) -> Modes | None:
        return find_modes(self.plant, *self.sample_matrices) if self.fleet.is_linear else None

    @property
    def queue_length(self) -> int:
        """How many past set-points are still on their way, or are needed to measure a move."""
        delayed = -(-self.settings.delay_samples // self.settings.time.samples_per_step)
        return max(delayed, int(self.units.moves_matter))

    @property
    def setpoint_ages(self) -> list[int]:
        """For each sample of a step, how many steps ago the set-point that acts was sent."""
        samples, delay = self.settings.time.samples_per_step, self.settings.delay_samples
        return [-((sample - delay) // samples) for sample in range(samples)]

    @property
    def start_state(self) -> Floats:
        state = np.zeros(self.plant.states)
        state[self.plant.wind] = self.farms.start
        state[self.plant.frequencies] = self.settings.start.frequency_hz
        return state

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        generators = len(self.fleet) - len(self.units.batteries)
        return f"<Case {self.name!r}: {generators} generators, {self.steps} steps>"


def build_case(name: str, settings: Settings, network: Network, network_object: Any) -> Case:
    fleet = build_fleet(settings.grid, network)
    # Two for each generator, since even one without a rotor widens the model's matrices.
    states = 2 * len(fleet) + len(fleet.generator_of_lag)
    for count, most, items in (
        (states, MAX_STATES, f"states for its {len(fleet):,} generators and their governors"),
        (len(network.buses), MAX_BUSES, "buses"),
    ):
        if count > most:
            raise InputError(
                f"The network has {count:,} {items}, and the limit is {most:,}, because the model "
                "is dense. Use an equivalent with fewer."
            )
    if abs(start_hz := settings.start.frequency_hz) > fleet.nominal_hz / 2:
        raise InputError(
            f"start.frequency_hz is a deviation from {fleet.nominal_hz:g} Hz. For {start_hz:g} Hz, "
            f"give {start_hz - fleet.nominal_hz:.6g}."
        )
    without_batteries, bounds = network, build_bounds(settings.limits, network)
    fleet = replace(fleet, has_hidden_response=settings.hidden.response is not None)
    network, fleet, bounds = with_batteries(settings.regulation.batteries, network, fleet, bounds)
    areas = build_areas(settings.grid, network, fleet.governor + fleet.damping)
    step_s = settings.time.step_s
    units, bounds = build_units(settings.regulation, network, areas.generators, bounds, step_s)
    schedule = build_schedule(settings, without_batteries, areas)
    farms = build_farms(settings)
    plant = build_plant(network, fleet, areas, farms, schedule, settings.grid, units.generator)
    require_stability(plant, network, fleet, settings.grid)
    parts = network, fleet, areas, farms, schedule, bounds, units, plant
    return Case(name, settings, *parts, network_object)
