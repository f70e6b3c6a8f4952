"""Small grids, and writers of MATPOWER and PSS/E text that owe nothing to the readers."""

import warnings

import numpy as np

from itoagc_gym import InputWarning, load_case


def bus(number, kind=1, load_mw=0.0, area=1, volts=1.0, degrees=0.0):
    return [number, kind, load_mw, 0, 0, 0, area, volts, degrees, 230, 1, 1.1, 0.9]


def generator(at, rating_mw, output_mw=0.0, on=1, base_mva=100):
    return [at, output_mw, 0, 999, -999, 1, base_mva, on, rating_mw, 0]


def line(start, end, x, rating_mw=0, on=1, shift=0.0):
    return [start, end, 0, x, 0, rating_mw, 0, 0, 1 if shift else 0, shift, on, -360, 360]


def triangle(buses=(), generators=(), lines=()):
    """Generators at 10 and 20 feed 90 MW at 35 through equal, lossless lines. The start is flat."""
    return {
        "baseMVA": 100.0,
        "bus": np.array([bus(10, 3), bus(20, 2), bus(35, 1, 90, area=7), *buses], float),
        "gen": np.array(
            [generator(10, 200, 60, base_mva=250), generator(20, 100, 30), *generators], float
        ),
        "branch": np.array(
            [line(10, 20, 0.1, 40), line(10, 35, 0.1, 80), line(20, 35, 0.1, 70), *lines], float
        ),
    }


def _row(*cells):
    return ", ".join(cell if isinstance(cell, str) else f"{cell:.15g}" for cell in cells)


def matpower_text(ppc):
    text = "function mpc = grid\n%% it's a grid\nmpc.version = '2';\n"
    text += f"mpc.baseMVA = {ppc['baseMVA']};\n"
    for key in ("bus", "gen", "branch"):
        rows = "".join("\t" + _row(*row).replace(", ", "\t") + ";\n" for row in ppc[key])
        text += f"mpc.{key} = [\n{rows}];\n"
    return text


def raw_text(ppc, ids=None, frequency_hz=50, **more):
    """Revision 33. `more` adds lines to a section, named as in `two_terminal_dc`."""
    buses, branches = ppc["bus"], ppc["branch"]
    ids = ids or ["1"] * len(ppc["gen"])
    sections = {
        "BUS": [_row(b[0], f"'B/{b[0]:.0f}'", b[9], b[1], b[6], 1, 1, b[7], b[8]) for b in buses],
        "LOAD": [_row(b[0], "'1'", 1, 1, 1, b[2], b[3], 0, 0, 0, 0) for b in buses if any(b[2:4])],
        "FIXED SHUNT": [_row(b[0], "'1'", 1, b[4], b[5]) for b in buses if any(b[4:6])],
        "GENERATOR": [
            _row(g[0], f"'{name:2}'", *g[1:6], 0, g[6], 0, 1, 0, 0, 1, g[7], 100, g[8], g[9])
            for g, name in zip(ppc["gen"], ids, strict=True)
        ],
        "BRANCH": [
            _row(*b[:2], f"'{i % 99}'", *b[2:8], 0, 0, 0, 0, b[10])
            for i, b in enumerate(branches)
            if not b[8]
        ],
        "TRANSFORMER": [
            f"{_row(*b[:2], 0, '1', 1, 1, 1, 0, 0, 2, 'T', b[10])}\n"
            f"{_row(*b[2:4], ppc['baseMVA'])}\n{_row(b[8], 0, b[9], *b[5:8])}\n1, 0"
            for b in branches
            if b[8]
        ],
    }
    rest = (
        "AREA,TWO-TERMINAL DC,VSC DC LINE,IMPEDANCE CORRECTION,MULTI-TERMINAL DC,"
        "MULTI-SECTION LINE,ZONE,INTER-AREA TRANSFER,OWNER,FACTS DEVICE,SWITCHED SHUNT,GNE"
    )
    lines, previous = [f"0, {ppc['baseMVA']}, 33, 0, 0, {frequency_hz} / a grid", "title", ""], None
    for name in [*sections, *rest.split(",")]:
        lines += [f"0 / END OF {previous} DATA, BEGIN {name} DATA"] if previous else []
        lines += sections.get(name, [])
        lines += more.get(name.lower().replace("-", "_").replace(" ", "_"), [])
        previous = name
    return "\n".join([*lines, "0 / END OF GNE DATA", "Q", ""])


def save(folder, name, text, encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def case_on(network, *, wind_buses=(35,), line_mw=60, **grid):
    """The default case on another network. Its notes are left to `case.notes`."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return load_case(
            "ieee118",
            grid={"network": network, **grid},
            wind={"buses": list(wind_buses)},
            limits={"line_mw": line_mw},
        )
