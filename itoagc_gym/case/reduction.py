"""Kron reduction: the network as its machines see it."""

from dataclasses import dataclass

import numpy as np

from itoagc_gym.common.arrays import BASE_MVA, Floats, Ints
from itoagc_gym.common.errors import InputError, some
from itoagc_gym.readers.grids.network import Network


@dataclass(frozen=True, eq=False)
class Reduced:
    """With θ the machines' angles and p the power injected at the chosen sites, per unit:

    Pe = stiffness θ − share p        flow = flow_by_angle θ + flow_by_site p

    A flow is the mean of the line's two ends. With losses the stiffness is not symmetric, and a
    site's shares do not add up to one.
    """

    machine_of_generator: Ints
    """Generators straight on one bus swing as one machine."""
    stiffness: Floats
    share: Floats
    flow_by_angle: Floats
    flow_by_site: Floats


def reduce_network(network: Network, transient_reactance: Floats, site_buses: Ints) -> Reduced:
    buses = len(network.buses)
    start, end = network.index(network.line_from), network.index(network.line_to)
    susceptance = network.line_mw_per_rad / BASE_MVA

    # A generator behind a transient reactance gets a node of its own.
    node = network.index(network.generator_bus)
    behind = np.flatnonzero(transient_reactance > 0)
    inner = buses + np.arange(len(behind))
    laplacian = _laplacian(
        buses + len(behind),
        np.concatenate([start, node[behind]]),
        np.concatenate([end, inner]),
        np.concatenate([susceptance, 1 / transient_reactance[behind]]),
    )
    if network.line_loss_mw_per_rad is not None:
        half_loss = network.line_loss_mw_per_rad / BASE_MVA / 2
        for side in (start, end):  # each end supplies half
            np.add.at(laplacian, (side, start), half_loss)
            np.add.at(laplacian, (side, end), -half_loss)
    node[behind] = inner
    order = {key: machine for machine, key in enumerate(dict.fromkeys(node.tolist()))}
    machines = np.array(list(order))
    others = np.setdiff1d(np.arange(len(laplacian)), machines)

    injected = np.zeros((len(laplacian), len(site_buses)))
    injected[network.index(site_buses), np.arange(len(site_buses))] = 1.0
    angles = np.zeros((len(laplacian), len(machines) + len(site_buses)))
    angles[machines, np.arange(len(machines))] = 1.0
    try:
        angles[others] = np.linalg.solve(
            laplacian[np.ix_(others, others)],
            np.hstack([-laplacian[np.ix_(others, machines)], injected[others]]),
        )
    except np.linalg.LinAlgError:
        raise InputError(
            f"The network's reactances cancel, so its flows are not defined. {_suspects(network)}"
        ) from None
    power, flow = laplacian[machines] @ angles, susceptance[:, None] * (angles[start] - angles[end])
    count = len(machines)
    reduced = Reduced(
        machine_of_generator=np.array([order[key] for key in node.tolist()]),
        stiffness=power[:, :count],
        share=injected[machines] - power[:, count:],
        flow_by_angle=flow[:, :count],
        flow_by_site=flow[:, count:],
    )
    if np.any(susceptance <= 0):
        _require_synchronism(network, reduced)
    return reduced


def _laplacian(nodes: int, start: Ints, end: Ints, susceptance: Floats) -> Floats:
    result = np.zeros((nodes, nodes))
    for here, there in ((start, end), (end, start)):
        np.add.at(result, (here, here), susceptance)
        np.add.at(result, (here, there), -susceptance)
    return result


def _require_synchronism(network: Network, reduced: Reduced) -> None:
    values, vectors = np.linalg.eig(reduced.stiffness)
    rounding = 1e-9 * values.real.max()
    # One eigenvalue is zero, for all machines turning together.
    if values.real.min() < -rounding or np.sum(values.real < rounding) > 1:
        swing = np.abs(vectors[:, values.real.argmin()])[reduced.machine_of_generator]
        buses = np.unique(network.generator_bus[swing > swing.max() / 2])
        raise InputError(
            f"The linear model is unstable: the machines at bus {some(buses)} are pushed away "
            f"from the rest. {_suspects(network)}"
        )


def _suspects(network: Network) -> str:
    lines = map(network.line_name, np.flatnonzero(network.line_mw_per_rad <= 0))
    return (
        f"Check the negative reactance, or the angle beyond 90°, of {some(lines, 4)}; "
        "grid.transient_reactance_pu may also cure it."
    )
