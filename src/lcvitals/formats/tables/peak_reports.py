"""Tells a data system's list of peaks from a trace, whatever its language."""

import re
from collections.abc import Sequence

import numpy as np

from lcvitals.formats.parsing.headings import Heading
from lcvitals.model import Array, ReadError

_AREA = re.compile(r"(?i)\b([aá]rea|aire|fl(ä|ae)che|oppervlak\w*|площадь)\b|peak.?area|面[積积]|면적")
# Even a report that lists the noise has fewer peaks than this.
_MOST_PEAKS = 1000
# No trace is both this short and unevenly sampled.
_FEW_ROWS = 30
# Rounded times vary by less; the distances between peaks vary by about their own size.
_UNEVEN_SHARE = 0.15
# A trace's neighbouring points are alike, so their correlation is near 1. Neighbouring peaks' areas are unrelated.
_LEAST_LIKENESS = 0.6
_WIDE_RANGE = 3


class PeakReportError(ReadError):
    pass


def refuse_peak_report(headings: Sequence[Heading], values: Array) -> None:
    columns = zip(headings, values.T, strict=True)
    named = any(_AREA.search(heading.name) and np.isfinite(column).mean() > 0.5 for heading, column in columns)
    if named or _is_list_of_peaks(values):
        raise PeakReportError("this is a peak report, which holds no trace; export the raw chromatogram instead")


def _is_list_of_peaks(values: Array) -> bool:
    if not 3 <= len(values) <= _MOST_PEAKS:
        return False
    columns = [kept for column in values.T if (kept := column[np.isfinite(column)]).size > 2 and np.ptp(kept)]
    is_numbered = len(columns) > 2 and np.array_equal(columns[0], np.arange(columns[0].size) + 1)
    columns = columns[1:] if is_numbered else columns
    times = next((column for column in columns if column[0] > 0 and (np.diff(column) > 0).all()), None)
    if times is None or not (others := [column for column in columns if column is not times]):
        return False
    like_areas = [_is_like_areas(column) for column in others if not (np.diff(column) > 0).all()]
    steps = np.diff(times)
    if np.median(np.abs(steps / np.median(steps) - 1)) > _UNEVEN_SHARE:
        return any(like_areas) or (len(values) <= _FEW_ROWS and (is_numbered or len(values) > 3))
    return len(like_areas) >= (1 if is_numbered else 2) and all(like_areas)


def _is_like_areas(column: Array) -> bool:
    """Positive, widely different, and in no order."""
    about_mean = column - column.mean()
    likeness = about_mean[1:] @ about_mean[:-1] / (about_mean @ about_mean)
    return bool(column.min() >= 0 and column.max() > _WIDE_RANGE * column.min() and likeness < _LEAST_LIKENESS)
