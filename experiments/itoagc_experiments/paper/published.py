"""What the paper prints. Nothing here enters a verdict."""

from typing import NamedTuple


class Row(NamedTuple):
    objective: float
    violation: float
    """Of the frequency limit."""
    time_s: float | None


# Table IV. Its SCP-opt is of first order.
RESULTS = {
    "scp-opt-1": Row(2838.4, 0.007, 8.62),
    "dc": Row(2968.7, 0.297, 4.26),
    "pi": Row(3571.3, 1.0, None),
    "mpc": Row(2884.7, 0.005, 153.1),
    "sbsp-10": Row(2893.2, 0.012, 215.7),
    "sbsp-100": Row(2832.5, 0.007, 1042.2),
}


def problem_sizes(N_x: int, N_z: int, N_c: int, N_t: int, N_p: int) -> dict[str, tuple[int, int]]:
    """Table III: each program's variables and constraints. MPC's are those of a whole episode."""
    states, limits = (N_x + N_z) * N_t, N_c * N_t
    scp_variables = states * (1 + N_z) + N_t
    scp = scp_variables, scp_variables + limits + 2
    return {
        "scp-opt-1": scp,
        "scp-opt": scp,
        "dc": (states, states + limits + 1),
        "mpc": (N_p * states, N_p * (states + limits) + 1),
        **{f"sbsp-{N_s}": (N_s * states, N_s * (states + limits + 1)) for N_s in (10, 100)},
    }
