"""Dates as laboratory PCs write them."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

_ENGLISH_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_GERMAN_MONTHS = {"mär": 3, "mrz": 3, "mai": 5, "okt": 10, "dez": 12}
_MONTHS = {name: number for number, name in enumerate(_ENGLISH_MONTHS, start=1)} | _GERMAN_MONTHS
# CST, IST and BST each name several zones, so they are left out.
_ZONE_HOURS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "JST": 9},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)")
_EAST_ASIAN = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]")
_TIME_FIRST = re.compile(r"^(\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?)\s+(.+)$")
_MONTH_FIRST = re.compile(r"([A-Z][a-z]{2,8})\.? (\d\d?), (\d{4})")
_DATE = re.compile(r"(?<![\d:])(\d{1,4})([-/., ]) ?(\d{1,2}|[^\W\d]{3,9})[-/., ] ?(\d{1,4})")
_TIMES = (re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?"), re.compile(r"(\d\d?)\.(\d\d)(?:\.(\d\d))?"))
# Also in Chinese, Japanese, Korean, Greek and Vietnamese.
_AFTERNOON = re.compile(r"(?i)(?<![a-z])(p\.? ?m|ch)\b|下午|午後|오후|μ\.?μ")
_MORNING = re.compile(r"(?i)(?<![a-z])(a\.? ?m|sa)\b|上午|午前|오전|π\.?μ")
_NO_HALF_DAY = re.compile(r"\b(?:[A-Z]{1,3}[SD]?T|UTC|Uhr|hrs?|h|at|um)\b|(?<=\d)Z|^T|[-+\d\s:.,;/()'\"]")
_LONGEST_HALF_DAY = 8
_THAI_YEARS, _THAI_YEARS_AHEAD = range(2500, 2700), 543
_OFFSET = re.compile(r"([+-])(\d\d):?(\d\d)")


class When(NamedTuple):
    time: datetime | None
    notes: tuple[str, ...] = ()


def read_date(text: str | None, order: str | None = None, other_dates: Iterable[str] = ()) -> When:
    """A date and time. Day and month are told apart by the file's `other_dates`, or else by `order`."""
    if not text or not text.strip():
        return When(None)
    text = _COMPACT.sub(r"\1-\2-\3 \4:\5:\6", text.strip())
    text = _TIME_FIRST.sub(r"\2 \1", text)
    text = _MONTH_FIRST.sub(r"\2 \1 \3", _EAST_ASIAN.sub(r"\1-\2-\3 ", text))
    try:
        return _read(text, order, other_dates)
    except (ValueError, KeyError):
        return When(None, (f"The acquisition time '{text[:40]}' could not be read.",))


def _read(text: str, order: str | None, other_dates: Iterable[str]) -> When:
    date = _DATE.search(text)
    if date is None:
        raise ValueError(text)
    first, mark, middle, last = date.groups()
    rest = text[date.end() :]
    assumed = False
    if len(first) == 4:
        year, month, day = int(first), _month(middle), int(last)
    else:
        year = int(last) if len(last) == 4 else int(last) + (1900 if int(last) >= 70 else 2000)
        known = next(filter(None, map(_evident_order, (text, *other_dates))), order)
        if known is None:
            # Only day-first countries write dots, and nearly only month-first ones write AM and PM.
            known = "mdy" if mark != "." and re.search(r"[AP]M", rest) else "dmy"
            assumed = mark != "." and int(first) != int(middle)
        day, month = (int(first), _month(middle)) if known == "dmy" else (int(middle), int(first))
    if year <= 1900:  # what an unset clock writes
        return When(None)
    if year in _THAI_YEARS:
        year -= _THAI_YEARS_AHEAD
    time = datetime(year, month, day, *_time_of_day(rest), tzinfo=_zone(rest))
    note = f"The date {date[0]} is ambiguous and was taken as {time:%d %B %Y}; set date_order (--date-order)."
    return When(time, ((note,) if assumed else ()) + _half_day_notes(rest, time))


def _half_day_notes(text: str, time: datetime) -> tuple[str, ...]:
    """A short word beside the time that is neither understood nor a zone may well be AM or PM."""
    if _AFTERNOON.search(text) or _MORNING.search(text) or not 1 <= time.hour <= 12:
        return ()
    word = _NO_HALF_DAY.sub("", text)
    if not 0 < len(word) <= _LONGEST_HALF_DAY:
        return ()
    return (f"Whether {time:%H:%M} is before or after noon cannot be told from '{word}'; it may be 12 hours off.",)


def _month(text: str) -> int:
    return int(text) if text.isdigit() else _MONTHS[text[:3].casefold()]


def _evident_order(text: str) -> str | None:
    date = _DATE.search(text)
    if date is None or len(date[1]) == 4:
        return None
    if not date[3].isdigit() or int(date[1]) > 12:
        return "dmy"
    return "mdy" if int(date[3]) > 12 else None


def _time_of_day(text: str) -> tuple[int, int, int, int]:
    time = next(filter(None, (form.search(text) for form in _TIMES)), None)
    if time is None:
        return 0, 0, 0, 0
    hour = int(time[1])
    if _AFTERNOON.search(text):
        hour = hour % 12 + 12
    elif _MORNING.search(text):
        hour %= 12
    return hour, int(time[2]), int(time[3] or 0), 0


def _zone(text: str) -> tzinfo | None:
    if offset := _OFFSET.search(text):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3]))
        return timezone(-size if offset[1] == "-" else size)
    name = re.search(r"[A-Z]+$", text)
    return timezone(timedelta(hours=_ZONE_HOURS[name[0]])) if name and name[0] in _ZONE_HOURS else None
