"""A convex program as a user sees it in `amend`, and its solution by Clarabel."""

import warnings
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from cvxpy.constraints.nonpos import Inequality
from cvxpy.constraints.zero import Equality

from itoagc_agents.optimisation.plan import Effort
from itoagc_agents.programs.choice import Amend
from itoagc_agents.programs.path import Path
from itoagc_gym import Case, InfeasibleError, InputError, ItoAGCError
from itoagc_gym.common.arrays import BASE_MVA

MAX_COEFFICIENTS = 10_000_000
_BINDS = 1e-6


@dataclass(eq=False, slots=True)
class Program:
    """Minimise `objective` subject to `constraints`. The other fields are there to build on.

    Set-points are (steps, units) and outputs are (samples, entries). Under noise, each is
    the mean.
    """

    objective: cp.Expression
    constraints: list[cp.Constraint]
    first_step: int
    setpoint_mw: cp.Expression
    frequency_hz: cp.Expression
    generation_mw: cp.Expression
    flow_mw: cp.Expression
    ace_mw: cp.Expression
    gains: cp.Expression | None
    """F1, above F2 if the policy is quadratic. None if there is no feedback on the wind."""

    @classmethod
    def of(
        cls,
        case: Case,
        mean: Path,
        objective: cp.Expression,
        constraints: list[cp.Constraint],
        *,
        first_step: int = 0,
        gains: cp.Expression | None = None,
    ) -> "Program":
        first_line = 1 + len(case.fleet)
        return cls(
            objective,
            constraints,
            first_step,
            setpoint_mw=mean.setpoints * BASE_MVA,
            frequency_hz=mean.limited[:, :1],
            generation_mw=mean.limited[:, 1:first_line] * BASE_MVA,
            flow_mw=mean.limited[:, first_line:] * BASE_MVA,
            ace_mw=mean.ace * BASE_MVA,
            gains=gains,
        )

    def amended(self, amend: Amend | None) -> "Program":
        if amend is None:
            return self
        dynamics = {each.id for each in self.constraints if isinstance(each, Equality)}
        returned: object = amend(self)
        if returned is not None and returned is not self:
            raise InputError(
                "amend returned something, which would be ignored. Change the program in place: "
                "program.constraints.append(...) or program.objective += ..."
            )
        self._require_convex()
        if not dynamics <= {each.id for each in self.constraints}:
            raise InputError(
                "amend took the dynamics out of program.constraints, so the set-points would move "
                "nothing. Add to that list, with append or +=, and do not replace it."
            )
        return self

    def _require_convex(self) -> None:
        objective: object = self.objective
        if not (isinstance(objective, cp.Expression) and objective.is_scalar()):
            raise InputError(
                "program.objective must be a scalar expression, with no cp.Minimize around it. "
                "Sum a term's entries, as cp.sum_squares does."
            )
        if not objective.is_convex():
            raise InputError("cvxpy cannot see that the amended objective is convex.")
        for each in self.constraints:
            if not isinstance(each, cp.Constraint):
                raise InputError(
                    f"program.constraints holds {each!r:.60}, which is no constraint. Add a list "
                    "with +=, and mind that program.gains is None in DC and MPC."
                )
            if not each.is_dcp():
                raise InputError(f"cvxpy cannot see that the constraint {each!s:.80} is convex.")

    def solve(self, who: str) -> float:
        return solve(self.objective, self.constraints, who)

    def effort(self) -> Effort:
        """Of a solved program, which the solver saw whole. Each side of a limit is a row."""
        slacks = [-each.expr.value for each in self.constraints if isinstance(each, Inequality)]
        rows = sum(np.size(slack) for slack in slacks)
        binding = sum(int(np.sum(slack < _BINDS)) for slack in slacks)
        variables = cp.Problem(cp.Minimize(self.objective), self.constraints).variables()
        return Effort(1, sum(each.size for each in variables), rows // 2, rows, binding)


def solve(objective: cp.Expression, constraints: list[cp.Constraint], who: str = "A plan") -> float:
    """The least objective. cvxpy raises nothing when a solve fails, so the status is checked."""
    problem = cp.Problem(cp.Minimize(objective), constraints)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND, max_threads=1)
    except cp.SolverError as error:
        raise ItoAGCError(f"{who} was not solved. {error}") from None
    if problem.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
        raise InfeasibleError(
            f"{who} cannot hold its constraints. Loosen any that you added, or widen the case's "
            "limits: the fast solver names the one at fault."
        )
    if problem.status != cp.OPTIMAL:
        raise ItoAGCError(
            f"{who} was not solved: Clarabel ended with '{problem.status}'. Check that the "
            "objective has a least value, and that its weights are not too far apart."
        )
    return float(problem.value)


def require_solvable(coefficients: int, what: str, remedy: str) -> None:
    if coefficients > MAX_COEFFICIENTS:
        raise InputError(
            f'For solver="cvxpy", {what} would have about {coefficients / 1e6:,.0f} million '
            f"coefficients. The limit is {MAX_COEFFICIENTS / 1e6:,.0f} million, past which "
            f"Clarabel takes minutes or hours. {remedy}, or use the fast solver."
        )
