"""Numbers as people write them: either decimal mark, marks between thousands, a true minus."""

import re
from collections.abc import Iterable
from typing import Literal

import numpy as np

from itoagc_gym.common.arrays import Floats

Decimal = Literal["point", "comma"]

_TIDY = str.maketrans("−–", "--", " \u00a0\u202f\u2009'’")
_NARROW = str.maketrans("０１２３４５６７８９．，＋－", "0123456789.,+-")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+)"
    return re.compile(
        rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_PATTERNS: dict[Decimal, re.Pattern[str]] = {
    "point": _pattern(".", ","),
    "comma": _pattern(",", "."),
}


def tidy(cell: str) -> str:
    """`cell` without spaces between its thousands, and with a plain minus in front."""
    if cell.isascii() and cell[-1:].isdigit() and " " not in cell and "'" not in cell:
        return cell
    cell = cell.translate(_NARROW)
    cell = re.sub(r"(?<=\d)\s(?!\d{3}(?!\d))", "?", cell).translate(_TIDY)
    return re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", cell)


def proofs(cells: Iterable[str]) -> dict[Decimal, str]:
    """For each decimal mark, the first of these tidied cells that can be read only with it."""
    found: dict[Decimal, str] = {}
    for cell in cells:
        if ("," in cell and "comma" not in found) or ("." in cell and "point" not in found):
            fits = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
            if len(fits) == 1:
                found.setdefault(fits[0], cell)
    return found


def doubtful(cells: list[str], usual: Decimal) -> str | None:
    """A cell such as 1.234 that the file's `usual` mark may well misread, if there is one."""
    either = [cell for cell in cells if _EITHER.fullmatch(cell)]
    unusual = [cell for cell in either if ("," in cell) != (usual == "comma")]
    if unusual or not either:
        return next(iter(unusual), None)
    # 987 next to 1.002 is more likely a rise of 15 than a fall of 986.
    whole = max((float(cell) for cell in cells if cell.isdecimal()), default=0.0)
    return either[0] if 10 * np.abs(parse(either, usual)).max() < whole < 1000 else None


def parse(cells: list[str], decimal: Decimal) -> Floats:
    """The values of tidied cells, and NaN for what is not a finite number."""
    matches, thousands = _PATTERNS[decimal].fullmatch, "," if decimal == "point" else "."
    values = np.fromiter(
        (
            float(cell.replace(thousands, "").replace(",", ".")) if matches(cell) else np.nan
            for cell in cells
        ),
        dtype=float,
        count=len(cells),
    )
    return np.where(np.isfinite(values), values, np.nan)
