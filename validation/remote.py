"""Our end of the pipe to `andes_plant.py`."""

import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from itoagc_gym import Case
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import ItoAGCError

INSTANT_S = 1e-4
"""Advance by this much with a new input, or ANDES' trapezoids spread its jump over a tick."""


@dataclass(frozen=True)
class Plant:
    process: "subprocess.Popen[str]"

    def advance(self, until_s: float, injection_mw: Floats, setpoint_mw: Floats) -> Floats:
        """The frequency's deviation, then that of each area's export."""
        self.send(
            until_s=until_s, injection_mw=injection_mw.tolist(), setpoint_mw=setpoint_mw.tolist()
        )
        answer = self.receive()
        return np.array([answer["frequency_hz"], *answer["export_mw"]])

    def send(self, **document: Any) -> None:
        print(json.dumps(document), file=self.process.stdin, flush=True)

    def receive(self) -> Any:
        assert self.process.stdout is not None
        if not (line := self.process.stdout.readline()):
            raise ItoAGCError("ANDES has stopped. Its own message stands above.")
        return json.loads(line)


class Andes:
    """ANDES as installed beside this Python."""

    def __init__(self, python: Path) -> None:
        # Isolated, so that it sees nothing of our environment.
        self._command = [str(python), "-I", str(Path(__file__).with_name("andes_plant.py"))]
        with self._start() as plant:
            about = plant.receive()
        self.version: str = about["version"]
        self.cases = Path(about["cases"])

    @contextmanager
    def plant(self, case: Case) -> Iterator[Plant]:
        """The case's two files, as ANDES reads them, at rest."""
        grid, network = case.settings.grid, case.network
        with self._start() as plant:
            plant.receive()
            plant.send(
                raw=grid.network,
                dyr=grid.dynamics,
                nominal_hz=case.fleet.nominal_hz,
                sites=case.schedule.site_bus.tolist(),
                generators=list(
                    zip(network.generator_bus.tolist(), network.generator_id or (), strict=True)
                ),
            )
            yield plant

    @contextmanager
    def _start(self) -> Iterator[Plant]:
        pipe = subprocess.PIPE
        with subprocess.Popen(self._command, stdin=pipe, stdout=pipe, text=True) as process:
            yield Plant(process)
