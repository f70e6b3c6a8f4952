"""What a planner returns, whichever solver it used."""

from dataclasses import dataclass

from itoagc_gym.common.arrays import Floats


@dataclass(frozen=True)
class Effort:
    """What was really solved."""

    rounds: int
    variables: int
    limits: int
    """Two-sided, and all checked in every round."""
    largest_qp: int
    """The most rows that the solver saw at once."""
    binding: int


@dataclass(frozen=True, eq=False)
class Plan:
    setpoints: Floats
    """The mean set-points, (steps, generators)."""
    gains: Floats | None
    """(generators, features), on the wind's features less their mean."""
    effort: Effort
    is_finished: bool = True
    """False if the work reached its bound: the plan is not the optimum, and may break limits."""
