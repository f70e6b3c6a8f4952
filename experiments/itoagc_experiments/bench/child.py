"""One measurement in a process of its own: `python -m ...child MODULE FUNCTION OPTIONS`.

It imports nothing heavy, since some measurements are of the imports.
"""

import importlib
import json
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path

# CPU time ignores other programs' load, but on Windows it ticks only every 16 ms.
clock: Callable[[], float] = time.perf_counter if sys.platform == "win32" else time.process_time


def seconds(work: Callable[[], object]) -> float:
    started = clock()
    work()
    return clock() - started


def peak_mb() -> float | None:
    if sys.platform == "win32":
        return None
    if sys.platform == "linux":  # there, getrusage would count the parent's memory too
        return (
            int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1.024e-3
        )
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


if __name__ == "__main__":
    module, function, options = sys.argv[1:]
    measure = getattr(importlib.import_module(f"itoagc_experiments.bench.{module}"), function)
    value = measure(**json.loads(options))
    print(json.dumps({"value": value, "peak_mb": peak_mb()}))
