"""What a reader has to tell the user about how it read a file."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Remarks:
    notes: list[str] = field(default_factory=list)
    """What was assumed, with good reason."""
    doubts: list[str] = field(default_factory=list)
    """What was guessed. A fit stops at these. A case only warns, so that a stored one opens."""
