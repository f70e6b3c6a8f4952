"""Refuse a design that would run out of memory."""

from itoagc_gym import InputError

MAX_GB = 8
SHORTER_OR_SMALLER = "Shorten time.horizon_s, or use a network with fewer generators."


def require_room(numbers: float, what: str, remedy: str) -> None:
    gigabytes = 8 * numbers / 1e9
    if gigabytes > MAX_GB:
        raise InputError(
            f"{what} would take about {gigabytes:,.1f} GB, and the limit is {MAX_GB} GB. {remedy}"
        )
