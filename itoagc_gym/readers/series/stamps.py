"""Split a written time into its date, its clock and its zone, and read each."""

import datetime
import math
import re
import warnings

import pandas as pd

from itoagc_gym.readers.series.settings import DateOrder

DAY_S = 86_400.0
EXCEL_DAYS_AT_1970 = 25_569

_USUAL = re.compile(r"([-/.\d]{8,10})[ T](\d\d:\d\d:[.\d]+)")
_CLOCK = re.compile(r"(?<![\d:])\d{1,3}:\d\d?(?::\d\d?)?(?:[.,]\d+)?(?: ?[ap]\.?m\b\.?)?", re.I)
_CLOCK_PARTS = re.compile(r"(\d+):([0-5]?\d)(?::([0-5]?\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?", re.I)
_ZONE = re.compile(r"\s*(?:Z|UTC|GMT)?\s*([-+])(\d\d?):?(\d\d)?")
_ZONE_NAME = re.compile(r"^\s*(?:Z|UTC|[A-Z]{1,3}T)\b")
_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)[T _-]?([0-2]\d)([0-5]\d)([0-5]\d)?(?!\d)")
_DOTTED_CLOCK = re.compile(r"(?<=\d[ T])(\d\d?)\.(\d\d)(?:\.(\d\d))?$")
_THREE_NUMBERS = re.compile(r"(\d{1,4})(?:[-/ ]|\. ?)(\d\d?)(?:[-/ ]|\. ?)(\d{1,4})\.?", re.ASCII)
_EIGHT_DIGITS = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_MONTH = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.I)
_POSITIONS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}


def split(cell: str) -> tuple[str, str, str]:
    """The date, clock and offset from UTC as written. Each may be empty."""
    if usual := _USUAL.fullmatch(cell):  # a million rows are read seconds sooner this way
        return usual[1], usual[2], ""
    clock = _CLOCK.search(cell)
    if clock is None or cell[clock.start() - 1 : clock.start()] == "+":
        cell = _COMPACT.sub(lambda m: f"{m[1]} {m[2]}:{m[3]}:{m[4] or 0}", cell)
        cell = _DOTTED_CLOCK.sub(lambda m: f"{m[1]}:{m[2]}:{m[3] or 0}", cell)
        clock = _CLOCK.search(cell)
    if clock is None:
        return cell, "", ""
    date, rest = cell[: clock.start()].rstrip(" T_,-"), cell[clock.end() :]
    if not rest or _ZONE.fullmatch(rest):
        return date, clock.group(), rest
    return f"{date} {_ZONE_NAME.sub('', rest)}".strip(" ,"), clock.group(), ""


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
    numbers = _THREE_NUMBERS.fullmatch(date) or _EIGHT_DIGITS.fullmatch(date)
    try:
        if numbers is not None:
            day = _from_numbers(numbers.groups(), order)
        elif _MONTH.search(date) and len(re.findall(r"\d+", date)) == 2:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # pandas says how it guessed the format
                day = pd.to_datetime(date, dayfirst=True).date()
        else:
            return math.nan
    except (ValueError, OverflowError):
        return math.nan
    return (day - datetime.date(1970, 1, 1)).days * DAY_S


def is_date(date: str) -> bool:
    return any(math.isfinite(date_s(date, order)) for order in ("day-first", "month-first"))


def _from_numbers(numbers: tuple[str, ...], order: DateOrder) -> datetime.date:
    positions = _POSITIONS["year-first" if len(numbers[0]) == 4 else order]
    year, month, day = (numbers[position] for position in positions)
    if len(year) not in (2, 4) or len(day) > 2:
        raise ValueError
    century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
    return datetime.date(century + int(year), int(month), int(day))
