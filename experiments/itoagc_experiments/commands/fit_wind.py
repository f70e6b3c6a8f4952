"""`itoagc fit-wind`"""

import math
import shlex
from pathlib import Path
from typing import Annotated

import typer

from itoagc_experiments.commands.options import JsonOption, flag, option
from itoagc_experiments.terminal import plain, print_json, tell


def command(
    file: Annotated[
        Path, typer.Argument(help="Measured power: text, Excel or Parquet, also zipped.")
    ],
    column: Annotated[str | None, option("NAME", "The column of power.")] = None,
    time: Annotated[
        list[str] | None, option("NAME", "The column of time. Repeat it if the time is split.")
    ] = None,
    where: Annotated[
        list[str] | None, option("COLUMN=VALUE", "Use only these rows. May be repeated.")
    ] = None,
    rating_mw: Annotated[
        float | None, option("MW", "The plant's rating. Default: its largest value.")
    ] = None,
    unit: Annotated[
        str | None, option("UNIT", "Such as kW, MW, kWh, MWh, pu or %, if the file does not say.")
    ] = None,
    forecast: Annotated[str | None, option("NAME", "The column of forecast power.")] = None,
    window_s: Annotated[
        float | None,
        option("S", "Of the moving mean that stands for a forecast. Usually 900."),
    ] = None,
    law: Annotated[str, option("NAME", "gaussian, laplace, gamma, beta, table or best.")] = "best",
    out: Annotated[
        Path | None, option("CASE.toml", "Write a case file, and a picture beside it.")
    ] = None,
    base: Annotated[str, option("CASE", "The preset or case file that gets the wind.")] = "ieee118",
    farm_mw: Annotated[
        float | None, option("MW", "The rating of each farm in the case. Default: the plant's.")
    ] = None,
    replay: Annotated[
        bool, flag("--replay", "Draw the case's episodes from the series itself.")
    ] = False,
    split: Annotated[
        float | None,
        option("SHARE", "Fit on this first share of the series, and replay the rest."),
    ] = None,
    sheet: Annotated[
        str | None, option("NAME", "One of several sheets, zipped files or reports.")
    ] = None,
    encoding: Annotated[str | None, option("NAME", "Of the text, such as shift_jis.")] = None,
    dates: Annotated[str | None, option("ORDER", "day-first, month-first or year-first.")] = None,
    time_unit: Annotated[
        str | None, option("ms|s|min|h|days", "Of times that are plain numbers.")
    ] = None,
    period_s: Annotated[float | None, option("S", "The length of a numbered period.")] = None,
    timezone: Annotated[
        str | None, option("ZONE", "Of local times, such as Europe/Berlin, or UTC.")
    ] = None,
    decimal: Annotated[str | None, option("point|comma", "The decimal mark.")] = None,
    missing: Annotated[
        list[float] | None, option("NUMBER", "A code for a missing value. May be repeated.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Fit the wind model to measured power, and write a case that uses it."""
    from itoagc_experiments.wind_fit import study, summary
    from itoagc_gym import InputError, load_case
    from itoagc_gym.readers.series.deviation import read_deviation
    from itoagc_gym.wind.fit.fit import fit_wind

    if split is not None and not 0 < split < 1:
        raise InputError(f"--split is a share between 0 and 1, such as 0.5, not {split:g}.")
    if farm_mw is not None and not 0 < farm_mw < math.inf:
        raise InputError(f"--farm-mw is {farm_mw:g}. Give a rating above zero.")
    replayed = (split or 0.0, 1.0) if replay or split else None
    if out is not None:
        study.check_output(out, str(file), base)
    elif replay or farm_mw:
        given = "--replay" if replay else "--farm-mw"
        raise InputError(f"{given} is a setting of the case file. Name that file with --out.")
    settings = study.source_settings(
        where or [],
        file=str(file),
        sheet=sheet,
        encoding=encoding,
        column=column,
        time=time,
        unit=unit,
        rating_mw=rating_mw,
        forecast=forecast,
        window_s=window_s,
        dates=dates,
        time_unit=time_unit,
        period_s=period_s,
        timezone=timezone,
        decimal=decimal,
        missing=missing,
        part=(0.0, split or 1.0),
    )
    case = load_case(base)
    if out and case.settings.wind.replay and not replayed:
        raise InputError(
            f"'{base}' replays a series, and the new case would inherit it. "
            "Add --replay, or choose another --base."
        )
    deviation = read_deviation(settings)
    if deviation.series.doubts:
        raise InputError(" ".join(deviation.series.doubts))
    fit = fit_wind(deviation, law.lower())
    document = summary.fit_document(fit, case.settings.time.step_s)
    document["warnings"] += study.size_cautions(farm_mw or fit.rating_mw, case) if out else []
    written = study.write_files(fit, out, base, replayed, farm_mw) if out else {}

    for warning in document["warnings"]:
        tell(f"Warning: {plain(warning)}")
    if as_json:
        print_json(document | written)
        return
    print("\n".join(map(plain, summary.fit_lines(fit))))
    if out is None:
        tell("Add --out CASE.toml to write a case file and a picture.")
    else:
        tell(f"Wrote {out} and {written['picture']}.")
        tell(f"Next: itoagc leaderboard --case {shlex.quote(str(out))}")
