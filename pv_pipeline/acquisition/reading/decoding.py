"""Bytes in any usual encoding, with any line ends, as UTF-8 with plain ones."""

import codecs
import re

from pv_pipeline.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PROBED_BYTES = 4096
_GUESSED_BYTES = 1 << 20
_HIGH_RUN = re.compile(rb"[\x80-\xff]+")
_SPACED_WORDS = re.compile(rb"[\x80-\xff] [\x80-\xff]")
_WESTERN_SIGNS = "€„…‘’“”–—\xa0".encode("cp1252")
_TELLING_LETTERS = 8
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_NOT_ASCII = re.compile("[^\x00-\x7f]")
_ESCAPED_IN_A_RUN = re.compile("[\udc80-\udcff][^\x00-\x7f]|[^\x00-\x7f][\udc80-\udcff]")
# Random bytes hold 9 % of control characters, text none.
_MOST_CONTROL_SHARE = 0.02
# Their meaning in cp1252 (³ ¹ œ Ÿ) makes no sense inside a word; in cp1250 they are letters.
_CENTRAL_EUROPEAN = re.compile(rb"[A-Za-z][\xb3\xb9\x9f\xbf\x9d][a-z]|[\xa3\x8f][\xf3a-z][a-z]")


def to_utf8(data: bytes, file: str, encoding: str | None = None) -> tuple[bytes, str]:
    """The text, ending in a line end, and the name of the encoding that it was in."""
    wide = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _utf16(data)
    if wide:
        data, name = data.decode(wide, errors="replace").encode(), wide.upper()
    else:
        _refuse_binary(data, file)
        data, name = _from_narrow(data.removeprefix(codecs.BOM_UTF8), encoding)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Loggers pad with NUL after a power cut, and DOS ends a file with Ctrl-Z.
    if b"\0" in data or data.endswith(b"\x1a"):
        data = data.translate(None, b"\0\x1a")
    return (data if data.endswith(b"\n") else data + b"\n"), name


def _utf16(data: bytes) -> str | None:
    """UTF-16 without its mark: tables are mostly ASCII, so every other byte is zero."""
    probe = data[:_PROBED_BYTES]
    if b"\0" not in probe:
        return None
    even, odd = probe[0::2].count(0), probe[1::2].count(0)
    if max(even, odd) > len(probe) / 4 and min(even, odd) < len(probe) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_binary(data: bytes, file: str) -> None:
    probe = data[:_PROBED_BYTES]
    controls = len(_CONTROL.findall(probe))
    if controls > _MOST_CONTROL_SHARE * len(probe) or (probe and not probe.strip(b"\0")):
        raise InputError(
            f"{file}: not a table, or damaged. Delimited text, workbooks, Parquet and JSON are "
            "read, also in gzip or zip."
        )


def _from_narrow(data: bytes, encoding: str | None) -> tuple[bytes, str]:
    if data.isascii():
        return data, "UTF-8"
    try:
        data.decode()
    except UnicodeDecodeError:
        pass
    else:
        return data, "UTF-8"
    if encoding:
        return data.decode(encoding, errors="replace").encode(), encoding
    probe = data[:_GUESSED_BYTES].decode(errors="surrogateescape")
    strays = len(_ESCAPED_BYTE.findall(probe))
    # Pairs of bytes in other scripts are often valid UTF-8 by chance, but stand among invalid ones.
    if len(_NOT_ASCII.findall(probe)) >= 2 * strays and not _ESCAPED_IN_A_RUN.search(probe):
        escaped = data.decode(errors="surrogateescape")
        return _ESCAPED_BYTE.sub(_as_cp1252, escaped).encode(), "UTF-8 with stray bytes"
    page = _guess_code_page(data[:_GUESSED_BYTES])
    return data.decode(page, errors="replace").encode(), f"{page} (guessed)"


def _as_cp1252(byte: re.Match[str]) -> str:
    return bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", errors="replace")


def _guess_code_page(data: bytes) -> str:
    """Latin accents stand alone among ASCII letters; other scripts come in runs."""
    runs = [len(run) for run in set(_HIGH_RUN.findall(data)) if run.strip(_WESTERN_SIGNS)]
    if sum(length for length in runs if length > 2) <= sum(runs) / 4:
        return "cp1250" if _CENTRAL_EUROPEAN.search(data) else "cp1252"
    high = b"".join(_HIGH_RUN.findall(data))
    if 2 * sum(byte >= 0xE0 for byte in high) > len(high) and min(high) >= 0x96:
        return "cp1251"  # whose small letters are the last 32 bytes
    # The last character may be cut in two.
    whole = data[: data.rfind(b"\n")] if len(data) == _GUESSED_BYTES else data
    if _decodes(whole, "gb2312") or _decodes(whole, "euc_kr"):
        return "cp949" if _is_korean(whole) else "gb18030"
    return next((page for page in ("cp932", "gb18030") if _decodes(whole, page)), "cp1251")


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _is_korean(data: bytes) -> bool:
    """Chinese and Korean share their codes, but Hangul fills only the first part of the range."""
    letters = {letter for letter in data.decode("euc_kr", errors="replace") if letter.isalpha()}
    letters = {letter for letter in letters if not letter.isascii()}
    is_hangul = all("가" <= letter <= "힣" for letter in letters)
    return is_hangul and (len(letters) >= _TELLING_LETTERS or bool(_SPACED_WORDS.search(data)))
