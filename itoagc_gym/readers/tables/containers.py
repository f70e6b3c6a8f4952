"""From a file of any kind that is read to the text of its table."""

from pathlib import Path

from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.tables.workbook import sheet_text
from itoagc_gym.readers.text import read_text

MAX_BYTES = 250_000_000

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or protected Excel workbook",
    b"\x1f\x8b": "compressed",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "an HDF5 file",
    b"%PDF": "a PDF",
}


def table_text(path: Path, sheet: str | None) -> tuple[str, str | None]:
    """The text, and its delimiter if that is known."""
    if _signature(path).startswith(b"PK\x03\x04"):
        return sheet_text(path, sheet), ","
    if sheet is not None:
        raise InputError(f"{path} is not a workbook, so it has no sheet '{sheet}'. Leave that out.")
    return read_text(path), None


def _signature(path: Path) -> bytes:
    """The first bytes of a file that is neither too large nor of a kind that is not read."""
    try:
        size = path.stat().st_size
        with path.open("rb") as stream:
            start = stream.read(4)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if size > MAX_BYTES:
        raise InputError(
            f"{path} has {size / 1e6:,.0f} MB, and the limit is {MAX_BYTES / 1e6:,.0f} MB. "
            "Save only the columns and the period that you need."
        )
    for mark, kind in _OTHER_FORMATS.items():
        if start.startswith(mark):
            raise InputError(f"{path} is {kind}. Save it as plain CSV or .xlsx.")
    return start
