"""Times as people type them, and as JSON has them."""

from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from typing import Any

from lcvitals.model.errors import InputError


def moment(given: str | date | None, *, end_of_day: bool = False) -> datetime | None:
    """A date or a time, on this PC's clock unless it names a zone. A bare date can stand for its whole day."""
    try:
        if isinstance(given, str):
            given = date.fromisoformat(given) if len(given) <= 10 else datetime.fromisoformat(given)
        if given is None or isinstance(given, datetime):
            return given and given.astimezone()
        return datetime.combine(given + timedelta(days=end_of_day), time()).astimezone()
    except (ValueError, OverflowError, OSError):
        raise InputError(f"'{given}' is not a date; write it as 2026-03-31 or \"2026-03-31 14:30\"") from None


def with_times_as_text(record: Mapping[str, Any]) -> dict[str, Any]:
    """In ISO 8601, to the second, with this PC's offset."""
    return {
        key: value.astimezone().isoformat(timespec="seconds") if isinstance(value, datetime) else value
        for key, value in record.items()
    }
