"""The `solver` and `amend` arguments of DC, MPC, SCP-opt and SBSP."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, get_args

from itoagc_gym import InputError
from itoagc_gym.common.errors import suggest

if TYPE_CHECKING:
    from itoagc_agents.programs.program import Program

Solver = Literal["fast", "cvxpy"]
Amend = Callable[["Program"], None]
"""Changes a program before it is solved."""


def wants_cvxpy(solver: str, amend: Amend | None) -> bool:
    if solver not in get_args(Solver):
        raise InputError(f"There is no solver {solver!r}. {suggest(str(solver), get_args(Solver))}")
    if amend is not None and not callable(amend):
        raise InputError(f"amend must be a function of the program, not {amend!r}.")
    if amend is not None and solver != "cvxpy":
        raise InputError('The fast solver cannot take a changed program. Add solver="cvxpy".')
    return solver == "cvxpy"
