"""The standard blocks of a control diagram, and the state-space form of a table of them.

A table names each block's output. A block's keywords name the signals that it sums, with weights:

    {"error": total(reference=1, flow=-1), "flow": lag(0.5, error=20)}
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from itoagc_gym.common.arrays import Floats


class Block(NamedTuple):
    """(b0 + b1 s) / (a0 + a1 s), applied to the weighted sum of `inputs`."""

    inputs: dict[str, float]
    b0: float = 1.0
    b1: float = 0.0
    a0: float = 1.0
    a1: float = 0.0

    @property
    def direct(self) -> float:
        """The share of the input that passes at once. A lead without a lag is left out."""
        return self.b1 / self.a1 if self.a1 else self.b0 / self.a0

    @property
    def delayed(self) -> float:
        """The weight of the state x, where a1 dx/dt = input − a0 x."""
        return self.b0 - self.a0 * self.direct


def total(**inputs: float) -> Block:
    return Block(inputs)


def lag(lag_s: float, **inputs: float) -> Block:
    return Block(inputs, a1=lag_s)


def lead_lag(lead_s: float, lag_s: float, **inputs: float) -> Block:
    return Block(inputs, b1=lead_s, a1=lag_s)


def washout(lag_s: float, **inputs: float) -> Block:
    return Block(inputs, b0=0.0, b1=lag_s, a1=lag_s)


def integrator(**inputs: float) -> Block:
    return Block(inputs, a0=0.0, a1=1.0)


def state_space(table: dict[str, Block], inputs: Sequence[str], outputs: Sequence[str]) -> Floats:
    """The matrix that gives [dx/dt, outputs] from [x, inputs]."""
    table = {name: table[name] for name in _feeding(table, outputs)}
    blocks, names = list(table.values()), [*table, *inputs]
    sums = np.array([[block.inputs.get(name, 0.0) for name in names] for block in blocks])
    _, _, _, a0, a1 = (np.array(column) for column in zip(*blocks, strict=True))
    direct, delayed = np.array([(block.direct, block.delayed) for block in blocks]).T
    has_state = (delayed != 0) & sums.any(axis=1)
    count, states = len(blocks), int(has_state.sum())

    # Each signal is the row that reads it from [x, inputs]. One solve also closes algebraic loops.
    x = np.eye(count)[:, has_state] @ np.eye(states, states + len(inputs))
    given = np.eye(len(inputs), states + len(inputs), states)
    passed = direct[:, None] * sums
    signals = np.linalg.solve(
        np.eye(count) - passed[:, :count], delayed[:, None] * x + passed[:, count:] @ given
    )
    change = (sums @ np.vstack([signals, given]) - a0[:, None] * x)[has_state] / a1[has_state, None]
    return np.vstack([change, signals[[names.index(name) for name in outputs]]])


def _feeding(table: dict[str, Block], outputs: Sequence[str]) -> list[str]:
    """The blocks on which the outputs depend. Any other would only add a state."""
    found = list(outputs)
    for name in found:  # which grows meanwhile
        sources = (source for source, weight in table[name].inputs.items() if weight)
        found += [source for source in sources if source in table and source not in found]
    return [name for name in table if name in found]
