"""A network as the model sees it, whatever it was read from."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from itoagc_gym.common.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Network:
    """The buses, lines and generators in service. Buses go by the source's own numbers."""

    buses: Ints
    bus_area: Ints
    bus_load_mw: Floats

    line_from: Ints
    line_to: Ints
    line_mw_per_rad: Floats
    """How the flow, as the mean of its two ends, grows with θi − θj."""
    line_rating_mw: Floats
    """Infinite where the line is unlimited."""

    generator_bus: Ints
    generator_rating_mw: Floats

    line_flow_mw: Floats | None = None
    """The operating point's flow, from `line_from` to `line_to`, where it was asked for."""
    line_loss_mw_per_rad: Floats | None = None
    """How the line's loss grows with θi − θj, where losses were asked for."""
    frequency_hz: float | None = None
    """Where the source states it."""
    generator_id: tuple[str, ...] | None = None
    """What tells the generators on a bus apart, where the source has such names."""
    generator_base_mva: Floats | None = None
    """The base of each machine's own per-unit data, where the source states it."""
    generator_output_mw: Floats | None = None
    """The stored dispatch, where the source has one."""
    generator_reactance_pu: Floats | None = None
    """PSS/E's source reactance ZX on the machine's base, and NaN where the record has none."""
    notes: tuple[str, ...] = ()
    """What the source held that is not in the model, a sentence each."""

    def index(self, buses: Ints) -> Ints:
        """The positions of these bus numbers in `self.buses`."""
        order = np.argsort(self.buses)
        return order[np.searchsorted(self.buses, buses, sorter=order)]

    def line_name(self, line: int | np.integer) -> str:
        return f"line {line + 1} (bus {self.line_from[line]} to {self.line_to[line]})"

    def generator_name(self, generator: int | np.integer) -> str:
        return f"generator {generator + 1} (bus {self.generator_bus[generator]})"


def numbered_on_bus(generator_bus: Ints) -> tuple[str, ...]:
    """Ids for a source that has none: '1' for the first generator on a bus, '2' for the next."""
    counters: defaultdict[int, Iterator[int]] = defaultdict(lambda: itertools.count(1))
    return tuple(str(next(counters[bus])) for bus in generator_bus.tolist())
