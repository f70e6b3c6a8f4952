"""A record of each kind of governor, and its transfer functions written out apart."""

import warnings

import numpy as np

from itoagc_gym import InputWarning, load_case
from readers.grids.grid_files import bus, generator, line, save

BASE_MVA, LOADING, H = 250, 0.6, 5
s = np.poly1d([1, 0])


def ieeeg1(slope=1.0):
    fractions = 0.2 * (1 + 7 * s) * (1 + 0.5 * s) * (1 + 0.4 * s)
    fractions += 0.3 * (1 + 0.5 * s) * (1 + 0.4 * s) + 0.4 * (1 + 0.4 * s) + 0.1
    lags = (1 + 0.2 * s) * (1 + 0.3 * s) * (1 + 7 * s) * (1 + 0.5 * s) * (1 + 0.4 * s)
    return (fractions, lags), (20 * slope * (1 + s) * fractions, (1 + 2 * s) * lags)


def hygov():
    gate = LOADING / 1.2 + 0.08
    water = 1 - (gate - 0.08) * 1.1 * s
    lags = 0.4 * 6 * s * (1 + 0.05 * s) + 0.05 * (1 + 6 * s)
    lags *= (1 + 0.5 * s) * (1 + gate * 1.1 / 2 * s)
    return (0.05 * (1 + 6 * s) * water, lags), (1.2 * (1 + 6 * s) * water + 0.5 * gate * lags, lags)


def ieeeg3(pilot_s):
    water = 1.1 * (1 + (0.5 - 1.5 / 1.1) * s)
    lags = (0.3 * s * (1 + pilot_s * s) + 0.04) * (1 + 5 * s) + 0.4 * 5 * s
    lags *= 1 + 0.5 * s
    return (0.04 / 1.1 * (1 + 5 * s) * water, lags), ((1 + 5 * s) * water, lags)


def ieesgo():
    fractions = 0.3 * (1 + 8 * s) * (1 + 0.4 * s) + 0.7 * 0.6 * (1 + 0.4 * s) + 0.7 * 0.4
    lags = (1 + 0.3 * s) * (1 + 8 * s) * (1 + 0.4 * s)
    relay = (1 + 0.1 * s) * (1 + 0.2 * s)
    return (fractions, lags), (25 * (1 + 0.15 * s) * fractions, relay * lags)


def ggov1(select, kp=10, kd=0, flag=0, delay_s=0, dm=0):
    """The PID is pid / over, and the turbine is turbine / shaft."""
    pid, over = (kp * s + 2) * (1 + s) + kd * s * s, s * (1 + s)
    turbine = 1.5 * (1 + 0.05 * s) * (1 - delay_s / 2 * s)
    shaft, valve = (1 + 0.1 * s) * (1 + delay_s / 2 * s), 1 + 0.5 * s
    falling = dm * shaft - flag * (LOADING / 1.5 + 0.2) * turbine  # over shaft
    if select == 1:  # droop on Pe = Pm − 2 H s ω
        meter = 1 + 0.8 * s
        lags = over * valve * shaft * meter + 0.04 * pid * turbine
        speed = pid * turbine * (meter - 0.04 * 2 * H * s) + falling * over * valve * meter
        return (0.04 * pid * turbine * meter, lags), (speed, lags)
    loop = over * valve + 0.04 * pid * (1 if select == -1 else valve)
    lags = loop * shaft
    return (0.04 / 1.5 * pid * turbine, lags), (pid * turbine + falling * loop, lags)


def ggov1_record(select, kp=10, kd=0, flag=0, delay_s=0, dm=0):
    return (
        f"'GGOV1' 1 {select} {flag} 0.04 0.8 0.05 -0.05 {kp} 2 {kd} 1 1 0.15 0.5 1.5 0.2 0.1 0.05 "
        f"{delay_s} 3 2 0.67 1 {dm} 0.1 -0.1 0 0.01 10 0.1 0 0 4 5 99 -99"
    )


_STEAM = "0 0 20 2 1 0.2 1 -1 1 0 0.3 0.2 0 7 0.3 0 0.5 0.4 0 0.4 0.1 0"
_TGOV1, _GAST = (1 + 0.5 * s) * (1 + 7 * s), (1 + 0.4 * s) * (1 + 0.1 * s)
_WATER = (1 - 1.5 * s, 1 + 0.75 * s)
_GGOV1 = {
    "GGOV1": {"select": 1},
    "GGOV1, diesel": {"select": 1, "kd": 2, "flag": 1, "delay_s": 0.2, "dm": 0.3},
    "GGOV1, slow": {"select": 1, "kp": 1.5},
    "GGOV1, true stroke": {"select": -1, "flag": 1},
    "GGOV1, asked stroke": {"select": -2, "kd": 1},
}
# The record, the power for a set-point, and the power for a fall in speed, per unit on the base.
GOVERNORS = {
    "TGOV1": (
        "'TGOV1' 1 0.05 0.5 1 0 2 7 0.4",
        (1 + 2 * s, _TGOV1),
        (20 * (1 + 2 * s) + 0.4 * _TGOV1, _TGOV1),
    ),
    "GAST": ("'GAST' 1 0.05 0.4 0.1 3 1 2 1 0 0.2", ([1], _GAST), (20 + 0.2 * _GAST, _GAST)),
    "IEEEG1": (f"'IEEEG1' 1 {_STEAM}", *ieeeg1()),
    "WSIEG1": (f"'WSIEG1' 1 {_STEAM} 0 0 0 0.2 0.3 0.6 0.8 1 1 0 0 0 0 0", *ieeeg1(0.5 / 0.4)),
    "IEESGO": ("'IEESGO' 1 0.1 0.15 0.2 0.3 8 0.4 25 0.7 0.4 1 0", *ieesgo()),
    "HYGOV": ("'HYGOV' 1 0.05 0.4 6 0.05 0.5 0.2 1 0 1.1 1.2 0.5 0.08", *hygov()),
    "IEEEG2": (
        "'IEEEG2' 1 20 50 5 1 1 0 1.5",
        _WATER,
        (20 * (1 + 5 * s) * _WATER[0], (1 + 50 * s) * (1 + s) * _WATER[1]),
    ),
    **{
        name: (f"'IEEEG3' 1 0.3 {tp} 0.1 -0.1 1 0 0.04 0.4 5 1 0.5 1 1.5 1.1", *ieeeg3(tp))
        for name, tp in (("IEEEG3", 0.04), ("IEEEG3, no pilot", 0))
    },
    **{name: (ggov1_record(**options), *ggov1(**options)) for name, options in _GGOV1.items()},
}
MODELS = [name for name in GOVERNORS if "," not in name]


def two_machines(folder, record, load_mw=0.0, horizon_s=200, **grid):
    """200 MW on 250 MVA with this governor, beside a machine with none. D is 50 MW/Hz at 50 Hz."""
    network = {
        "baseMVA": 100.0,
        "bus": np.array([bus(1, 3), bus(2, 2, 200)], float),
        "gen": np.array(
            [generator(1, 200, LOADING * BASE_MVA, base_mva=BASE_MVA), generator(2, 100, 50)], float
        ),
        "branch": np.array([line(1, 2, 0.5)], float),
    }
    dynamics = save(folder, "grid.dyr", f"1 'GENCLS' 1 {H} 0 /\n1 {record} /")
    rest = {"governor_mw_per_hz": 0, "damping_mw_per_hz": [0, 50]}
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return load_case(
            "ieee118",
            grid={"network": network, "dynamics": dynamics, **rest, **grid},
            wind={"buses": []},
            load={"steps": [{"bus": 2, "time_s": 0, "mw": load_mw}]},
            limits={"generator_mw": 20},
            time={"horizon_s": horizon_s},
        )
