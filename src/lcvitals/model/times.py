"""Times as people type them, and as JSON has them."""

from collections.abc import Mapping
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from lcvitals.model.errors import InputError
from lcvitals.model.run import Run

# Windows cannot place an earlier time in a time zone, and no real run has one.
_EARLIEST_YEAR = 1971
_LONGEST_RUN_MIN = 24 * 60
_CLOCKS_DIFFER = timedelta(minutes=10)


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


def time_of_run(run: Run, written: datetime) -> datetime:
    """When it was acquired, or else when its file was written.

    Of the hour that repeats in autumn, the second is meant if the run could have ended before it was written.
    """
    if run.acquired is None or not _EARLIEST_YEAR <= run.acquired.year < 3000:
        return written
    first, second = (run.acquired.replace(fold=fold).astimezone(UTC) for fold in (0, 1))
    length = timedelta(minutes=min(max((trace.time_min[-1] for trace in run.traces), default=0), _LONGEST_RUN_MIN))
    return second if first < second <= written - length + _CLOCKS_DIFFER else first
