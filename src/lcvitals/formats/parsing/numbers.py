"""Numbers as people's PCs write them: either decimal mark, with or without thousands marks."""

import math
import re
from collections.abc import Sequence

from lcvitals.model import ReadError

_GROUP_MARKS = " \xa0\u202f\u2009'’"
_TIDY = str.maketrans({"−": "-", "–": "-", **dict.fromkeys(_GROUP_MARKS)})
_NUMBER = re.compile(
    rf"[-+−–]?(?:\d{{1,3}}(?:[.,{_GROUP_MARKS}]\d{{3}})+|\d+|(?=[.,]\d))(?:[.,]\d*)?(?:[eE][-+−]?\d+)?"
)
_DURATION = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)")
_ACCOUNTING = re.compile(r"\( ?([\d.,][^()]*?) ?\)|([\d.,]+)-")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_BLANKS = frozenset(("", "-", "--", "---", "nan", "n.a.", "n/a", "na", "#n/a", "#nv", "null", "none", "inf", "-inf"))
_OTHER_MARK = {".": ",", ",": "."}

MARKS = {"point": ".", "comma": ",", None: None}


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_with_minus(cell)) or _DURATION.fullmatch(cell))


def _with_minus(cell: str) -> str:
    """A spreadsheet's accounting formats write −0.007 as (0.007) or 0.007-."""
    if cell.endswith((")", "-")) and (found := _ACCOUNTING.fullmatch(cell)):
        return f"-{found[1] or found[2]}"
    return cell


def is_duration(cell: str) -> bool:
    return bool(_DURATION.fullmatch(cell))


def is_blank(cell: str) -> bool:
    return cell.casefold() in _BLANKS


def header_number(text: str | None) -> float | None:
    """The first number in a header's value, where thousands marks do not occur."""
    found = re.search(r"[-+]?(?:\d+(?:[.,]\d+)?|^[.,]\d+)(?:[eE][-+]?\d+)?", text or "")
    return float(found[0].replace(",", ".")) if found else None


def header_count(text: str | None) -> int | None:
    """A declared number of points."""
    digits = re.sub(r"\D", "", re.sub(r"[.,]0{1,2}\s*$", "", text or ""))
    return int(digits) if digits else None


def evident_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark that a column's own cells prove, if any."""
    marked = 0
    ambiguous_mark = None
    if not re.search("[.,]", "".join(cells)):
        return None
    for raw in cells:
        cell = _with_minus(raw).translate(_TIDY)
        last = max(cell.rfind("."), cell.rfind(","))
        if last < 0 or is_blank(cell):
            continue
        if not _AMBIGUOUS.fullmatch(cell):
            return _OTHER_MARK[cell[last]] if cell.count(cell[last]) > 1 else cell[last]
        marked, ambiguous_mark = marked + 1, cell[last]
    # 998, 999, 1.000, 1.001: whole numbers with hundreds, beside numbers that all have three digits more.
    if ambiguous_mark and marked >= 3 and any(re.fullmatch(r"[-+−]?[1-9]\d\d", cell) for cell in cells):
        return _OTHER_MARK[ambiguous_mark]
    return None


def plain_floats(cells: Sequence[str], mark: str | None) -> list[float] | None:
    """The quick way through a column that holds nothing but digits, signs and its decimal mark."""
    text = "\n".join(cells)
    if re.search(rf"[^-+\deE\n{mark or '.'}]", text):
        return None
    try:
        return [float(cell or "nan") for cell in text.replace(",", ".").split("\n")]
    except ValueError:
        return None


def to_float(cell: str, mark: str | None) -> float:
    """NaN for a blank. A duration (h:mm:ss or mm:ss) comes back in minutes."""
    if is_blank(cell):
        return math.nan
    if duration := _DURATION.fullmatch(cell):
        return int(duration[1] or 0) * 60 + int(duration[2]) + float(duration[3].replace(",", ".")) / 60
    if not _NUMBER.fullmatch(_with_minus(cell)):
        raise ReadError(f"'{cell[:40]}' is not a number")
    digits = _with_minus(cell).translate(_TIDY)
    if mark is None and "," in digits:
        raise ReadError(f"the comma in '{cell}' may mark decimals or thousands; set decimal_mark (--decimal-mark)")
    mark = mark or "."
    whole, _, fraction = digits.partition(mark)
    group = _OTHER_MARK[mark]
    grouped = re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+", whole)
    if group in fraction or mark in fraction or (group in whole and not grouped):
        raise ReadError(f"'{cell}' does not fit the decimal mark '{mark}' of the other rows")
    return float(f"{whole.replace(group, '')}{'.' if mark in digits else ''}{fraction}")
