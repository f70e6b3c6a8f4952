"""Where a network comes from."""

import importlib
from typing import Any

import numpy as np

from itoagc_gym.grid.network import Network

BUNDLED = ("ieee14", "ieee30", "ieee39", "ieee57", "ieee118")


def load_network(source: Any, *, base_flows: bool = False) -> Network:
    name = source.replace("ieee", "case")
    ppc = getattr(importlib.import_module(f"pypower.{name}"), name)()
    bus, branch, gen = ppc["bus"], ppc["branch"], ppc["gen"]
    start, end = (branch[:, :2].astype(int) - 1).T
    angle = np.radians(bus[start, 8] - bus[end, 8])
    return Network(
        buses=bus[:, 0].astype(np.int64),
        bus_area=bus[:, 6].astype(np.int64),
        bus_load_mw=bus[:, 2],
        line_from=start + 1,
        line_to=end + 1,
        line_mw_per_rad=ppc["baseMVA"] * bus[start, 7] * bus[end, 7] * np.cos(angle) / branch[:, 3],
        line_rating_mw=branch[:, 5],
        generator_bus=gen[:, 0].astype(np.int64),
        generator_rating_mw=gen[:, 8],
    )
