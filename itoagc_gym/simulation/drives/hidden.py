"""Hidden parameters: the shares of their stated response and set-points that units really give."""

from typing import NamedTuple

from itoagc_gym.case.case import Case
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.compiled.decorators import helper
from itoagc_gym.common.compiled.lanes import load, store
from itoagc_gym.simulation.rows import RowPlan


class Hidden(NamedTuple):
    """A parameter that the case does not hide has no rows."""

    response: slice
    """For each area. The governors read it."""
    delivery: slice
    """For each regulating generator."""
    acting: slice


def build_hidden(case: Case, acting: slice, plan: RowPlan) -> Hidden:
    hidden, generators = case.settings.hidden, case.units.battery_entries.start
    response = plan.state(len(case.areas) if hidden.response else 0)
    return Hidden(response, plan.state(generators if hidden.delivery else 0), acting)


@helper
def fall_short(hidden: Hidden, rows: Floats) -> None:
    delivery, acting = rows[hidden.delivery], rows[hidden.acting]
    for unit in range(len(delivery)):
        store(acting, unit, load(acting, unit) * load(delivery, unit))
