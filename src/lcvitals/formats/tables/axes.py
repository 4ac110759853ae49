"""Which of a table's columns are its times or volumes."""

from collections.abc import Sequence

import numpy as np

from lcvitals.formats.parsing.headings import Heading
from lcvitals.model import Array, ReadError

# A clock that is rounded to its last digit strays from a straight line by less than this share of its range.
_STRAIGHT_WITHIN = 0.01


def steps_of(column: Array) -> Array:
    return np.diff(column[np.isfinite(column)])


def starts_late(column: Array) -> bool:
    """Counted from midnight or from 1970, and not from the injection: it would give plates by the million."""
    times = column[np.isfinite(column)]
    return bool(times.min() > max(60, 2 * np.ptp(times)))


def is_another_clock(column: Array, axis: Array) -> bool:
    """Whether a column merely rises in step with the axis, as a row number or the time in another unit does."""
    rise, span = column[-1] - column[0], axis[-1] - axis[0]
    if not (rise > 0 and span > 0):
        return False
    return bool(np.abs((column - column[0]) / rise - (axis - axis[0]) / span).max() < _STRAIGHT_WITHIN)


def _is_counter(column: Array) -> bool:
    return bool(column[0] in (0, 1) and (steps_of(column) == 1).all())


def _is_time_axis(column: Array) -> bool:
    steps = steps_of(column)
    return bool(steps.size > 1 and (steps > 0).all() and steps.max() < 3 * steps.min())


def axis_columns(headings: Sequence[Heading], values: Array) -> list[int]:
    """Each is the axis of the columns between it and the next."""
    columns = values.T
    filled = [index for index, column in enumerate(columns) if np.isfinite(column).sum() > 1]
    times = [index for index in filled if headings[index].is_time]
    times = [index for index in times if not starts_late(columns[index])] or times
    volumes = [index for index in filled if headings[index].is_volume and steps_of(columns[index]).sum() > 0]
    if named := times or volumes:
        # "Time (min), Time (s), Signal" has one time axis, not a pair without a signal.
        return [index for index in named if index - 1 not in named]
    if len(filled) < 2:
        raise ReadError("the table needs a column of times and a column of values")
    if len(filled) > 2 and _is_counter(columns[filled[0]]) and _is_time_axis(columns[filled[1]]):
        filled = filled[1:]
    if len(filled) % 2 == 0 and all(_is_time_axis(columns[index]) for index in filled[::2]):
        return filled[::2]
    return _axes_by_length(columns, filled)


def _axes_by_length(columns: Array, filled: list[int]) -> list[int]:
    """A rising column that is as long as the next, but not as the axis before it, starts a curve of its own."""
    lengths = [*np.isfinite(columns).sum(axis=1), 0]
    axes = filled[:1]
    for index in filled[2:]:
        steps = steps_of(columns[index])
        is_paired = lengths[index] != lengths[axes[-1]] and lengths[index + 1] in (0, lengths[index])
        if is_paired and index - 1 != axes[-1] and index + 1 < len(columns) and steps.min() >= 0 < steps.max():
            axes.append(index)
    return axes
