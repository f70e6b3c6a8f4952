"""Run the probes in turn, round after round, and judge each line."""

import json
import os
import platform
import re
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import Any

from itoagc_experiments.bench.env_lines import warm_ups
from itoagc_experiments.bench.lines import all_lines
from itoagc_experiments.bench.probes import Line, Probe
from itoagc_experiments.documents import versions
from itoagc_gym.common.errors import InputError, ItoAGCError, suggest

FORMAT = 1
_THREADS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "NUMBA_NUM", "RAYON_NUM", "VECLIB_MAXIMUM")


@dataclass(frozen=True)
class Sample:
    value: float
    peak_mb: float | None


def choose_lines(names: str | None, *, quick: bool) -> list[Line]:
    lines = {line.name: line for line in all_lines(quick=quick)}
    chosen = list(lines) if names is None else [name.strip() for name in names.split(",")]
    for name in chosen:
        if name not in lines:
            raise InputError(f"The bench has no line {name!r}. {suggest(name, lines)}")
    return [lines[name] for name in dict.fromkeys(chosen)]


def run_bench(
    lines: list[Line], repeats: int, *, quick: bool, progress: Callable[[str], None]
) -> dict[str, Any]:
    """A probe that fails costs the lines that need it, and not the run."""
    if repeats < 1:
        raise InputError(f"--repeats must be at least 1, not {repeats}.")
    pairs = [(line.baseline, line.probe) for line in lines if not _missing(line)]
    samples: dict[Probe, list[Sample]] = {probe: [] for pair in pairs for probe in pair if probe}
    failures: dict[Probe, str] = {}
    for probe in warm_ups():
        sample(probe)
    for repeat in range(repeats):
        for probe, taken in samples.items():
            if probe in failures or (probe.is_long and taken):
                continue
            progress(f"Round {repeat + 1} of {repeats}: {probe.label}")
            try:
                taken.append(sample(probe))
            except ItoAGCError as error:
                failures[probe] = str(error)
    return {
        "format": FORMAT,
        "quick": quick,
        "repeats": repeats,
        "machine": _machine(),
        "versions": versions("cvxpy", "clarabel"),
        "lines": [judge(line, samples, failures, quick=quick) for line in lines],
    }


def sample(probe: Probe) -> Sample:
    """In a new process on one thread, so that nothing is cached and the memory is its own."""
    child = "itoagc_experiments.bench.child"
    done = subprocess.run(
        [sys.executable, "-P", "-m", child, probe.module, probe.function, probe.options],
        env=os.environ | {f"{name}_THREADS": "1" for name in _THREADS} | {"PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    if done.returncode:
        cause = (done.stderr.strip().splitlines() or [f"exit code {done.returncode}"])[-1]
        raise ItoAGCError(f"'{probe.label}' failed: {cause}")
    return Sample(**json.loads(done.stdout.splitlines()[-1]))


def judge(
    line: Line, samples: dict[Probe, list[Sample]], failures: dict[Probe, str], *, quick: bool
) -> dict[str, Any]:
    result: dict[str, Any] = {
        "name": line.name,
        "unit": line.unit,
        "kind": line.kind,
        "target": line.target,
        "most_mb": line.most_mb,
        "skipped": _missing(line),
        "error": next(
            (why for p, why in failures.items() if p in (line.probe, line.baseline)), None
        ),
    } | dict.fromkeys(("measured", "baseline", "ratio", "met"))
    if result["skipped"] or result["error"]:
        return result
    result["measured"] = measured = _summary(line.probe, samples[line.probe])
    figure, checks = measured["median"], []
    if line.baseline:
        result["baseline"] = _summary(line.baseline, samples[line.baseline])
        figure /= result["baseline"]["median"]
        result["ratio"] = figure = 1 / figure if line.kind == "speed-up" else figure
    if line.target is not None:
        checks.append(figure <= line.target if line.kind == "cost" else figure >= line.target)
    if line.most_mb is not None and measured["peak_mb"] is not None:
        checks.append(measured["peak_mb"] <= line.most_mb)
    return result | {"met": all(checks) if checks and not quick else None}


def _summary(probe: Probe, samples: list[Sample]) -> dict[str, Any]:
    values = [each.value for each in samples]
    return {
        "label": probe.label,
        "median": median(values),
        "values": values,
        "peak_mb": max((each.peak_mb for each in samples if each.peak_mb), default=None),
    }


def _missing(line: Line) -> str | None:
    if line.extra is None or find_spec(line.extra[1]):
        return None
    extra = line.extra[0]
    return f"It needs the '{extra}' extra: pip install -c constraints.txt \".[{extra}]\""


def _machine() -> dict[str, Any]:
    about = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", about.read_text()) if about.exists() else []
    return {
        "processor": names[0] if names else platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
        "system": platform.system(),
        "python": platform.python_version(),
    }
