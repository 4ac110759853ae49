"""Bytes to text, however a PC saved them."""

import codecs
import locale
import re
import unicodedata
from itertools import islice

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
# A header has too few letters for statistics, but nearly always a word for the half of the day, time, area or sample.
_USUAL_WORDS = {
    "cp932": re.compile("午前|午後|時間|面積|高さ|圧力|検出器|サンプル|ピーク|ポンプ|試料|標準|未知|強度"),
    "gbk": re.compile("上午|下午|时间|面积|峰高|压力|检测器|样品|标准|未知|信号|强度|管理员"),
    "cp950": re.compile("上午|下午|時間|面積|壓力|檢測器|偵測器|樣品|標準|未知|訊號|強度"),
    "cp949": re.compile("오전|오후|시간|면적|높이|압력|검출기|시료|표준"),
    "cp1251": re.compile("(?i)время|площадь|высота|давление|сигнал|образец|проба"),
    "cp1253": re.compile(r"(?m)^(?:πμ|μμ)$|(?i:χρόνος|δείγμα)"),
}
_SAMPLED_BYTES = 200_000
_FOREIGN_WORDS = re.compile(rb"[\x80-\xff][\x40-\x7e\x80-\xff]*")
# Western words have an accent here and there; in other scripts at least every second byte is beyond ASCII.
_ANOTHER_SCRIPT = re.compile(rb"(?:[\x81-\xfe][\x40-\x7e]?){4}")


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


def _code_page(data: bytes) -> str:
    """The one in which a data system's usual words appear; or else this PC's own, if the script fits it."""
    own = locale.getencoding()
    own = own if own.startswith("cp") and own != "cp65001" else "cp1252"
    foreign = b"\n".join(match[0] for match in islice(_FOREIGN_WORDS.finditer(data[:_SAMPLED_BYTES]), 200))
    counts = {page: len(words.findall(foreign.decode(page, "replace"))) for page, words in _USUAL_WORDS.items()}
    if any(counts.values()):
        return max(counts, key=lambda page: (counts[page], page == own))
    if not _ANOTHER_SCRIPT.search(foreign) or (own != "cp1252" and "\ufffd" not in foreign.decode(own, "replace")):
        return own
    from charset_normalizer import from_bytes

    best = from_bytes(foreign, cp_isolation=[own, *_USUAL_WORDS], preemptive_behaviour=False).best()
    return best.encoding if best else own


def _in_code_page(data: bytes) -> str:
    data = data.removeprefix(codecs.BOM_UTF8)
    page = _code_page(data)
    mixed = data.decode("utf-8", "surrogateescape")
    # UTF-8 with a name pasted in from another program. East Asian code pages often look like UTF-8 by chance.
    utf8, stray = len(_BEYOND_ASCII.findall(mixed)), sum(map(len, _STRAY_BYTES.findall(mixed)))
    if stray <= (utf8 if page.startswith("cp125") else utf8 / 4):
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
