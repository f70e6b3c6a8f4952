"""Open loop: a step of load, with no wind and no control."""

from dataclasses import dataclass

import numpy as np

from itoagc_agents import LinearPolicy
from itoagc_gym import Case, evaluate, load_case
from itoagc_gym.common.arrays import BASE_MVA, Floats
from validation.remote import INSTANT_S, Andes

SAMPLE_S = 0.1
DURATION_S = 30


@dataclass(frozen=True, eq=False)
class Step:
    """Each curve is (2, samples): ours, then ANDES'."""

    grid: str
    bus: int
    mw: float
    time_s: Floats
    frequency_hz: Floats
    export_mw: Floats
    """Of the area that holds the bus."""

    @property
    def nadirs_hz(self) -> Floats:
        """The furthest that the frequency goes, which after a loss of load is a peak."""
        furthest = np.abs(self.frequency_hz).argmax(axis=1)
        return np.asarray(self.frequency_hz[[0, 1], furthest])

    @property
    def nadir_error(self) -> float:
        return float(self.nadirs_hz[0] / self.nadirs_hz[1] - 1)

    @property
    def frequency_error(self) -> float:
        return rms(np.diff(self.frequency_hz, axis=0)) / abs(float(self.nadirs_hz[1]))

    @property
    def export_error(self) -> float:
        return rms(np.diff(self.export_mw, axis=0)) / abs(self.mw)


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def other_bus(case: Case, bus: int) -> int:
    """The largest load outside this bus's area."""
    network = case.network
    is_outside = network.bus_area != network.bus_area[network.buses == bus]
    return int(network.buses[np.argmax(network.bus_load_mw * is_outside)])


def run_step(andes: Andes, name: str, case: Case, bus: int, mw: float) -> Step:
    case = load_case(
        case,
        wind={"buses": []},
        load={"steps": [{"bus": bus, "time_s": 0, "mw": mw}]},
        time={"step_s": 1, "sample_s": SAMPLE_S, "horizon_s": DURATION_S},
    )
    area = int(case.schedule.site_area[0].argmax())
    ours = evaluate(LinearPolicy(case), episodes=1, trajectories=True).trajectories
    assert ours is not None
    frequency_hz = ours.frequency_hz[0]
    export_mw = ours.ace_mw[0, :, area] - BASE_MVA * case.areas.bias[area] * frequency_hz

    inputs = np.array([-mw]), np.zeros(len(case.fleet))
    with andes.plant(case) as plant:
        plant.advance(INSTANT_S, *inputs)
        theirs = np.array([plant.advance(time_s, *inputs) for time_s in ours.time_s])
    return Step(
        name,
        bus,
        mw,
        ours.time_s,
        np.array([frequency_hz, theirs[:, 0]]),
        np.array([export_mw, theirs[:, 1 + area]]),
    )
