"""When a figure began to move, and whether in one step."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lcvitals.model.health import Trend

_SUDDEN = 0.55


class Onset(NamedTuple):
    first: int
    """The index of the first changed run, among the trend's."""
    abruptness: float
    """The share of the whole change that came within three runs."""

    @property
    def is_sudden(self) -> bool:
        return self.abruptness > _SUDDEN


def onset_of(trend: Trend) -> Onset:
    share = np.log(trend.values / (trend.baseline or 1.0)) / (trend.change or 1.0)
    smooth = np.median(sliding_window_view(np.pad(share, 1, mode="edge"), 3), axis=1)
    quarter = int(np.flatnonzero(np.r_[True, smooth[:-2] < 0.25])[-1])
    reached = np.flatnonzero(smooth[quarter:] >= 0.75)
    three_quarters = quarter + int(reached[0] if reached.size else smooth.size - 1 - quarter)
    first = max(quarter - 3, 0)
    jumps = smooth[first + 3 : three_quarters + 4] - smooth[first : three_quarters + 1][: smooth.size - first - 3]
    abruptness = float(jumps.max()) if jumps.size else 1.0
    if abruptness > _SUDDEN:
        return Onset(min(quarter + int(np.argmax(smooth[quarter:] >= 0.5)), share.size - 1), abruptness)
    # A steady drift spends twice as long between its quarters as before the first.
    return Onset(max(quarter - (three_quarters - quarter) // 2, 0), abruptness)
