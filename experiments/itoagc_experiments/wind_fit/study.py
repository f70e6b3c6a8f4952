"""From the command's options to a fit and its files."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from itoagc_experiments.wind_fit.case_file import case_document, case_text, is_a_fit
from itoagc_gym import Case, InputError, InputWarning, load_case
from itoagc_gym.common.output import prepare_folder, together, write_text
from itoagc_gym.readers.series.settings import Replay
from itoagc_gym.readers.text import read_text
from itoagc_gym.wind.fit.fit import WindFit

_LIKE_SIZES = 3


def source_settings(where: list[str], **options: Any) -> Replay:
    pairs = [condition.partition("=") for condition in where]
    conditions = {name.strip(): value.strip() for name, sign, value in pairs if sign}
    if len(conditions) != len(pairs):
        raise InputError("--where takes COLUMN=VALUE, such as turbine=T1, and each column once.")
    try:
        return Replay(where=conditions, **{k: v for k, v in options.items() if v is not None})
    except ValidationError as error:
        problem = error.errors()[0]
        option, message = str(problem["loc"][0]).replace("_", "-"), problem["msg"]
        raise InputError(f"--{option}: {message.removeprefix('Value error, ')}.") from None


def check_output(out: Path, *inputs: str) -> None:
    if out.suffix.lower() != ".toml":
        raise InputError(f"--out names the case file to write, so end it in .toml, not '{out}'.")
    if out.resolve() in [Path(name).resolve() for name in inputs]:
        raise InputError(f"--out would overwrite {out}, which is an input. Choose another name.")
    if out.is_file() and not is_a_fit(read_text(out)):
        raise InputError(
            f"--out would overwrite {out}, which is no earlier fit. Choose a new name."
        )
    prepare_folder(out.parent, names=[out.name, out.with_suffix(".png").name])


def size_cautions(farm_mw: float, base: Case) -> list[str]:
    base_mw = float(np.mean(base.settings.wind.rating_mw))
    if 1 / _LIKE_SIZES < farm_mw / base_mw < _LIKE_SIZES:
        return []
    return [
        f"The case's farms get {farm_mw:.4g} MW each, but its grid, limits and "
        f"forecast are those of '{base.name}', whose farms have {base_mw:.4g} MW. To study this "
        f"wind at that size, give --farm-mw {base_mw:g}."
    ]


def write_files(
    fit: WindFit, out: Path, base: str, replayed: tuple[float, float] | None, farm_mw: float | None
) -> dict[str, str]:
    """Write the case, once it is known to load, and the picture beside it."""
    from itoagc_experiments.wind_fit.picture import save_picture  # late: matplotlib is slow

    document, picture = case_document(fit, base, replayed), out.with_suffix(".png")
    if farm_mw:
        document["wind"]["rating_mw"] = farm_mw
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # they come when the case is used
        load_case(document)
    with together():
        save_picture(fit, picture)
        write_text(out, case_text(document, out.parent))
    return {"case": str(out), "picture": str(picture)}
