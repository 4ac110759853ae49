"""Straight-line calibration from standards."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from lcvitals.analysis.comparing.injections import follow_peaks
from lcvitals.config import Curve, Method
from lcvitals.model import InputError, Peak, Result
from lcvitals.model.result import record_to_dict

Response = Literal["area", "height"]


@dataclass(frozen=True, kw_only=True)
class Standard:
    source: str | None
    amount: float
    response: float
    found_amount: float
    residual: float
    """The response less the line's."""
    residual_percent: float | None


@dataclass(frozen=True)
class Fit:
    curve: Curve
    standards: tuple[Standard, ...]

    def to_dict(self) -> dict[str, Any]:
        return self.curve.model_dump() | {"standards": [record_to_dict(each) for each in self.standards]}


def calibrate(
    results: Sequence[Result],
    amounts: Sequence[float],
    method: Method,
    response: Response = "area",
    unit: str = "",
) -> list[Fit]:
    """A line for each named peak. With no names, one for the peak that grows most with the amount."""
    if len(set(amounts)) < 2 or min(amounts) < 0:
        raise InputError("a calibration needs at least two different amounts, none of them negative")
    lowest, highest = amounts.index(min(amounts)), amounts.index(max(amounts))
    followed = follow_peaks(results, method, leader=highest)
    if not any(not peak.marks_t0 for peak in method.peaks):

        def growth(name: str) -> float:
            least, most = (_response(followed[name][place], response) or 0.0 for place in (lowest, highest))
            return (most - least) * (1 - least / most) ** 2 if most > least else 0.0

        chosen = max(followed, key=growth)
        followed = {chosen: followed[chosen]}
    return [_fit(name, series, results, amounts, response, unit) for name, series in followed.items()]


def _response(peak: Peak | None, response: Response) -> float | None:
    return getattr(peak, response) if peak else None


def _fit(
    name: str,
    series: Sequence[Peak | None],
    results: Sequence[Result],
    amounts: Sequence[float],
    response: Response,
    unit: str,
) -> Fit:
    responses = []
    for peak, result, amount in zip(series, results, amounts, strict=True):
        value = 0.0 if peak is None and amount == 0 else _response(peak, response)
        if value is None:
            reason = peak.missing[response] if peak else "it was not found"
            raise InputError(f"{result.source}: {name} has no {response}, as {reason}; leave this standard out")
        responses.append(value)
    slope, intercept = statistics.linear_regression(amounts, responses)
    if slope <= 0:
        raise InputError(f"the {response} of {name} does not grow with the amount; check the amounts and their order")
    curve = Curve(
        peak=name,
        retention_min=statistics.median(peak.retention_min for peak in series if peak),
        response=response,
        slope=slope,
        intercept=intercept,
        r_squared=statistics.correlation(amounts, responses) ** 2,
        lowest_amount=min(amounts),
        highest_amount=max(amounts),
        amount_unit=unit,
    )
    standards = []
    for result, amount, value in zip(results, amounts, responses, strict=True):
        found = (value - intercept) / slope
        standards.append(
            Standard(
                source=result.source,
                amount=amount,
                response=value,
                found_amount=found,
                residual=value - slope * amount - intercept,
                residual_percent=100 * (found / amount - 1) if amount else None,
            )
        )
    return Fit(curve, tuple(standards))
