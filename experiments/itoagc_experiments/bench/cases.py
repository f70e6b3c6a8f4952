"""The default case, grown in time or in size so that it stays the same kind of problem."""

from typing import Any

from itoagc_gym import Case, load_case
from itoagc_gym.common.arrays import BASE_MVA

_TIE_BUSES, _TIE_REACTANCE_PU = (12, 49, 80, 100), 0.02


def grown(preset: str = "ieee118", horizon_s: float | None = None, copies: int = 1) -> Case:
    case = load_case(preset)
    if horizon_s is not None:
        case = _lengthened(case, horizon_s)
    return case if copies == 1 else _copied(case, copies)


def _lengthened(case: Case, horizon_s: float) -> Case:
    """The forecast repeats, so that limits keep binding."""
    period_s, (curve,) = case.settings.time.horizon_s, case.settings.wind.forecast_mw
    repeats = range(int(horizon_s // period_s) + 1)
    forecast = [[time_s + repeat * period_s, mw] for repeat in repeats for time_s, mw in curve]
    return load_case(case, time={"horizon_s": horizon_s}, wind={"forecast_mw": forecast})


def _copied(case: Case, copies: int) -> Case:
    """A chain of copies that share the first one's wind, with limits as near as before.

    The first copy exports all but its own share of the wind, which nearly doubles its flows.
    """
    network, settings = case.network, case.settings
    shift = int(network.buses.max())
    generators: list[dict[str, Any]] = []
    lines: list[tuple[int, int, float]] = []
    for first in range(0, copies * shift, shift):
        units = zip(network.generator_bus + first, network.generator_rating_mw, strict=True)
        generators += [{"bus": bus, "rating_mw": rating} for bus, rating in units]
        reactances = BASE_MVA / network.line_mw_per_rad
        lines += zip(network.line_from + first, network.line_to + first, reactances, strict=True)
        if first:
            lines += [(bus + first - shift, bus + first, _TIE_REACTANCE_PU) for bus in _TIE_BUSES]
    written = [{"from": start, "to": end, "reactance_pu": x} for start, end, x in lines]
    return load_case(
        case,
        grid={
            "network": {"generators": generators, "lines": written},
            "governor_mw_per_hz": copies * case.fleet.governor.sum() * BASE_MVA,
            "damping_mw_per_hz": copies * case.fleet.damping.sum() * BASE_MVA,
        },
        limits={
            "frequency_hz": case.bounds.frequency.max() / copies,
            "generator_mw": case.bounds.reserve.max() * BASE_MVA / copies,
            "line_mw": case.bounds.line.max() * BASE_MVA * (2 - 1 / copies),
        },
        objective={"control": copies * settings.objective.control},
    )
