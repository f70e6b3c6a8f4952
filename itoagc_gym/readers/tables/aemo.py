"""The Australian market operator's files, in which a letter starts each line.

    C,NEMP.WORLD,DISPATCHSCADA,AEMO,PUBLIC,...                  a comment
    I,DISPATCH,UNIT_SCADA,1,SETTLEMENTDATE,DUID,SCADAVALUE      a report, its version, its header
    D,DISPATCH,UNIT_SCADA,1,"2024/05/14 00:05:00",WF1,55.0      a row of that report

One file may hold several reports, each with its own columns.
"""

import re
from pathlib import Path

from itoagc_gym.common.errors import InputError, some
from itoagc_gym.readers.tables.cells import name_key

_RECORD = re.compile(
    r'^[ "]*(?P<kind>[ID])[ "]*(?P<mark>[,;\t|])[ "]*(?P<group>\w+)[ "]*(?P=mark)'
    r'[ "]*(?P<report>\w*)[ "]*(?P=mark)[ "]*[-+.\deE]*[ "]*(?=(?P=mark))',
    re.MULTILINE,
)
_COMMENT = re.compile(r'[ "]*C[ "]*[,;\t|]')
_HEAD_CHARACTERS = 50_000


def has_records(text: str) -> bool:
    """Whether the first record is a header, with names where the rows have a date."""
    first = _RECORD.search(text, 0, _HEAD_CHARACTERS)
    if first is None or first["kind"] != "I":
        return False
    return re.match(r'.[ "]*[^\W\d]', text[first.end() : first.end() + 9]) is not None


def one_report(path: Path, text: str, sheet: str | None) -> str:
    """The named report, or the only one, as a plain table whose rows keep their lines."""
    reports = list(dict.fromkeys(map(_report, _RECORD.finditer(text))))
    found = [name for name in reports if sheet is None or name_key(name) == name_key(sheet)]
    if len(found) != 1:
        raise InputError(f"{path} holds the reports {some(reports, 20)}. Name one with --sheet.")

    def plain(match: re.Match[str]) -> str:
        line, record = match[0], _RECORD.match(match[0])
        if record is None:
            return "# comment" if _COMMENT.match(line) else line
        if _report(record) != found[0]:
            return ""
        # The version is a number, which would make the header look like a row of data.
        names = record["mark"].join(("record", "group", "report", "version"))
        return names + line[record.end() :] if record["kind"] == "I" else line

    return re.sub(r".+", plain, text)


def _report(record: re.Match[str]) -> str:
    return record["report"] or record["group"]
