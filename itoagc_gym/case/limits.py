"""A case's limits, one for each limited output."""

from dataclasses import dataclass

import numpy as np

from itoagc_gym.case.settings import CaseLimits
from itoagc_gym.common.arrays import BASE_MVA, Floats
from itoagc_gym.common.errors import InputError, some
from itoagc_gym.common.values import numbers_for_each
from itoagc_gym.readers.grids.network import Network

KINDS = ("frequency", "generator", "line")
TOLERANCE = 1e-6
"""An output violates when it is past a limit by more than this share of it."""


@dataclass(frozen=True, eq=False)
class Bounds:
    """Rows of (lower, upper), in hertz and per unit on 100 MVA."""

    frequency: Floats
    generator: Floats
    line: Floats
    setpoint: Floats
    """The range of each unit that takes one."""

    @property
    def stacked(self) -> Floats:
        return np.vstack([self.frequency, self.generator, self.line])

    @property
    def reserve(self) -> Floats:
        """The set-point that an action of one gives each unit."""
        return np.asarray(np.abs(self.setpoint).max(axis=1))


def build_bounds(limits: CaseLimits, network: Network) -> Bounds:
    generators, lines = len(network.generator_bus), len(network.line_from)
    generator_mw = numbers_for_each(
        limits.generator_mw, generators, "limits.generator_mw", "generators"
    )
    if limits.line_mw == "ratings":
        line_mw = _room_mw(network)
    else:
        line_mw = numbers_for_each(limits.line_mw, lines, "limits.line_mw", "lines")
    generator, line = generator_mw / BASE_MVA, line_mw.reshape(-1, 2) / BASE_MVA
    return Bounds(np.array([limits.frequency_hz]), generator, line, setpoint=generator)


def _room_mw(network: Network) -> Floats:
    flow, rating = network.line_flow_mw, network.line_rating_mw
    assert flow is not None
    over = np.flatnonzero(np.abs(flow) > rating)
    if len(over):
        lines = (
            f"{network.line_name(line)} carries {abs(flow[line]):.1f} MW of {rating[line]:g}"
            for line in over
        )
        raise InputError(
            f'limits.line_mw = "ratings", but a line is already over its rating: {some(lines, 3)}. '
            "Correct the dispatch or the rating, or give line_mw in MW."
            + "".join(f"\n{note}" for note in network.notes)
        )
    return np.column_stack([-rating - flow, rating - flow])
