"""The PSS/E models that are read, and the order of their values. `-` marks an unused one.

PMAX and PMIN are the stops of the valve or gate, whatever a model calls them.
"""

import math

_ROUND_ROTOR = "- - - - H D - - Xdp - - - - -"
_SALIENT_POLE = "- - - H D - - Xdp - - - -"
_IEEEG1 = "JBUS M K T1 T2 T3 - - PMAX PMIN T4 K1 K2 T5 K3 K4 T6 K5 K6 T7 K7 K8"
_LAYOUTS = {
    "GENCLS": "H D",
    "GENROU": _ROUND_ROTOR,
    "GENROE": _ROUND_ROTOR,
    "GENSAL": _SALIENT_POLE,
    "GENSAE": _SALIENT_POLE,
    "TGOV1": "R T1 PMAX PMIN T2 T3 Dt",
    "GAST": "R T1 T2 - AT - PMAX PMIN Dturb",
    "HYGOV": "R r Tr Tf Tg - PMAX PMIN Tw At Dturb qNL",
    "GGOV1": "Rselect Flag R Tpelec - - Kpgov Kigov Kdgov Tdgov PMAX PMIN Tact Kturb Wfnl "
    "Tb Tc Teng - - - - Dm - - Kimw - - - Trate db - - - -",
    "IEEEG1": _IEEEG1,
    "IEEEG2": "K T1 T2 T3 PMAX PMIN T4",
    "IEEEG3": "Tg Tp - - PMAX PMIN R r Tr Tw a11 a13 a21 a23",
    "IEESGO": "T1 T2 T3 T4 T5 T6 K1 K2 K3 PMAX PMIN",
}
REDUCED_MODELS = frozenset(_LAYOUTS)
"""Those that grid.reduced_dynamics reads."""
OPEN_ENDED = ("GENTPJ", "GENTPJ1", "GENTPJU1", "GENTPF", "GENTPF1", "GENDCO")
"""These start as GENROU does. What follows differs between the programs that write them."""
_LAYOUTS |= {
    **dict.fromkeys(OPEN_ENDED, _ROUND_ROTOR),
    **dict.fromkeys(("GENQEC", "GENQECU", "GENQEJ", "GENQEJU"), f"- {_ROUND_ROTOR} - -"),
    "GENTRA": "- H D - - Xdp - - -",
    "WSIEG1": f"{_IEEEG1} db - db2 GV1 PGV1 GV2 PGV2 GV3 PGV3 GV4 PGV4 GV5 PGV5 -",
}
LAYOUTS = {model: layout.split() for model, layout in _LAYOUTS.items()}

INVERTERS = ("REGC", "WT3G", "WT4G", "GEWTG", "PVG", "DERA", "CBEST")
"""How the names of their models start."""
SIGNED = (
    *("D", "Dt", "Dturb", "Dm", "T2", "Tc", "Rselect", "K2", "K3", "a13", "a21"),
    *("PMAX", "PMIN"),
)
DIVISORS = {"HYGOV": ("r", "Tr", "At"), "IEEEG3": ("Tg", "a23"), "GGOV1": ("Kturb",)}
"""The constants that must be above zero."""
LEFT_OUT = {
    "db": "have a dead band, which only grid.dead_band_hz gives",
    "db2": "have backlash, which is left out",
    "Kimw": "have a slow load controller (Kimw), which is left out",
}


def is_used_when_reduced(model: str, name: str) -> bool:
    own = {"TGOV1": ("T1", "T2", "T3", "Dt"), "IEESGO": ("K1",)}.get(model, ())
    return name in ("H", "D", "R", "K", "Rselect", "Trate", *own)


def reduced_values(model: str, constants: dict[str, float]) -> tuple[dict[str, float], list[str]]:
    """Inertia, droop and two lags, as version 0.1 took them, and what is lost on the way."""
    has_damping = bool(constants.get("D") or constants.get("Dt"))
    caveats = ["have a damping that grid.damping_mw_per_hz replaces"] * has_damping
    if "H" in constants:
        return {"inertia_s": constants["H"]}, caveats
    if "R" not in constants:
        gain = constants["K1" if model == "IEESGO" else "K"]
        return {"droop": 1 / gain if gain else math.inf}, caveats
    values = {"droop": constants["R"]}
    if model == "TGOV1":
        # The one lag with the mean delay of (1 + s T2) / (1 + s T3).
        turbine_lag_s = max(constants["T3"] - constants["T2"], 0.0)
        values |= {"governor_lag_s": constants["T1"], "turbine_lag_s": turbine_lag_s}
        if constants["T2"] not in (0, constants["T3"]):
            caveats.append("have a lead T2, so their turbine lag is taken as T3 − T2")
    return values, caveats
