"""A small network written in the case file."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, ValidationError

from itoagc_gym.common.errors import InputError
from itoagc_gym.common.messages import explain
from itoagc_gym.common.values import Bus, Number, Positive, Table
from itoagc_gym.readers.grids.islands import require_one_island
from itoagc_gym.readers.grids.network import Network


class _Generator(Table):
    bus: Bus
    rating_mw: Positive


class _Line(Table):
    start: Bus = Field(alias="from")
    to: Bus
    reactance_pu: Number


class _Written(Table):
    base_mva: Positive = 100.0
    generators: Annotated[tuple[_Generator, ...], Field(min_length=1)]
    lines: tuple[_Line, ...] = ()


def written_network(table: dict[str, Any]) -> Network:
    """Its buses are those that it mentions, all at 1 per unit and one angle."""
    try:
        written = _Written(**table)
    except ValidationError as error:
        raise InputError(f"In grid.network: {explain(error, _Written)}") from None
    for line in written.lines:
        if line.reactance_pu == 0 or line.start == line.to:
            raise InputError(
                f"In grid.network, the line from bus {line.start} to {line.to} needs two "
                "different buses and a reactance other than zero."
            )
    ends = np.array([(line.start, line.to) for line in written.lines], np.int64).reshape(-1, 2)
    generator_bus = np.array([generator.bus for generator in written.generators], np.int64)
    buses = np.union1d(ends, generator_bus)
    try:
        require_one_island(buses, *np.searchsorted(buses, ends).T)
    except InputError as error:
        raise InputError(f"In grid.network, {error}") from None
    return Network(
        buses=buses,
        bus_area=np.ones_like(buses),
        bus_load_mw=np.zeros(len(buses)),
        line_from=ends[:, 0],
        line_to=ends[:, 1],
        line_mw_per_rad=written.base_mva / np.array([x.reactance_pu for x in written.lines]),
        line_rating_mw=np.full(len(ends), np.inf),
        generator_bus=generator_bus,
        generator_rating_mw=np.array([generator.rating_mw for generator in written.generators]),
        line_flow_mw=np.zeros(len(ends)),
    )
