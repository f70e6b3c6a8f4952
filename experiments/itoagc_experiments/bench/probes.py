"""A measurement, and a line of the bench: a measurement beside its baseline."""

import json
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Probe:
    """A function of this package that returns one number. Equal probes are measured together."""

    module: str
    function: str
    options: str
    label: str
    is_long: bool
    """Run once, whatever the repeats."""


@dataclass(frozen=True)
class Line:
    name: str
    probe: Probe
    unit: str
    baseline: Probe | None
    kind: Literal["rate", "speed-up", "cost"]
    """The ratio is ours over the baseline's, inverted for a speed-up. Only a cost is best low."""
    target: float | None = None
    """For the ratio or, with no baseline, for the figure itself."""
    most_mb: float | None = None
    extra: tuple[str, str] | None = None
    """An extra that the line needs, and a module of it."""


def make_probe(
    module: str, function: str, label: str, is_long: bool = False, **options: Any
) -> Probe:
    return Probe(module, function, json.dumps(options, sort_keys=True), label, is_long)
