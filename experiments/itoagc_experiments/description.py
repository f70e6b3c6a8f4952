"""What was understood of a case: the document behind `itoagc describe`."""

from typing import Any

import numpy as np

from itoagc_experiments.spread import frequency_std_hz
from itoagc_gym import Case
from itoagc_gym.case.stability import mode_energy
from itoagc_gym.common.arrays import BASE_MVA

FORMAT = 1
_MOST_BUSES_OF_A_MODE = 5


def describe(case: Case) -> dict[str, Any]:
    network, fleet = case.network, case.fleet
    generators = _generators(case)
    rating_mw = float(network.generator_rating_mw[:generators].sum())
    energy_mw_s = float(fleet.inertia.sum() * BASE_MVA * fleet.nominal_hz / 2)
    return {
        "format": FORMAT,
        "name": case.name,
        "fingerprint": case.fingerprint,
        "counts": {
            "buses": len(network.buses),
            "lines": len(network.line_from),
            "generators": generators,
            "machines": len(np.unique(case.plant.machine_of_generator)),
            "governors": int(np.count_nonzero(fleet.governor)),
            "inverters": int(np.sum(fleet.inertia[:generators] == 0)),
            "batteries": len(case.units.batteries),
            "farms": len(case.farms),
            "states": case.plant.states,
        },
        "frequency_hz": fleet.nominal_hz,
        "rating_mw": rating_mw,
        "load_mw": float(network.bus_load_mw.sum()),
        "wind_rating_mw": float(case.farms.rating.sum() * BASE_MVA),
        "inertia_s": energy_mw_s / rating_mw,
        "kinetic_energy_mw_s": energy_mw_s,
        "governor_mw_per_hz": float(fleet.governor.sum() * BASE_MVA),
        "damping_mw_per_hz": float(fleet.damping.sum() * BASE_MVA),
        "areas": _areas(case),
        "ties": _ties(case),
        "units": _units(case),
        "each_episode": _each_episode(case),
        "modes": _modes(case),
        "frequency_std_hz": frequency_std_hz(case),
        "is_linear": fleet.is_linear,
        "notes": list(case.notes),
    }


def _generators(case: Case) -> int:
    """The fleet's others are batteries."""
    return len(case.fleet) - len(case.units.batteries)


def _areas(case: Case) -> list[dict[str, Any]]:
    network, areas, count = case.network, case.areas, _generators(case)
    of_generator, rating_mw = areas.of_generator[:count], network.generator_rating_mw[:count]
    of_farm = areas.of_bus[network.index(case.farms.bus)]
    return [
        {
            "name": name,
            "buses": int(np.sum(areas.of_bus == area)),
            "generators": int(np.sum(of_generator == area)),
            "farms": int(np.sum(of_farm == area)),
            "rating_mw": float(rating_mw[of_generator == area].sum()),
            "load_mw": float(network.bus_load_mw[areas.of_bus == area].sum()),
            "bias_mw_per_hz": float(areas.bias[area] * BASE_MVA),
        }
        for area, name in enumerate(areas.names)
    ]


def _units(case: Case) -> list[dict[str, Any]]:
    """The action's entries, unless they are simply the generators."""
    units, regulation = case.units, case.settings.regulation
    if regulation.units is None and not regulation.batteries:
        return []
    ramp_mw_per_min = units.ramp * BASE_MVA * 60 / case.settings.time.step_s
    energy_mwh = [None] * units.battery_entries.start + [b.energy_mwh for b in regulation.batteries]
    return [
        {
            "name": name,
            "area": case.areas.names[units.area[unit]],
            "range_mw": float(case.bounds.reserve[unit] * BASE_MVA),
            "ramp_mw_per_min": float(ramp) if np.isfinite(ramp) else None,
            "energy_mwh": energy_mwh[unit],
            "move": float(units.move[unit]),
        }
        for unit, (name, ramp) in enumerate(zip(units.names, ramp_mw_per_min, strict=True))
    ]


def _each_episode(case: Case) -> dict[str, Any]:
    """What is drawn besides the wind, as a case file gives it."""
    whole = case.to_dict()
    drawn = {
        "forecast": whole["wind"].get("random_forecast"),
        "load": whole["load"].get("random"),
        **{key: whole.get(key) for key in ("trips", "telemetry", "hidden")},
    }
    if drawn["trips"]:
        drawn["trips"]["buses"] = case.schedule.site_bus[case.schedule.trips.sites].tolist()
    return {name: table for name, table in drawn.items() if table}


def _ties(case: Case) -> list[dict[str, Any]]:
    """The lines between each pair of areas that has any, by their buses."""
    network, areas = case.network, case.areas
    buses = np.column_stack([network.line_from, network.line_to])
    sides = np.sort(areas.of_bus[network.index(buses)], axis=1)
    return [
        {
            "areas": [areas.names[area] for area in pair],
            "lines": buses[(sides == pair).all(axis=1)].tolist(),
        }
        for pair in np.unique(sides[sides[:, 0] != sides[:, 1]], axis=0)
    ]


def _modes(case: Case) -> dict[str, dict[str, Any] | None]:
    """Modes of the grid without control. The wind's own decay is not one of them."""
    values = case.plant.poles

    def mode(index: np.integer) -> dict[str, Any]:
        value = values[index]
        energy = mode_energy(case.plant, case.fleet, value)
        by_bus = np.bincount(case.network.index(case.network.generator_bus), energy)
        leading = np.argsort(-by_bus, kind="stable")[:_MOST_BUSES_OF_A_MODE]
        return {
            "frequency_hz": float(abs(value.imag) / (2 * np.pi)),
            "damping_ratio": float(-value.real / abs(value)),
            "time_constant_s": float(-1 / value.real) if value.real < -1e-9 else None,
            "buses": case.network.buses[leading[by_bus[leading] > by_bus.max() / 4]].tolist(),
        }

    # Governors that are nearly alike give complex pairs too, which die out before they swing.
    waves = np.flatnonzero(values.imag > np.maximum(1e-6, -values.real / 4))
    chosen = {"slowest": values.real.argmax()}
    if len(waves):
        chosen["least_damped"] = waves[(values.real / np.abs(values))[waves].argmax()]
        if (swing := _lowest_swing(case)) is not None:
            chosen["lowest_swing"] = waves[np.abs(values[waves] - swing).argmin()]
        if (lowest := waves[values.imag[waves].argmin()]) != chosen.get("lowest_swing"):
            chosen["governing"] = lowest
    names = "slowest", "least_damped", "lowest_swing", "governing"
    return {name: mode(chosen[name]) if name in chosen else None for name in names}


def _lowest_swing(case: Case) -> complex | None:
    """Of machines against each other, with the governors' states held: they move it little."""
    rotors = slice(case.plant.angles.start, case.plant.frequencies.stop)
    poles = np.linalg.eigvals(case.plant.derivative[rotors, rotors]).astype(complex)
    swings = poles[poles.imag > 1e-6]
    return complex(swings[swings.imag.argmin()]) if len(swings) else None
