"""How large a table may be, so that no file can exhaust the memory."""

from pathlib import Path

from itoagc_gym.common.errors import InputError

MAX_ROWS = 3_000_000
MAX_BYTES = 250_000_000
"""Of a file, and of all that it unpacks to."""
MAX_WORKBOOK_BYTES = 500_000_000
"""Of the XML inside a workbook, which is wordy and is never held whole."""


def check_size(path: Path, size: int, limit: int | None = None) -> None:
    limit = limit or MAX_BYTES
    if size > limit:
        raise InputError(
            f"{path} holds more than {limit / 1e6:,.0f} MB when unpacked, which is the limit. "
            "Save only the columns and the period that you need."
        )
