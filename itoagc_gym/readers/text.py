"""Decode a user's text file."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path

from itoagc_gym.common.errors import InputError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
WESTERN = "cp1252"
# Windows' pages for Japanese, Chinese, Korean and Europe's other alphabets, and Unix's Japanese.
_CODE_PAGES = ["cp932", "gb18030", "cp949", "cp950", "euc_jp"] + [f"cp125{n}" for n in "0134"]
_SAMPLE_BYTES = 50_000


def read_text(path: Path) -> str:
    """The file's text with `\\n` line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    try:
        return decode(data, unicode_form(data) or WESTERN)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} is damaged or is not text (byte {error.start}). Save it again as UTF-8."
        ) from error


def decode(data: bytes, encoding: str) -> str:
    """The text with `\\n` line ends. Windows-1252, as the last resort, takes any bytes."""
    text = data.decode(encoding, errors="replace" if encoding == WESTERN else "strict")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def unicode_form(data: bytes) -> str | None:
    """The form of Unicode that the bytes are in, if any."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows as a zero in every other byte.
    even_zeros, odd_zeros = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even_zeros, odd_zeros) > len(data[:400]) // 4:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return "utf-8" if data.isascii() or _fits(data, "utf-8") else None


def guess_code_page(data: bytes, recognised: Callable[[str], list[bool]]) -> str:
    """The likeliest encoding of bytes that are not Unicode.

    A header is too short for statistics alone, so `recognised` tells which of the words that the
    caller expects, the weightiest first, a reading holds.
    """
    from charset_normalizer import from_bytes

    # A table is nearly all digits, which say nothing about its language.
    lines = data[:_SAMPLE_BYTES].splitlines()[: -1 if len(data) > _SAMPLE_BYTES else None]
    sample = b"\n".join(line for line in lines if not line.isascii())
    likely = [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)]
    # Western accents stand alone or in pairs, and the library mistakes them for Czech.
    is_western = re.search(rb"[\x80-\xff]{3}", sample) is None
    pages = [*([] if is_western else likely), WESTERN, *_CODE_PAGES]
    pages.sort(key=lambda page: recognised(sample.decode(page, errors="replace")), reverse=True)
    return next(page for page in pages if page == WESTERN or _fits(data, page))


def _fits(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
