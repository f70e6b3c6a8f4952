"""The wind's stage: each sample's kicks, drawn from the law or replayed."""

from typing import NamedTuple

import numpy as np

from itoagc_gym.case.farms import Farms
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.compiled.decorators import helper
from itoagc_gym.common.compiled.lanes import copy, episode, multiply, store, width
from itoagc_gym.common.compiled.pcg64 import Words
from itoagc_gym.simulation.normals import standard_normal
from itoagc_gym.simulation.rows import RowPlan
from itoagc_gym.wind.kicks import KickRule, turn_into_kicks


class Wind(NamedTuple):
    deviation: slice
    """Of each farm, after the last kick drawn."""
    normals: slice
    kicks: slice
    """Sub-step by sub-step, as are the normals."""
    mixing: Floats
    """Correlates the farms' normals. It is empty where they are independent."""
    rule: KickRule


def build_wind(farms: Farms, plan: RowPlan, kicks: slice) -> Wind:
    mixing = np.empty((0, 0)) if farms.are_independent else farms.mixing
    normals = kicks if farms.are_independent else plan.scratch(kicks.stop - kicks.start)
    return Wind(plan.state(len(farms)), normals, kicks, mixing, farms.rule)


@helper
def blow(
    wind: Wind, rows: Floats, generators: Words, replayed: Floats, tile: int, sample: int
) -> None:
    """`generators` has a line for each episode, and `replayed` is empty unless the wind is."""
    normals, kicks, farms = rows[wind.normals], rows[wind.kicks], len(wind.mixing)
    if len(replayed):
        copy(replayed[tile, sample], kicks)
        return
    generators = generators[tile * width(rows) :][: width(rows)]
    for row in range(len(normals)):  # in this order, no draw waits for the last
        for lane in range(len(generators)):
            store(episode(normals, lane), row, standard_normal(generators[lane]))
    if farms:
        for first in range(0, len(kicks), farms):
            multiply(normals[first : first + farms], wind.mixing, kicks[first : first + farms])
    turn_into_kicks(wind.rule, rows[wind.deviation], kicks)
