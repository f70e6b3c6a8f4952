"""Read inertia, droop and lags from a PSS/E file of dynamics."""

import math
from collections import defaultdict
from collections.abc import Iterator

from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.grids.machine_data import Record, machine_name
from itoagc_gym.readers.grids.psse_text import split_fields

# For each model: how many values follow the machine's id, and the positions of those that are read.
# R is a droop and K its inverse.
_MODELS: dict[str, tuple[int, dict[str, int]]] = {
    "GENCLS": (2, {"H": 0, "D": 1}),
    "GENROU": (14, {"H": 4, "D": 5}),
    "GENROE": (14, {"H": 4, "D": 5}),
    "GENSAL": (12, {"H": 3, "D": 4}),
    "GENSAE": (12, {"H": 3, "D": 4}),
    "TGOV1": (7, {"R": 0, "T1": 1, "T2": 4, "T3": 5, "D": 6}),
    "GAST": (9, {"R": 0}),
    "HYGOV": (12, {"R": 0}),
    "GGOV1": (35, {"Rselect": 0, "R": 2, "Trate": 29}),
    "IEEEG1": (22, {"K": 2}),
    "IEEEG2": (7, {"K": 0}),
    "IEEEG3": (14, {"R": 6}),
    "IEESGO": (11, {"K": 6}),
}


def read_dyr(text: str) -> tuple[list[Record], list[str]]:
    """The records that give something, and notes that name all the others."""
    records = []
    remarks = defaultdict(list)
    for line, fields in _records(text):
        if len(fields) < 3:
            raise InputError(
                f"the record on line {line} does not start with a bus, a model and an id. "
                "Correct it, or make it a comment by starting it with /."
            )
        model, machine_id = fields[1].upper(), fields[2].upper()
        name = machine_name(fields[0], machine_id)
        if model not in _MODELS:
            _require_one_record(line, fields)
            remarks[f"{model} records are not used"].append(name)
            continue
        constants = _constants(line, model, fields)
        values, caveats = _interpret(constants)
        for caveat in caveats:
            remarks[f"{model} records {caveat}"].append(name)
        if values:
            base_mva = constants.get("Trate", 0.0)
            bus = int(fields[0])
            records.append(Record(line, f"{model} records", bus, machine_id, values, base_mva))
    return records, [f"{remark}: bus {', '.join(names)}." for remark, names in remarks.items()]


def _records(text: str) -> Iterator[tuple[int, list[str]]]:
    """A record may span lines. It ends at `/`, and the rest of that line is a comment."""
    start = 0
    record: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("@!"):
            continue
        fields, is_last = split_fields(line.lstrip(" \t,") if record else line)
        start = start if record else number
        record += fields
        if is_last and record:
            yield start, record
            record = []
    if record:
        raise InputError(
            f"the record that starts on line {start} has no closing /. The file is cut off, or "
            "is not a .dyr file."
        )


def _require_one_record(line: int, fields: list[str]) -> None:
    """Without its `/`, a record of an unknown model would swallow the next one."""
    for field in fields[3:]:
        if field.upper() in _MODELS:
            raise InputError(
                f"the record on line {line} runs into a {field} record. End it with /."
            )


def _constants(line: int, model: str, fields: list[str]) -> dict[str, float]:
    count, positions = _MODELS[model]
    where = f"the {model} record on line {line}"
    if not (fields[0].isdecimal() and len(fields[0]) < 16):
        raise InputError(f"{where} starts with '{fields[0]:.20}'. Give its bus by number.")
    if len(fields) - 3 != count:
        raise InputError(
            f"{where} has {len(fields) - 3} values after its id, and the model has {count}. "
            "Correct it: numbers need decimal points, and a record ends with /."
        )
    constants = {}
    for name, position in positions.items():
        field = fields[3 + position]
        try:
            value = float(field.upper().replace("D", "E"))  # Fortran's exponent
        except ValueError:
            value = math.nan
        if not math.isfinite(value) or (value < 0 and name not in ("D", "T2", "Rselect")):
            raise InputError(f"{where} has {name} = '{field:.20}'. Give a number from zero up.")
        constants[name] = value
    return constants


def _interpret(constants: dict[str, float]) -> tuple[dict[str, float], list[str]]:
    """The model's values, and what is lost on the way to them."""
    if constants.get("H") == 0:
        return {}, ["with H = 0, an infinite bus, are not used"]
    if constants.get("R") == 0 or constants.get("Rselect") == 0:
        return {}, ["without droop are not used"]
    caveats = ["have a damping that grid.damping_mw_per_hz replaces"] * bool(constants.get("D"))
    if "H" in constants:
        return {"inertia_s": constants["H"]}, caveats
    if "K" in constants:
        return {"droop": 1 / constants["K"] if constants["K"] else math.inf}, caveats
    values = {"droop": constants["R"]}
    if "T1" in constants:
        # The one lag with the mean delay of (1 + s T2) / (1 + s T3).
        turbine_lag_s = max(constants["T3"] - constants["T2"], 0.0)
        values |= {"governor_lag_s": constants["T1"], "turbine_lag_s": turbine_lag_s}
        if constants["T2"] not in (0, constants["T3"]):
            caveats.append("have a lead T2, so their turbine lag is taken as T3 − T2")
    return values, caveats
