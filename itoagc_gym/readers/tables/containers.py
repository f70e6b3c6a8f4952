"""From a file of any kind that is read to the text of its table."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from itoagc_gym.common.errors import InputError, some
from itoagc_gym.readers.tables import limits
from itoagc_gym.readers.tables.aemo import has_records, one_report
from itoagc_gym.readers.tables.cells import name_key
from itoagc_gym.readers.tables.parquet import parquet_text
from itoagc_gym.readers.tables.workbook import xls_text, xlsx_text
from itoagc_gym.readers.text import decode, guess_code_page, unicode_form

# Files go by their first bytes, since a name may lie: many an ".xls" is text.
_ZIP, _XLS, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_COMPRESSED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_NOT_READ = {
    rb"\x89HDF|CDF[\x01\x02]": "an HDF5 or NetCDF file",
    rb"%PDF": "a PDF",
    rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|(?s:.{257})ustar": "a 7z, RAR, Zstandard or tar archive",
    rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:\?xml|!doctype|html|table)": "a web page or XML",
}
_PARTS_OF_A_WORKBOOK = {"[Content_Types].xml", "mimetype"}
_BESIDE_THE_TABLE = re.compile(r"(?i)(?:^|/)(?:\.|__MACOSX|read_?me|licen[cs]e)|\.(?:pdf|md)$|/$")
_MOST_LAYERS = 3


@dataclass(frozen=True)
class Contents:
    text: str
    delimiter: str | None = None
    """Where the container settles it."""
    code_page: str | None = None
    """Where the encoding had to be guessed."""


def read_contents(
    path: Path, sheet: str | None, encoding: str | None, words: Sequence[str]
) -> Contents:
    """`sheet` names one of several tables. `words` that the text may hold help to decode it."""
    data, sheet = _unpacked(path, sheet)
    if data.startswith((_ZIP, _XLS)):
        return Contents((xlsx_text if data.startswith(_ZIP) else xls_text)(path, data, sheet), ",")
    for start, kind in _NOT_READ.items():
        if re.match(start, data):
            raise InputError(f"{path} is {kind}. Save its table as CSV or .xlsx.")
    if data.startswith(_PARQUET):
        contents = Contents(parquet_text(path, data), ",")
    else:
        contents = _decoded(path, data, encoding, words)
    if has_records(contents.text):
        return Contents(one_report(path, contents.text, sheet), code_page=contents.code_page)
    if sheet is not None:
        raise InputError(f"{path} is not a workbook, so it has no sheet '{sheet}'. Leave that out.")
    return contents


def _unpacked(path: Path, sheet: str | None) -> tuple[bytes, str | None]:
    """The bytes inside any compression, and `sheet` unless it has served to choose them."""
    try:
        limits.check_size(path, path.stat().st_size)
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    try:
        for _ in range(_MOST_LAYERS):
            if data.startswith(_ZIP):
                archive = zipfile.ZipFile(io.BytesIO(data))
                if _PARTS_OF_A_WORKBOOK & set(archive.namelist()):
                    return data, sheet
                member, sheet = _member(path, archive.namelist(), sheet)
                stream = archive.open(member)
            elif mark := next(filter(data.startswith, _COMPRESSED), None):
                stream = _COMPRESSED[mark](io.BytesIO(data))
            else:
                return data, sheet
            with stream:
                data = stream.read(limits.MAX_BYTES + 1)  # an archive's stated size may be false
            limits.check_size(path, len(data))
    except InputError:
        raise
    except (
        *(zipfile.BadZipFile, zlib.error, lzma.LZMAError),
        *(OSError, EOFError, RuntimeError, ValueError),
    ) as error:
        raise InputError(
            f"{path} is damaged, or cannot be unpacked ({error}). Fetch it again, or unpack it."
        ) from error
    raise InputError(f"{path} holds archives within archives. Unpack it.")


def _member(path: Path, names: list[str], sheet: str | None) -> tuple[str, str | None]:
    tables = [name for name in names if not _BESIDE_THE_TABLE.search(name)] or names
    named = [n for n in tables if sheet in (n, PurePosixPath(n).name, PurePosixPath(n).stem)]
    if len(named) == 1:
        return named[0], None
    if len(tables) != 1:
        raise InputError(
            f"{path} holds {len(tables)} files: {some(tables)}. "
            "Name one with --sheet, or unpack them and join them into one."
        )
    return tables[0], sheet


def _decoded(path: Path, data: bytes, encoding: str | None, words: Sequence[str]) -> Contents:
    def recognised(text: str) -> list[bool]:
        key = name_key(text)
        return [name_key(word) in key for word in words if not word.isascii()]

    known = encoding or unicode_form(data)
    encoding = known or guess_code_page(data, recognised)
    try:
        return Contents(decode(data, encoding), code_page=None if known else encoding)
    except UnicodeError as error:
        raise InputError(
            f"{path} is damaged or is not text in {encoding} ({error}). Save it again as UTF-8 "
            "or, for wind, name its encoding with --encoding."
        ) from error
