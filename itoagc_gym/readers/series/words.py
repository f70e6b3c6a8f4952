"""What the names of columns mean, in the languages in which operators publish.

The patterns for quantities search a name as `spaced` gives it. Those for times match all of its
`name_key`. A word that is missing here costs the user an option, and never gives a wrong reading.
"""

import re
import unicodedata


def spaced(name: str) -> str:
    """'wind speed 80 m' for 'WindSpeed_80m'."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", name.casefold()))


WIND = re.compile(
    r"wind(?!ow|ing)|\bwnd|[eé][oó]li|vind|wiatr|tuuli|větr|rüzgar|ветр|風力|风电|风力|풍력"
)
POWER = re.compile(
    r"power|leistung|puissance|pot[eê]n[ctz]|vermogen|\beffekt\b|\bmoc\b|мощность|功率|电力|電力(?!量)"
)
OUTPUT = re.compile(r"output|generation|produ[ck]|erzeugung|einspeisung|出力|発電|发电|발전")
ENERGY = re.compile(r"[eé]nerg[iyí]|yield|ertrag|arbeit|電力量|発電量|电量|발전량")
FORECAST = re.compile(r"forecast|prognos|predict|pr[eé]vis|予測|予想|预测|예측|прогноз")
NOT_WIND_POWER = re.compile(
    # What the grid takes, and what other plants give.
    r"load(?! ?factor)|demand|consum|verbrauch|\b(?:netz|residual)?last\b|conso|\bc[h]?arg[ae]\b"
    r"|carico|需要|负荷|수요|solar|solaire|photovolt|\bpv\b|太陽光|光伏|hydro|wasser|水力|nuclear"
    r"|nucléaire|kernenergie|原子力|\b(?:gas|coal|oil|diesel|biomass|battery)\b|fossil|火力"
    # Other things that are known of a farm.
    r"|speed|\bspd\b|geschwindigkeit|vitesse|velocid|風速|风速|풍속|\bm s\b|direction|richtung|風向"
    r"|风向|\btemp(?:erat\w+)?\b|price|preis|\bprix\b|\beur\b|frequen|voltage|r[eé]a[ck]ti[vf]|blind"
    r"|\b[km]?var\b|无功|apparent|power ?factor|capacity(?! ?factor)|installed|curtail|制御|抑制"
    r"|\b(?:kn|kts?|knots|mph|km h|rpm)\b|set ?point|^(?:version|status|id|index)$"
)

TIME = re.compile(
    r"t|ts|ts(?:ec)?|tms|sec(?:ond)?s?|(?:date|time|zeit|epoch|unix|elapsed).*|.*time"
)
CLOCK = re.compile(r"time(?:utc|gmt|local|hhmm|[a-z]{1,2}[sd]t)?|uhrzeit|時刻")
END = re.compile(r"(?:date|time|datum|interval|period)?(?:to|until|ende?|bis|fin)(?:date|time)?")
NOT_WHEN_MEASURED = re.compile(r"publi|creat|updat|chang|issue|modif|export|download")
_MARKET = r"(?:settlement|sett|delivery|trading|trade|opr|oper|operating|market|local|utc)?"
_COUNTED = (
    r"(?:end|ending|beginning|start|starting|ofday|id|no|nr|num|number|[a-z]{1,2}[sdp]t|utc)*"
)
PARTS_OF_A_TIME = {
    part: re.compile(f"{_MARKET}(?:{names}){_COUNTED}")
    for part, names in {
        "year": "years?|yr|yy|yyyy|jahr|ann[eé]e|a[ñn]n?o|jaar|år|rok|год|年|년",
        "month": "months?|mon?|mm|monat|mois|m[eê]se?|maand|m[åa]ned|månad|месяц|月|월",
        "day": "days?|dd?|dy|tag|jour|d[ií]a|giorno|dag|день|日|일",
        "day of the year": "doy|dayofyear|julianday|jday",
        "hour": "hours?|hr|he|hh?|stunden?|heures?|h?or[ae]s?|uur|timme|godz(?:ina)?|час|時|时|시",
        "period": "p[eé]r[ií]od[eo]?|interval|sp|tp|isp|ptu|slot|block|コマ|時刻コード"
        "|quarter(?:hour)?|halfhour|viertelstunde",
        "minute": "minut[eo]?[sn]?|min?|mm|mn|minuut|分|분",
        "second": "seconds?|secs?|ss|sekunden?|secondes?|segundos?|秒|초",
    }.items()
}

TELLTALES = (
    "風力",
    "発電",
    "出力",
    "风电",
    "风速",
    "功率",
    "时间",
    "풍력",
    "발전",
    "мощность",
    "źród",
)
"""Words by which a file's code page can be told."""
