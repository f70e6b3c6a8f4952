"""Split a written time into its date, its clock and its zone, and read each."""

import datetime
import math
import re
import unicodedata
from typing import Literal

DateOrder = Literal["day-first", "month-first", "year-first"]

HOUR_S = 3600.0
DAY_S = 86_400.0
EXCEL_DAYS_AT_1970 = 25_569

_USUAL = re.compile(r"([-/.\d]{8,10})[ T](\d\d:\d\d:[.\d]+)")
_CLOCK = re.compile(r"(?<![\d:])\d{1,3}:\d\d?(?::\d\d?)?(?:[.,]\d+)?(?: ?[ap]\.?m\b\.?)?", re.I)
_CLOCK_PARTS = re.compile(r"(\d+):([0-5]?\d)(?::([0-5]?\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?", re.I)
_ZONE = re.compile(r"\s*\(?(?:Z|UTC|GMT)?\s*([-+])(\d\d?):?(\d\d)?\)?")
_ZONE_NAME = re.compile(r"^\s*(?:(?:Z|UTC|MES?Z|[A-Z]{1,3}T|Uhr|h|[ABX])\b|\*|\([A-Za-z/ ]+\))")
_INTERVALS_END = re.compile(
    r"\s*(?:[-–—~〜/→]|\b(?:to|bis|à|a|al|tot|till?|do)\s)\s*"
    r"(?:(?:\w[-\w/., ]*)?\d:\d\d[-+\w:/(). ]*|PT\d+[HMS])$"
)
_LONE_OFFSET = re.compile(r"\s*[-+]\d\d:?\d\d(?=\s*[-–/]|\s+\w)")
_THREE_NUMBERS = re.compile(r"(\d{1,4})(?:[-/ ]|\. ?)(\d\d?)(?:[-/ ]|\. ?)(\d{1,4})\.?", re.ASCII)
_EIGHT_DIGITS = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
# English, German, French, Spanish, Italian, Portuguese, Dutch and the Scandinavian languages.
_MONTHS = (
    *("jan|jän|ene|gen", "feb|f[eé]v", "mar(?!r)|mär|mrz|maa|mrt", "apr|avr|abr", "ma[yigj]|mei"),
    *(
        "jun|juin|giu",
        "jul|juil|lug",
        "aug|ao[uû]|ago",
        "se[pt]",
        "o[cktu]t",
        "nov",
        "d[eé][czs]|dic",
    ),
)
_MONTH = re.compile("|".join(f"({names})" for names in _MONTHS), re.IGNORECASE)
# Ways to write a time that come down to a plainer one, in the order in which they are tried.
_RESPELLINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"(\d+) ?[年년] ?(\d+) ?[月월] ?(\d+) ?[日일]?(?: ?\(.\))? ?", r"\1-\2-\3 "),
        (r"(\d) ?[時时시点] ?(\d\d?) ?[分분] ?(\d\d?) ?[秒초]", r"\1:\2:\3"),
        (r"(\d) ?[時时시点] ?(\d\d?) ?[分분]?", r"\1:\2"),
        (r"(\d) ?[時时시点]台?", r"\1:00"),
        (r"(?<![\d:])(\d\d?)[hH](\d\d)\b", r"\1:\2"),
        (r"(?<![\d:])(\d\d?)[ABab](?=:\d\d)", r"\1"),  # 2A and 2B are autumn's repeated hour
        (r"((?:19|20)\d\d[01]\d[0-3]\d)[T _-]?([0-2]\d)([0-5]\d)([0-5]\d)(?!\d)", r"\1 \2:\3:\4"),
        (r"((?:19|20)\d\d[01]\d[0-3]\d)[T _-]?([0-2]\d)([0-5]\d)(?!\d)", r"\1 \2:\3"),
        (r"^((?:19|20)\d\d[01]\d[0-3]\d)[T _-]?([0-2]\d)$", r"\1 \2:00"),
        (r"(?<![\d:.])(\d\d?) ?([AaPp]\.?[Mm])\b", r"\1:00 \2"),
        (r"(?<=\d[ T])(\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3"),
        (r"(?<=\d[ T])(\d\d?)\.(\d\d)$", r"\1:\2"),
        (r"^(\d+[-/.]\d+[-/.]\d+)[ T](?:HE? ?)?(\d\d?)(?: ?- ?\d\d?)?$", r"\1 \2:00"),
    )
]
_POSITIONS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}


def split(cell: str) -> tuple[str, str, str]:
    """The date, clock and offset from UTC of a time, or of an interval's start. Each may be ''."""
    if usual := _USUAL.fullmatch(cell):  # a million rows are read seconds sooner this way
        return usual[1], usual[2], ""
    clock = _CLOCK.search(cell) if cell.isascii() else None
    if clock is None or cell[clock.start() - 1 : clock.start()] == "+":
        cell = unicodedata.normalize("NFKC", cell)
        for pattern, plain in _RESPELLINGS:
            cell = pattern.sub(plain, cell)
        clock = _CLOCK.search(cell)
    if clock is None:
        return cell, "", ""
    date, rest = cell[: clock.start()].rstrip(" T_,-"), cell[clock.end() :]
    if not rest or _ZONE.fullmatch(rest):
        return date, clock.group(), rest
    zone = _LONE_OFFSET.match(rest)
    if end := _INTERVALS_END.search(rest, zone.end() if zone else 0):
        rest = rest[: end.start()]
    if _ZONE.fullmatch(rest):
        return date, clock.group(), rest
    return f"{date} {_ZONE_NAME.sub('', rest)}".strip(" ,"), clock.group(), ""


def clock_at_the_end(cell: str) -> str:
    """The clock at which an interval ends, or ''."""
    clock = _CLOCK.search(cell)
    rest = cell[clock.end() :] if clock else ""
    end = None if _ZONE.fullmatch(rest) else _INTERVALS_END.search(rest)
    return split(end[0])[1] if end else ""


def is_stamp(cell: str) -> bool:
    """Whether a cell is a date, a clock, both, or an interval between two of them."""
    if len(cell) > 100 or not (cell[:1].isdigit() or ":" in cell):
        return False
    date, clock, _ = split(cell)
    return is_date(date) if date else bool(clock)


def clock_s(clock: str) -> float:
    """Seconds since midnight. Spreadsheets leave midnight itself out."""
    parts = _CLOCK_PARTS.fullmatch(clock or "0:00")
    if parts is None:
        return math.nan
    hours, minutes, seconds, half = parts.groups()
    hour = int(hours) if half is None else int(hours) % 12 + 12 * (half.lower() == "p")
    return 3600 * hour + 60 * int(minutes) + float((seconds or "0").replace(",", "."))


def offset_s(zone: str) -> float:
    parts = _ZONE.fullmatch(zone)
    if parts is None:
        return 0.0
    return float(f"{parts[1]}1") * (3600 * int(parts[2]) + 60 * int(parts[3] or 0))


def date_s(date: str, order: DateOrder) -> float:
    """Seconds from 1970 to the date's midnight, or NaN. `order` settles only what is open."""
    date = " ".join(date.split())
    try:
        if digits := _THREE_NUMBERS.fullmatch(date) or _EIGHT_DIGITS.fullmatch(date):
            day = _from_numbers(digits.groups(), order)
        elif (numbers := _with_month_name(date)) is not None:
            day = _from_numbers(numbers, "day-first")
        else:
            return math.nan
    except (ValueError, OverflowError):
        return math.nan
    return (day - datetime.date(1970, 1, 1)).days * DAY_S


def is_date(date: str) -> bool:
    return any(math.isfinite(date_s(date, order)) for order in ("day-first", "month-first"))


def month_number(word: str) -> int | None:
    match = _MONTH.match(word)
    return match.lastindex if match else None


def _with_month_name(date: str) -> tuple[str, ...] | None:
    """The three numbers of such a date as 'Tue, May 14, 2024', with the month in the middle."""
    numbers, words = re.findall(r"\d+", date), re.findall(r"[^\W\d_]+", date)
    # The last, since a weekday comes before it, and Tuesday is 'mar' in much of Europe.
    month = next(filter(None, map(month_number, reversed(words))), None)
    if month is None or len(numbers) != 2 or len(words) > 4:
        return None
    return numbers[0], str(month), numbers[1]


def _from_numbers(numbers: tuple[str, ...], order: DateOrder) -> datetime.date:
    positions = _POSITIONS["year-first" if len(numbers[0]) == 4 else order]
    year, month, day = (numbers[position] for position in positions)
    if len(year) not in (2, 4) or len(day) > 2:
        raise ValueError
    century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
    return datetime.date(century + int(year), int(month), int(day))
