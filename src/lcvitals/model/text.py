"""Bytes to text, however a PC saved them."""

import codecs
import locale
import re
import unicodedata

import numpy as np

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# No-break spaces, and the full-width digits and brackets of East Asian keyboards.
_LOOK_ALIKES = re.compile("[\xa0\u3000\uff01-\uff5e]+")
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_BEYOND_ASCII = re.compile("[^\x00-\x7f\udc80-\udcff]")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) <= 0.02 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _without_windows_returns(data: bytes) -> bytes:
    """Three times as fast as replacing them, which on a long export takes half as long as parsing it."""
    codes = np.frombuffer(data, np.uint8)
    returns = np.flatnonzero(codes[:-1] == ord("\r"))
    return data.translate(None, b"\r") if returns.size and (codes[returns + 1] == ord("\n")).all() else data


def _in_code_page(data: bytes) -> str:
    """A code page cannot be told from the bytes. This PC's own is the likeliest."""
    own = locale.getencoding()
    page = own if own.startswith("cp") and own != "cp65001" else "cp1252"
    data = data.removeprefix(codecs.BOM_UTF8)
    mixed = data.decode("utf-8", "surrogateescape")
    # UTF-8 with a name pasted in from another program. East Asian code pages often look like UTF-8 by chance.
    has_utf8 = page.startswith("cp125") and len(mixed) < len(data)
    if has_utf8 and sum(map(len, _STRAY_BYTES.findall(mixed))) <= len(_BEYOND_ASCII.findall(mixed)):
        return _STRAY_BYTES.sub(lambda run: run[0].encode("utf-8", "surrogateescape").decode(page, "replace"), mixed)
    return data.decode(page, "replace")


def as_sentence(message: str) -> str:
    return f"{message[0].upper()}{message[1:]}."


def decode(data: bytes) -> str:
    """Text with plain line feeds, and without byte-order or end-of-file marks."""
    if encoding := _wide_encoding(data):
        text = data.decode(encoding, errors="replace")
    else:
        data = _without_windows_returns(data)
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = _in_code_page(data)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text if text.isascii() else _LOOK_ALIKES.sub(lambda found: unicodedata.normalize("NFKC", found[0]), text)
