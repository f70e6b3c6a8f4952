"""Generators whose Pmax in a file only stands for 'not known'."""

from dataclasses import replace

import numpy as np
from pypower.idx_gen import GEN_BUS, GEN_STATUS, MBASE, PG, PMAX

from itoagc_gym.common.arrays import Bools
from itoagc_gym.readers.grids.tables import Tables, bus_list

_MOST_TIMES_THE_BASE = 3


def rated_at_base(tables: Tables, is_unrated: Bools, why: str) -> Tables:
    """`why` goes on from 'Generators whose'."""
    gen = tables.gen.copy()
    gen[is_unrated, PMAX] = np.where(gen[:, MBASE] > 0, gen[:, MBASE], tables.base_mva)[is_unrated]
    note = (
        f"Generators whose {why} are rated at their MBASE ({is_unrated.sum()}): "
        f"at bus {bus_list(gen[is_unrated, GEN_BUS])}."
    )
    return replace(tables, gen=gen).noting(note) if is_unrated.any() else tables


def without_placeholders(tables: Tables) -> Tables:
    """A rating decides a machine's inertia and response, so a placeholder must not pass for one."""
    rating_mw, output_mw = tables.gen[:, PMAX], tables.gen[:, PG]
    is_on = tables.gen[:, GEN_STATUS] > 0
    # A machine that is rated zero and gives nothing, beside rated ones, is a condenser.
    is_zero = is_on & (rating_mw == 0) & ((output_mw > 0) | np.all(rating_mw[is_on] == 0))
    size_mw = np.maximum(tables.gen[:, MBASE], output_mw)
    is_outsized = is_on & (rating_mw > _MOST_TIMES_THE_BASE * size_mw)
    is_nines = (np.floor(rating_mw) == 999) | (rating_mw // 100 == 99) | (rating_mw >= 99_000)
    tables = rated_at_base(
        tables,
        is_zero | (is_outsized & is_nines),
        "greatest power (PT, Pmax) is a placeholder such as 0 or 99999",
    )
    # These may be placeholders too, or equivalents of a neighbouring grid.
    if np.any(is_odd := is_outsized & ~is_nines & (rating_mw >= 5_000)):
        return tables.noting(
            f"Generators rated far above their MBASE and their output keep that rating, so check "
            f"it ({is_odd.sum()}): at bus {bus_list(tables.gen[is_odd, GEN_BUS])}."
        )
    return tables
