"""A peak's figures against the others of its run: relative retention, and its share of the area."""

import math
from collections.abc import Mapping, Sequence

from lcvitals.analysis.figures.figure import Figure, Missing
from lcvitals.analysis.figures.peak_figures import PeakFigures
from lcvitals.config import ExpectedPeak, Method

_NO_COMPOUND = Missing("it is the dead time's marker, or a disturbance")


def relative_figures(
    rows: Sequence[PeakFigures], names: Mapping[int, ExpectedPeak], method: Method
) -> list[dict[str, Figure]]:
    counted = {
        index: row
        for index, row in enumerate(rows)
        if (not names[index].marks_t0 if index in names else "disturbance" not in row.shape.flags)
    }
    reference, total = _reference_min(rows, counted, names, method), _total_area(list(counted.values()))
    figures = []
    for index, row in enumerate(rows):
        share = total if isinstance(total, Missing) else 100 * row.shape.area / total
        ratio = reference if isinstance(reference, Missing) else row.shape.retention_min / reference
        figures.append({"relative_retention": ratio, "area_percent": share if index in counted else _NO_COMPOUND})
    return figures


def _total_area(rows: Sequence[PeakFigures]) -> Figure:
    """A clipped main peak would make every impurity look larger."""
    if spoiled := next((row for row in rows if isinstance(row.figures["area"], Missing)), None):
        return Missing(f"the peak at {spoiled.shape.retention_min:.2f} min has no area, so there is no total")
    total = math.fsum(row.shape.area for row in rows)
    return total if total > 0 else Missing("the run has no peak with an area")


def _reference_min(
    rows: Sequence[PeakFigures], counted: Mapping[int, PeakFigures], names: Mapping[int, ExpectedPeak], method: Method
) -> Figure:
    """Of the peak that the method says; or else of the first assayed one; or else of the largest, named if any is."""
    wanted = method.relative_retention_to or next((peak.name for peak in method.peaks if peak.assayed), None)
    if wanted:
        candidates = [rows[index] for index, peak in names.items() if peak.name == wanted]
    else:
        candidates = [row for index, row in counted.items() if index in names or not method.analytes]
    if not candidates:
        return Missing(f"{wanted or 'the main peak'}, which it is relative to, was not found")
    time = max(candidates, key=lambda row: row.shape.area).shape.retention_min
    return time if time > 0 else Missing("the peak that it is relative to comes before the injection")
