"""The standard governors' block diagrams, linearised at the operating point.

Signals are deviations, per unit on the governor's base, and constants have the standard's names.
A table reads `setpoint`, `speed` (after the dead band) and `rotor` (the true speed). It gives
`power`, and `second_power` if it drives a second machine. The case's stops act on the lag named
`valve`, and its ramp on the lag named `turbine`, which follows the valve and may be left out.

Beside the record's constants, P0 is the unit's dispatch and H its inertia.
"""

from collections.abc import Callable
from types import SimpleNamespace as Constants

import numpy as np

from itoagc_gym.case.blocks import Block, integrator, lag, lead_lag, total, washout
from itoagc_gym.readers.grids.machine_data import GovernorKind

Table = dict[str, Block]


def tgov1(c: Constants) -> Table:
    return {
        "valve": lag(c.T1, setpoint=1, speed=-1 / c.R),
        "steam": lead_lag(c.T2, c.T3, turbine=1),
        "power": total(steam=1, rotor=-c.Dt),
    }


def gast(c: Constants) -> Table:
    """Below the limit that the exhaust's temperature sets."""
    return {
        "valve": lag(c.T1, setpoint=1, speed=-1 / c.R),
        "turbine": lag(c.T2, valve=1),
        "power": total(turbine=1, rotor=-c.Dturb),
    }


def ieeeg1(c: Constants, valve_slope: float = 1.0) -> Table:
    return {
        "relay": lead_lag(c.T2, c.T1, speed=c.K * valve_slope),
        "valve": lag(c.T3, setpoint=1, relay=-1),
        "turbine": lag(c.T4, valve=1),
        "reheater": lag(c.T5, turbine=1),
        "crossover": lag(c.T6, reheater=1),
        "last": lag(c.T7, crossover=1),
        "power": total(turbine=c.K1, reheater=c.K3, crossover=c.K5, last=c.K7),
        "second_power": total(turbine=c.K2, reheater=c.K4, crossover=c.K6, last=c.K8),
    }


def wsieg1(c: Constants) -> Table:
    """IEEEG1 with a curve of power against the valve's position."""
    pieces = _valve_curve(c)
    above = (slope for _, power, slope in pieces if power > c.P0)
    return ieeeg1(c, next(above, pieces[-1][2]))


def _valve_curve(c: Constants) -> list[tuple[float, float, float]]:
    """Where each rising piece ends, and its slope. A record's unused points are zeros."""
    points = [
        np.array([getattr(c, f"{name}{i}", 0) for name in ("GV", "PGV")]) for i in range(1, 6)
    ]
    return [
        (end[0], end[1], (end[1] - start[1]) / (end[0] - start[0]))
        for start, end in zip([np.zeros(2), *points], points, strict=False)
        if np.all(end > start)
    ] or [(1.0, 1.0, 1.0)]


def ieesgo(c: Constants) -> Table:
    return {
        "controller": lag(c.T1, speed=c.K1),
        "relay": lead_lag(c.T2, c.T3, controller=1),
        "valve": total(setpoint=1, relay=-1),
        "turbine": lag(c.T4, valve=1),
        "reheater": lag(c.T5, turbine=1),
        "crossover": lag(c.T6, reheater=1),
        "power": total(turbine=1 - c.K2, reheater=c.K2 * (1 - c.K3), crossover=c.K2 * c.K3),
    }


def hygov(c: Constants) -> Table:
    gate = c.P0 / c.At + c.qNL  # at the operating point, where the head is 1
    return {
        "error": lag(c.Tf, setpoint=1, speed=-1 / c.R, demand=-1),
        **_integral_action(c.R / c.r, c.R / c.r / c.Tr, c.Tg),
        "demand": total(error=c.R / c.r, reset=1),
        "valve": lag(c.Tg, demand=1),
        "water": lead_lag(-(gate - c.qNL) * c.Tw, gate * c.Tw / 2, turbine=1),
        "power": total(water=c.At, rotor=-c.Dturb * gate),
    }


def ieeeg2(c: Constants) -> Table:
    return {
        "compensator": lead_lag(c.T2, c.T1, speed=c.K),
        "servo": lag(c.T3, compensator=1),
        "valve": total(setpoint=1, servo=-1),
        "power": lead_lag(-c.T4, c.T4 / 2, turbine=1),
    }


def ieeeg3(c: Constants) -> Table:
    # The gate is error / (servo_s · s (1 + s Tp)). Two lags of 2 Tp in a loop equal that, and
    # have no integrator to wind up at the stops.
    servo_s = c.Tg / c.R
    gate = {
        "pilot": lag(2 * c.Tp, valve=1, error=4 * c.Tp / servo_s),
        "valve": lag(2 * c.Tp, pilot=1),
    }
    return {
        "dashpot": washout(c.Tr, valve=1),
        "error": total(setpoint=1, speed=-1 / c.R, valve=-1, dashpot=-c.r / c.R),
        **(gate if c.Tp else {"valve": lag(servo_s, valve=1, error=1)}),
        "water": lead_lag((c.a11 - c.a13 * c.a21 / c.a23) * c.Tw, c.a11 * c.Tw, turbine=1),
        "power": total(water=c.a23),
    }


def ggov1(c: Constants) -> Table:
    """Under speed control: neither the load limiter nor the acceleration limiter acts."""
    fed_back = {1: "electrical", -1: "valve", -2: "demand"}[c.Rselect]
    # Pe = Pm − 2 H s ω, which needs the transducer's lag to be proper.
    transducer_s = max(c.Tpelec, 0.02)
    inertial = 2 * c.H / transducer_s
    return {
        "transducer": lag(transducer_s, power=1, rotor=inertial),
        "electrical": total(transducer=1, rotor=-inertial),
        "error": total(setpoint=1, speed=-1 / c.R, **{fed_back: -1}),
        "rate": washout(c.Tdgov, error=c.Kdgov * c.R / (c.Tdgov or np.inf)),
        **_integral_action(c.Kpgov * c.R, c.Kigov * c.R, c.Tact, rate=bool(c.Kdgov)),
        "demand": total(error=c.Kpgov * c.R, reset=1, rate=1),
        "valve": lag(c.Tact, demand=1),
        "fuel": total(turbine=1, rotor=(c.P0 / c.Kturb + c.Wfnl) * (c.Flag == 1)),
        "engine": lead_lag(-c.Teng / 2, c.Teng / 2, fuel=1),  # Padé's form of the delay
        "shaft": lead_lag(c.Tc, c.Tb, engine=1),
        "power": total(shaft=c.Kturb, rotor=-max(c.Dm, 0.0)),
    }


def _integral_action(kp: float, ki: float, valve_s: float, *, rate: bool = False) -> Table:
    """`reset` = ki ∫ error, for a valve that follows kp · error + reset, and maybe `rate`.

    Where its time allows, it is rebuilt from what the valve let through ("automatic reset"). That
    is the same until a stop or the ramp acts, and then it does not wind up. The table must have no
    turbine lag.
    """
    if not ki or kp / ki <= 2 * valve_s:
        return {"reset": integrator(error=ki)}
    lead = valve_s * ki / kp  # which undoes the valve's lag
    return {
        "tracked": lag(kp / ki, turbine=1 - lead, rate=-rate),
        "reset": total(valve=lead, tracked=1),
    }


MODELS: dict[str, Callable[[Constants], Table]] = {
    kind.__name__.upper(): kind
    for kind in (tgov1, gast, ieeeg1, wsieg1, ieesgo, hygov, ieeeg2, ieeeg3, ggov1)
}


def power_at_stops(c: Constants, valve_gain: float) -> tuple[float, float]:
    """The least and the most that a record lets its turbine give for long."""
    if not hasattr(c, "PMAX"):
        return -np.inf, np.inf
    pieces, no_load = _valve_curve(c), getattr(c, "qNL", getattr(c, "Wfnl", 0.0))

    def power(opening: float) -> float:
        end, flow, slope = next((piece for piece in pieces if piece[0] >= opening), pieces[-1])
        return valve_gain * (flow + slope * (opening - end) - no_load)

    return power(c.PMIN), min(power(c.PMAX), getattr(c, "AT", np.inf))


def typical(kind: GovernorKind, droop: float) -> tuple[str, dict[str, float]]:
    """A model and its constants: the typical values of the Common Information Model's GovSteam0,
    GovGAST and GovHydro1. The droop and the damping are the case's."""
    water = {"r": 0.3, "Tr": 5, "Tf": 0.05, "Tg": 0.5, "Tw": 1, "At": 1.2, "qNL": 0.08}
    kinds: dict[str, tuple[str, dict[str, float]]] = {
        "reheat": ("TGOV1", {"R": droop, "T1": 0.5, "T2": 3, "T3": 10, "Dt": 0}),
        "gas": ("GAST", {"R": droop, "T1": 0.5, "T2": 0.5, "Dturb": 0}),
        "hydro": ("HYGOV", {"R": droop * water["At"], **water, "Dturb": 0}),
    }
    return kinds[kind]
