"""The units of power and energy, and how files write them."""

import re
import unicodedata

from itoagc_gym.readers.tables.stamps import HOUR_S

POWERS_MW = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3, "万kW": 10.0}
ENERGIES_MWH = {f"{unit}h": mw for unit, mw in POWERS_MW.items()}
SHARES = {"pu": 1.0, "%": 0.01}
UNITS = (*POWERS_MW, *ENERGIES_MWH, *SHARES)

# Other ways to write a unit, in the order in which they are replaced.
_RESPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), plain)
    for pattern, plain in (
        (r"kilo ?watts?|квт|千瓦|キロワット", " kW"),
        (r"mega ?watts?|мвт|兆瓦|千 ?kW|(?<![a-z])MW(?:med|avg|e|el|ac)\b", " MW"),
        (r"giga ?watts?|гвт", " GW"),
        (r"(?<![a-z])watts?(?![a-z])", "W"),
        (r"W[-_ ·⋅.*]?(?:hours?|hrs?|h|stunden?|ч|时|時)(?![a-z])", "Wh"),
        (r"Wh ?(?:/|per ) ?h(?:our|r)?\b", "W"),
        (r"Wh ?/ ?(?=\d+ ?min)", "Wh "),
        (r"(?<![a-z])(?:p\. ?u\.?|p_u|per[-_ ]?unit)(?![a-z])", "pu"),
        (r"(?<![a-z])(?:per ?cent(?:age)?|pct|prozent)(?![a-z])", "%"),
        (r"%\s*(?:of|von|de|der)\b[^\])]*", "%"),
        (r"万 ?kW", "万kW"),
    )
]
_UNIT = re.compile(
    r"(?:万kWh?|(?<![A-Za-z/万])(?i:[kmg]?wh?|pu)|(?<=[a-z])[kMG]W|(?<![/万])(?i:[kmg]wh))"
    r"(?![A-Za-z/])|%"
)
_BRACKETS = re.compile(r"[\[(][^\])]*[\])]")
OTHER_UNIT = re.compile(
    r"[\[(] ?(?:m/s|km/h|mph|kn|kts?|TWh?|[kMG]J|[kM]?VAr?|k?[AV]|hp|rpm|deg|°.?|Hz) ?[\])]"
)
"""In brackets, a unit that is not read."""
_MULTIPLE = re.compile(r"[x×*] ?10|10\^|'000|[(\[]0[.,]0*1 ?[kMG]?W|[百億亿]")


def unit_in(text: str) -> str | None:
    """The one unit that `text` states. One in brackets counts before any other."""
    text = unicodedata.normalize("NFKC", text)
    for pattern, plain in _RESPELLINGS:
        text = pattern.sub(plain, text)
    if _MULTIPLE.search(text):
        return None
    for part in (" ".join(_BRACKETS.findall(text)), text):
        found = {written.lower() for written in _UNIT.findall(part)}
        units = [unit for unit in UNITS if unit.lower() in found]
        units = [unit for unit in units if unit not in SHARES] or units  # as in 'P 90% MW'
        if len(units) == 1:
            return units[0]
    return None


def unit_named(text: str) -> str | None:
    """The unit, if `text` is that and nothing else."""
    for pattern, plain in _RESPELLINGS:
        text = pattern.sub(plain, text)
    return next((unit for unit in UNITS if unit.lower() == text.strip().lower()), None)


def mw_per(unit: str, interval_s: float, rating_mw: float | None) -> float | None:
    """The power that a value of one stands for, or None if that needs the rating."""
    if unit in SHARES:
        return None if rating_mw is None else SHARES[unit] * rating_mw
    return POWERS_MW.get(unit) or ENERGIES_MWH[unit] * (HOUR_S / interval_s)


def in_words(unit: str, interval_s: float) -> str:
    if unit in SHARES:
        return f"{unit} of the rating"
    return f"{unit} for each {interval_s:g} s" if unit in ENERGIES_MWH else unit
