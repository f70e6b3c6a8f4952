"""A grid in ANDES, driven by lines of JSON. It runs in ANDES' environment, without ItoAGC.

The first line out names ANDES' version and its folder of cases. The first line in holds the
arguments of `Plant`. Each later one holds those of `Plant.advance`, and a line out answers it.
"""

import json
import logging
import sys
from pathlib import Path
from typing import Any

import andes
import numpy as np

# A tick that divides an interval exactly can leave ANDES a last step of nothing, which it aborts.
TICK_S = (1 + 1e-6) / 30
# ANDES generates code on first use. It stays in this environment, not in the user's home.
OPTIONS = {"no_output": True, "default_config": True, "pycode_path": f"{sys.prefix}/pycode"}


class Plant:
    """`sites` are the buses where power is injected, and `generators` each one's [bus, id]."""

    def __init__(
        self, raw: str, dyr: str, nominal_hz: float, sites: list[int], generators: list[Any]
    ) -> None:
        grid = andes.load(raw, addfile=dyr, setup=False, **OPTIONS)
        _as_the_files_say(grid, nominal_hz)
        for i, bus in enumerate(sites):
            kv = grid.Bus.Vn.v[grid.Bus.idx2uid(bus)]
            grid.add("PQ", {"idx": f"site {i}", "bus": bus, "Vn": kv, "p0": 0, "q0": 0})
        grid.setup()
        _on_each_machine_s_base(grid)
        loads = grid.PQ.config  # of constant power, as ours are
        loads.p2p, loads.p2i, loads.p2z, loads.q2q, loads.q2i, loads.q2z = 1, 0, 0, 1, 0, 0
        if not grid.PFlow.run():
            raise SystemExit(f"ANDES finds no power flow for {raw}.")
        config = grid.TDS.config
        config.tstep, config.tol, config.no_tqdm, config.save_every = TICK_S, 1e-6, 1, 0
        grid.TDS.init()

        self.grid, self.nominal_hz, self.base_mva = grid, nominal_hz, grid.config.mva
        self.machines = [model for model in grid.SynGen.models.values() if model.n]
        self.sites = [grid.PQ.idx2uid(f"site {i}") for i in range(len(sites))]
        self.inputs = [_setpoint_input(grid, bus, name) for bus, name in generators]
        self.time_s, self.injection_mw = 0.0, np.zeros(len(sites))
        self.scheduled_mw = self._export_mw()

    def advance(
        self, until_s: float, injection_mw: list[float], setpoint_mw: list[float]
    ) -> dict[str, Any]:
        """The injections move to these in a straight line. The set-points hold from now on."""
        start_s, start_mw, end_mw = self.time_s, self.injection_mw, np.array(injection_mw)

        def inject(time_s: float, grid: Any) -> None:
            share = (time_s - start_s) / (until_s - start_s)
            grid.PQ.Ppf.v[self.sites] = -(start_mw + share * (end_mw - start_mw)) / self.base_mva

        for (values, at, resting, gain), mw in zip(self.inputs, setpoint_mw, strict=True):
            values[at] = resting + gain * mw / self.base_mva
        self.grid.TDS.callpert, self.grid.TDS.config.tf = inject, until_s
        self.grid.TDS.run(no_summary=True)
        if self.grid.TDS.busted:
            raise SystemExit(f"ANDES stopped before {until_s:g} s: {self.grid.TDS.err_msg}")
        self.time_s, self.injection_mw = until_s, end_mw
        export_mw = self._export_mw() - self.scheduled_mw
        return {"frequency_hz": self._frequency_hz(), "export_mw": export_mw.tolist()}

    def _frequency_hz(self) -> float:
        """The deviation of the machines' mean, weighted by inertia."""
        inertia = np.concatenate([model.M.v * model.u.v for model in self.machines])
        speed = np.concatenate([model.omega.v for model in self.machines])
        return float(self.nominal_hz * np.average(speed - 1, weights=inertia))

    def _export_mw(self) -> Any:
        """Of each area, in the order of their numbers. A tie counts as the mean of its two ends."""
        bus, line = self.grid.Bus, self.grid.Line
        voltage = bus.v.v * np.exp(1j * bus.a.v)
        start, end = bus.idx2uid(line.bus1.v), bus.idx2uid(line.bus2.v)
        sending = voltage[start] / (line.tap.v * np.exp(1j * line.phi.v))
        current = line.u.v * (sending - voltage[end]) / (line.r.v + 1j * line.x.v)
        flow = ((sending + voltage[end]) / 2 * current.conj()).real
        in_area = np.equal.outer(bus.area.v, np.unique(bus.area.v)).astype(float)
        return self.base_mva * flow @ (in_area[start] - in_area[end])


def _as_the_files_say(grid: Any, nominal_hz: float) -> None:
    """ANDES reads branches on 100 MVA and machines at 60 Hz, and its cases hold events."""
    for i, is_transformer in enumerate(grid.Line.trans.v):
        if not is_transformer:
            grid.Line.Sn.v[i] = grid.config.mva
    for model in grid.SynGen.models.values():
        model.fn.v[:] = [nominal_hz] * model.n
    for events in (grid.Toggle, grid.Fault):
        events.u.v[:] = [0] * events.n


def _on_each_machine_s_base(grid: Any) -> None:
    """ANDES leaves IEEEG1's valve rates and IEESGO's gain on the system's base."""
    for model, names in ((grid.IEEEG1, ("UO", "UC")), (grid.IEESGO, ("K1",))):
        for i, machine in enumerate(model.syn.v):
            for name in names:
                getattr(model, name).v[i] *= grid.SynGen.get("Sn", machine) / grid.config.mva


def _setpoint_input(grid: Any, bus: int, name: str) -> tuple[Any, int, float, float]:
    """Where a set-point goes: an array, a place in it, its value at rest, and a gain."""
    static = next(
        idx
        for model in grid.StaticGen.models.values()
        for idx, at, own in zip(model.idx.v, model.bus.v, model.subidx.v, strict=True)
        if at == bus and str(own).strip().upper() == name
    )
    machine = grid.SynGen.find_idx("gen", [static])[0]
    for model in grid.TurbineGov.models.values():
        if machine in model.syn.v:
            at = list(model.syn.v).index(machine)
            # Some governors take the signal as a speed, and the others as a power.
            gain = model.R.v[at] if model.class_name in ("TGOV1", "GAST", "HYGOV") else 1.0
            gain /= model.At.v[at] if model.class_name == "HYGOV" else 1.0
            return model.paux0.v, at, 0.0, gain
    model = grid.SynGen.idx2model(machine)
    at = model.idx2uid(machine)
    return model.tm0.v, at, float(model.tm0.v[at]), 1.0


def main() -> None:
    answers, sys.stdout = sys.stdout, sys.stderr  # whatever ANDES prints is no answer
    andes.config_logger(stream_level=logging.ERROR, file=False)

    def answer(document: dict[str, Any]) -> None:
        print(json.dumps(document), file=answers, flush=True)

    answer({"version": andes.__version__, "cases": str(Path(andes.__file__).parent / "cases")})
    plant = None
    for line in sys.stdin:
        if plant is None:
            plant = Plant(**json.loads(line))
        else:
            answer(plant.advance(**json.loads(line)))


if __name__ == "__main__":
    main()
