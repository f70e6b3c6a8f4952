"""Read machines and governors from a PSS/E file of dynamics."""

import math
from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import replace

from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.grids import dyr_models as models
from itoagc_gym.readers.grids.machine_data import Record, machine_name
from itoagc_gym.readers.grids.psse_text import split_fields


def read_dyr(text: str, *, reduced: bool = False) -> tuple[list[Record], list[str]]:
    """The records that give something, and notes that name all the others."""
    records = []
    remarks = defaultdict(list)
    for line, fields in _records(text):
        if len(fields) < 3:
            raise InputError(
                f"the record on line {line} does not start with a bus, a model and an id. "
                "Correct it, or make it a comment by starting it with /."
            )
        if fields[1].upper() == "USRMDL" and len(fields) > 9 and not reduced:
            # A user-written model has its name and six counts before its values.
            fields = [fields[0], fields[3], fields[2], *fields[10:]]
        record, caveats = _interpret(line, fields, reduced)
        records += [record] if record else []
        for caveat in caveats:
            name = machine_name(fields[0], fields[2].upper())
            remarks[f"{fields[1].upper()} records {caveat}"].append(name)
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


def _require_one_record(line: int, fields: list[str], known: Container[str]) -> None:
    """Without its `/`, a record of an unknown model would swallow the next one."""
    for field in fields[3:]:
        if field.upper() in known:
            raise InputError(
                f"the record on line {line} runs into a {field} record. End it with /."
            )


def _interpret(line: int, fields: list[str], reduced: bool) -> tuple[Record | None, list[str]]:
    """The record, if it gives anything, and what is lost on the way to it."""
    model, values = fields[1].upper(), fields[3:]
    where = f"the {model} record on line {line}"
    if model not in models.REDUCED_MODELS:
        _require_one_record(line, fields, models.REDUCED_MODELS if reduced else models.LAYOUTS)
        if reduced or not (model in models.LAYOUTS or model.startswith(models.INVERTERS)):
            return None, ["are not used"]
    if not (fields[0].isdecimal() and len(fields[0]) < 16):
        raise InputError(f"{where} starts with '{fields[0]:.20}'. Give its bus by number.")
    record = Record(line, f"{model} records", int(fields[0]), fields[2].upper(), {}, 0.0)
    if model.startswith(models.INVERTERS):
        return replace(record, values={"inertia_s": 0.0}), []

    layout = models.LAYOUTS[model]
    values = values[: len(layout)] if model in models.OPEN_ENDED else values
    if len(values) != len(layout):
        if model not in models.REDUCED_MODELS:  # other programs write these in other orders
            return None, [f"with {len(values)} values, not {len(layout)}, are not used"]
        raise InputError(
            f"{where} has {len(values)} values after its id, and the model has {len(layout)}. "
            "Correct it: numbers need decimal points, and a record ends with /."
        )
    texts = dict(zip(layout, values, strict=True))
    constants = {
        name: _number(where, name, text)
        for name, text in texts.items()
        if name not in ("-", "M") and (not reduced or models.is_used_when_reduced(model, name))
    }
    if constants.get("H") == 0:
        return None, ["with H = 0, an infinite bus, are not used"]
    if constants.get("R") == 0 or constants.get("Rselect") == 0:
        return None, ["without droop are not used"]
    record = replace(record, base_mva=constants.get("Trate", 0.0))
    if reduced:
        kept, caveats = models.reduced_values(model, constants)
        return replace(record, values=kept), caveats
    if "H" in constants:
        keys = {"H": "inertia_s", "D": "damping_pu", "Xdp": "transient_reactance_pu"}
        kept = {keys[name]: value for name, value in constants.items()}
        return replace(record, values=kept, is_classical="Xdp" not in constants), []
    _require_a_diagram(where, model, constants)
    second = (int(constants["JBUS"]), texts["M"].upper()) if constants.get("JBUS") else None
    caveats = [caveat for name, caveat in models.LEFT_OUT.items() if constants.get(name)]
    return replace(record, governor=(model, constants), second=second), caveats


def _number(where: str, name: str, text: str) -> float:
    try:
        value = float(text.upper().replace("D", "E"))  # Fortran's exponent
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or (value < 0 and name not in models.SIGNED):
        raise InputError(f"{where} has {name} = '{text:.20}'. Give a number from zero up.")
    return value


def _require_a_diagram(where: str, model: str, constants: dict[str, float]) -> None:
    faults = {
        name: "a number above zero"
        for name in models.DIVISORS.get(model, ())
        if not constants[name]
    }
    if constants.get("Rselect", 1) not in (1, -1, -2):
        faults["Rselect"] = "1, 0, -1 or -2"
    for name, wanted in faults.items():
        raise InputError(f"{where} has {name} = {constants[name]:g}. Give {wanted}.")
