"""From bytes to text, however an editor or a spreadsheet saved them."""

import codecs
import re
from contextlib import suppress
from itertools import islice

from .dataset import DataError

# Western, Greek, then the other Windows code pages.
CODE_PAGES = ("cp1252", "cp1253", "cp1250", "cp1251", "cp932", "cp936", "cp949", "cp950")
_DATA_PAGES = (*CODE_PAGES, "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD = 1 << 16


def decode_unicode(data: bytes) -> str | None:
    """The text, if the bytes are UTF-8, UTF-16 or UTF-32."""
    try:
        return data.decode(_unicode_form(data)).lstrip("\ufeff")
    except UnicodeDecodeError:
        return None


def decode_data(data: bytes, expected: str | None = None) -> tuple[str, str]:
    """The text, with \\n for every line end, and its encoding. An `expected` name helps to choose a code page."""
    text, encoding = decode_unicode(data), _unicode_form(data).upper()
    if text is None and encoding != "UTF-8":
        raise DataError(f"line 1, column 1: this is binary data, or damaged {encoding} text")
    if text is None:
        data = data.removeprefix(codecs.BOM_UTF8)
        page = _code_page(data, expected)
        text = data.decode(page, "replace")
        encoding = "UTF-8, with stray bytes" if page == "utf-8" else f"code page {page} (a guess; it affects no number)"
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\x1a")
    if control := re.search(r"[\0-\x08\x0e-\x1f]", text[:_HEAD]):
        at = control.start()
        line, column = text.count("\n", 0, at) + 1, at - text.rfind("\n", 0, at)
        raise DataError(f"line {line}, column {column}: the control character {control[0]!r}; is this a binary file?")
    return text, encoding


def _unicode_form(data: bytes) -> str:
    if marked := next((name for mark, name in _MARKS if data.startswith(mark)), None):
        return marked
    head = data[:_HEAD]
    even, odd = head[::2].count(0), head[1::2].count(0)
    # Unmarked UTF-16 has a zero beside each ASCII character. A stray zero does not make it so.
    if 8 * abs(even - odd) > len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _code_page(data: bytes, expected: str | None) -> str:
    from charset_normalizer import from_bytes

    # Rows of digits would drown the few words that tell one page from another.
    words = (word[0] for word in islice(re.finditer(rb"[A-Za-z\x80-\xff][@-\xff]*", data[: 16 * _HEAD]), 5000))
    sample = b" ".join(dict.fromkeys(words))
    as_utf8 = sample.decode(errors="replace")
    if sum(not letter.isascii() for letter in as_utf8) > 2 * as_utf8.count("\ufffd"):
        return "utf-8"
    if expected and not expected.isascii():
        for page in _DATA_PAGES:
            with suppress(UnicodeDecodeError):
                if expected.casefold() in data[:_HEAD].rpartition(b"\n")[0].decode(page).casefold():
                    return page
    # Western words have their accents among plain letters, and a guess from so few of those is often wrong.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return CODE_PAGES[0]
    best = from_bytes(sample, cp_isolation=list(_DATA_PAGES)).best()
    return CODE_PAGES[0] if best is None else best.encoding
