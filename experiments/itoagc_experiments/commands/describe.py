"""`itoagc describe`: show what was understood of a case."""

import warnings
from typing import Annotated, Any

import typer
from rich.table import Table

from itoagc_experiments.commands.options import JsonOption
from itoagc_experiments.terminal import console, plain, print_json


def command(
    case: Annotated[str, typer.Argument(help="A preset's name or a case file.")] = "ieee118",
    as_json: JsonOption = False,
) -> None:
    """Show what was understood of a case: its size, inertia, response, areas and modes."""
    from itoagc_experiments.description import describe
    from itoagc_gym import InputWarning, load_case

    # The notes are part of the description, so they are not warned of as well.
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        document = describe(load_case(case))
    if as_json:
        print_json(document)
        return
    out = console()
    for line in _summary(document):
        out.print(plain(line), soft_wrap=True)
    for table in (each(document) for each in (_areas, _ties, _units, _each_episode, _modes)):
        if table.row_count:
            out.print()
            out.print(table)
    if document["notes"]:
        out.print("\nNotes")
    for note in document["notes"]:
        out.print(f"- {plain(note)}", soft_wrap=True)


def _summary(document: dict[str, Any]) -> list[str]:
    texts = {
        "Case": "{name}, {frequency_hz:g} Hz",
        "Network": "buses {buses:,}, lines {lines:,}, load {load_mw:,.0f} MW",
        "Fleet": "generators {generators:,}, with a governor {governors:,}, "
        "rating {rating_mw:,.0f} MW",
        "Wind": "farms {farms:,}, rating {wind_rating_mw:,.0f} MW",
        "Model": "machines {machines:,}, states {states:,}",
        "Inertia": "H = {inertia_s:.2f} s, {kinetic_energy_mw_s:,.0f} MW·s",
        "Response": "governors {governor_mw_per_hz:,.1f} MW/Hz, "
        "damping {damping_mw_per_hz:,.1f} MW/Hz",
        "Spread": "{frequency_std_hz:.3g} Hz, the standard deviation of Δf under the wind's noise "
        "with no control",
    }
    if document["counts"]["inverters"]:
        texts["Fleet"] += ", inverters {inverters:,}"
    if document["counts"]["batteries"]:
        texts["Fleet"] += ", batteries {batteries:,}"
    if not document["is_linear"]:
        texts["Linear"] = "no: the spread and the modes leave out dead bands, ramps and stops"
    values = document | document["counts"]
    return [f"{label:<10}{text.format_map(values)}" for label, text in texts.items()]


def _table(first: str, *numbers: str, last: str | None = None) -> Table:
    table = Table(box=None, pad_edge=False)
    table.add_column(first, overflow="fold")
    for heading in numbers:
        table.add_column(heading, justify="right")
    if last:
        table.add_column(last, overflow="fold")
    return table


def _areas(document: dict[str, Any]) -> Table:
    table = _table("Area", "Buses", "Generators", "Farms", "Rating MW", "Load MW", "Bias MW/Hz")
    for area in document["areas"]:
        whole = ("buses", "generators", "farms", "rating_mw", "load_mw")
        cells = (f"{area[key]:,.0f}" for key in whole)
        table.add_row(plain(area["name"]), *cells, f"{area['bias_mw_per_hz']:,.1f}")
    return table


def _ties(document: dict[str, Any]) -> Table:
    from itoagc_gym.common.errors import some

    table = _table("Tie", "Lines", last="Buses")
    for tie in document["ties"]:
        lines = [f"{start}-{end}" for start, end in tie["lines"]]
        table.add_row(plain(" to ".join(tie["areas"])), str(len(lines)), some(lines))
    return table


def _units(document: dict[str, Any]) -> Table:
    table = _table("Takes a set-point", "Area", "± MW", "MW a minute", "MWh", "Cost of a move")
    for unit in document["units"]:
        numbers = (unit[key] for key in ("range_mw", "ramp_mw_per_min", "energy_mwh", "move"))
        cells = ("" if number is None else f"{number:,g}" for number in numbers)
        table.add_row(plain(unit["name"]), plain(unit["area"]), *cells)
    return table


def _each_episode(document: dict[str, Any]) -> Table:
    table = _table("In each episode", last="Drawn with")
    for name, settings in document["each_episode"].items():
        table.add_row(name, plain(_spelt_out(settings)))
    return table


def _spelt_out(settings: dict[str, Any]) -> str:
    return ", ".join(
        f"{key} ({_spelt_out(value)})" if isinstance(value, dict) else f"{key} {value}"
        for key, value in settings.items()
    )


def _modes(document: dict[str, Any]) -> Table:
    table = _table("Mode", "Hz", "Damping ratio", "Time constant s", last="Mostly at bus")
    for name, mode in document["modes"].items():
        if mode is not None:
            decay_s = mode["time_constant_s"]
            table.add_row(
                name.replace("_", " "),
                f"{mode['frequency_hz']:.2f}",
                f"{mode['damping_ratio']:.3f}",
                "undamped" if decay_s is None else f"{decay_s:.2f}",
                ", ".join(map(str, mode["buses"])),
            )
    return table
