"""Notes on whatever large feature of the trace is not in the peak table, and on why a table is empty."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from lcvitals.analysis.peaks import VISIBLE_SHARE, Excursion, Integration, Shape

_PLAIN_SHARE = 0.03  # of the range: a maximum so high is never passed over in silence
_VISIBLE_IN_NOISE = 25  # deviations: S/N 10
_MOST_TIMES = 12
_DOMINANT = 5  # a dip of a fifth of the range
_FEW_DIPS = 2
_FEW_POINTS = 200  # under this, a dozen peaks have only a few points each


def notes_on(integration: Integration, too_low: Sequence[Shape]) -> Iterator[str]:
    noise = integration.noise
    least = max(VISIBLE_SHARE * noise.span, _VISIBLE_IN_NOISE * noise.deviation)

    def visible(excursions: list[Excursion]) -> list[Excursion]:
        return [each for each in excursions if abs(each.size) > least]

    if not integration.shapes:
        yield f"No peak was found: {'all are under min_height' if too_low else _why_no_peak(integration)}."
    elif lower := [(shape.retention_min,) * 2 for shape in too_low if shape.height > least]:
        yield f"Not listed, as under min_height: the signal at {_times(lower)} min."
    if dips := visible(integration.dips):
        times = _times([(dip.start_min, dip.end_min) for dip in dips])
        yield f"Negative peaks are not measured, nor is anything within them: {times} min."
    if swells := visible(integration.unlisted):
        times = _times([(each.time_min, each.time_min) for each in swells])
        yield f"Taken for baseline, such as a gradient or a wash step, and not listed: the maximum at {times} min."
    if spikes := visible(integration.spikes):
        times = _times([(each.time_min, each.time_min) for each in spikes])
        yield f"Spikes of a single point were left out at {times} min; if they are peaks, raise the data rate."
    if (count := sum("undersampled" in shape.flags for shape in integration.shapes)) > len(integration.shapes) / 2:
        points = integration.grid.recorded_min.size
        yield f"{points} points are too few for {count} of these peaks: raise the data rate."
    if least > _PLAIN_SHARE * noise.span > 0 and integration.shapes:
        share = min(math.ceil(100 * least / noise.span), 100)
        yield f"The signal is weak: a maximum under {share} % of its range may be taken for noise, and not listed."


def _times(spans: list[tuple[float, float]]) -> str:
    if len(spans) > _MOST_TIMES:
        spans = [*spans[: _MOST_TIMES - 1], (spans[_MOST_TIMES - 1][0], spans[-1][1])]
    return ", ".join(f"{start:.2f}" if start == end else f"{start:.2f}–{end:.2f}" for start, end in spans)


def _why_no_peak(integration: Integration) -> str:
    noise, values = integration.noise, integration.grid.values
    if not noise.span:
        return "the signal is flat, as with a detector that is off or saturated throughout"
    is_at_ceiling = np.count_nonzero(values == noise.highest) > values.size / 2
    if is_at_ceiling and noise.span > _VISIBLE_IN_NOISE * noise.deviation and len(integration.dips) < _FEW_DIPS:
        return "the signal is saturated nearly throughout"
    if any(dip.size > max(noise.span / _DOMINANT, _VISIBLE_IN_NOISE * noise.deviation) for dip in integration.dips):
        return "the signal is mostly negative peaks; look for bubbles, or check the channel and its polarity"
    low, middle, high = np.quantile(values, (0.05, 0.5, 0.95))
    is_jagged = noise.span < _VISIBLE_IN_NOISE * noise.deviation
    if (
        is_jagged
        and values.size < _FEW_POINTS
        and (high - middle > 2 * (middle - low) or values.size < _FEW_POINTS / 2)
    ):
        return f"{values.size} points are too few to tell these peaks from noise; raise the data rate"
    return "the signal is flat but for its noise and drift"
