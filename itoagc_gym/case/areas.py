"""Control areas."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from itoagc_gym.case.settings import Grid
from itoagc_gym.common.arrays import BASE_MVA, Floats, Ints
from itoagc_gym.common.errors import InputError, some, suggest
from itoagc_gym.readers.grids.network import Network


@dataclass(frozen=True, eq=False)
class Areas:
    names: tuple[str, ...]
    of_bus: Ints
    """Each bus's area, in the network's order of buses."""
    of_generator: Ints
    bias: Floats
    """β, per unit on 100 MVA per hertz."""

    def __len__(self) -> int:
        return len(self.names)

    @property
    def generators(self) -> Floats:
        """(generators, areas): one where the generator is in the area."""
        return np.eye(len(self))[self.of_generator]


def require_buses(network: Network, buses: Iterable[int], key: str) -> None:
    missing = sorted(set(buses) - set(network.buses.tolist()))
    if missing:
        raise InputError(
            f"{key} names bus {some(missing)}, which the network does not have in service. "
            f"Choose from its {len(network.buses)} buses, numbered {network.buses.min()} to "
            f"{network.buses.max()}."
        )


def require_generators(network: Network, buses: tuple[int, ...], key: str) -> None:
    require_buses(network, buses, key)
    bare = np.setdiff1d(buses, network.generator_bus).astype(int)
    if len(bare):
        raise InputError(f"{key} names bus {some(bare)}, which has no generator.")


def build_areas(grid: Grid, network: Network, response: Floats) -> Areas:
    """`response` is each generator's D + 1/R."""
    if grid.areas is None:
        names, of_bus = ["system"], np.zeros(len(network.buses), np.int64)
    elif isinstance(grid.areas, dict):
        names, of_bus = list(grid.areas), _assign(grid.areas, network)
    else:
        numbers, of_bus = np.unique(network.bus_area, return_inverse=True)
        names = [str(number) for number in numbers]
    of_generator = of_bus[network.index(network.generator_bus)]
    bias = np.bincount(of_generator, response, len(names)).astype(float)

    given = grid.bias_mw_per_hz or {}
    for name, value in (given if isinstance(given, dict) else dict.fromkeys(names, given)).items():
        if name not in names:
            raise InputError(f"grid.bias_mw_per_hz names no area '{name}'. {suggest(name, names)}")
        bias[names.index(name)] = value / BASE_MVA
    return Areas(tuple(names), of_bus, of_generator, bias)


def _assign(areas: dict[str, tuple[int, ...]], network: Network) -> Ints:
    names = list(areas)
    of_bus = np.full(len(network.buses), -1)
    for area, (name, buses) in enumerate(areas.items()):
        if not buses:
            raise InputError(f"The area '{name}' has no bus. Give it some, or remove it.")
        require_buses(network, buses, f"grid.areas.{name}")
        index = network.index(np.array(buses))
        taken = index[of_bus[index] >= 0]
        if len(taken):
            raise InputError(
                f"The areas '{names[of_bus[taken[0]]]}' and '{name}' overlap at bus "
                f"{some(network.buses[taken])}. Put each bus in exactly one area."
            )
        of_bus[index] = area
    if np.any(of_bus < 0):
        raise InputError(
            f"grid.areas misses bus {some(network.buses[of_bus < 0])}. "
            "Put each bus in exactly one area."
        )
    return of_bus
