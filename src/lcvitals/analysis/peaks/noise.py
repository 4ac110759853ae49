"""The noise of a trace, measured at each scale: a detector's filter makes it far from white."""

import math

import numpy as np

from lcvitals.analysis.peaks.grid import Grid
from lcvitals.model import Array

# A smoothed second difference, negated: positive over a peak's top, negative over its feet, and zero
# on any straight baseline. Its sum over a stretch is 16 times the slope lost there.
_BEND = np.array([-1.0, -2.0, 1.0, 4.0, 1.0, -2.0, -1.0])
BEND_OFFSET = 3
BEND_PER_SLOPE = 16
BEND_VARIANCE = 1.25
BEND_GAIN = math.sqrt(28)

_SAMPLE_SIZE = 1024
_LEAST_SAMPLE = 12
_LOWER_QUARTILE_OF_NORMAL = 0.3186
_MEDIAN_OF_NORMAL = 0.6745
_RESOLUTION_OF_RANGE = 1e-6


class Noise:
    """`bends[n]` is the curvature at level n of the grid, and `of_bend[n]` is its standard deviation."""

    def __init__(self, grid: Grid) -> None:
        self.highest = float(grid.values.max())
        resolution = _RESOLUTION_OF_RANGE * (self.highest - float(grid.values.min()))
        self.quantum = _quantum(grid.values, resolution)
        self._floor = BEND_GAIN * max(self.quantum / math.sqrt(12), _above_floor(grid.values), resolution, 1e-300)
        self._gaps = grid.gaps
        self._finest_levels = 3 if grid.is_resampled else 1  # interpolation smooths the finest ones
        self.bends = [np.correlate(level, _BEND) for level in grid.levels]
        self.of_bend: list[float] = []
        self._of_bin: list[float] = []
        self._points: list[int] = []
        self.measure(0, [])

    def measure(self, level: int, occupied: list[tuple[float, float]]) -> None:
        """Measure the next coarser level, leaving out the stretches in which peaks are known by now."""
        bend = self.bends[level]
        stride = (bend.size // _SAMPLE_SIZE) | 1
        sample = bend[::stride]
        if occupied or self._gaps:
            bounds = np.array(occupied + self._gaps) / (stride << level) + (-2 * BEND_OFFSET / stride, 1)
            free = np.ones(sample.size, dtype=bool)
            for first, last in np.maximum(bounds, 0).astype(int).tolist():
                free[first:last] = False
            if np.count_nonzero(free) >= _LEAST_SAMPLE:
                sample = sample[free]
        deviation, limit = _quiet_deviation(sample)
        before = self.of_bend[-1] if level else deviation
        crowded = deviation > before and _is_lopsided(sample[np.abs(sample) <= limit], deviation)
        # Coarse levels have few points to judge by, but no noise averages away faster than white noise.
        self.of_bend.append(max(before if crowded else deviation, 0.65 * before, self._floor))
        # At the scale of the peaks themselves, a crowded run has no quiet stretch left.
        self._of_bin.append(min(self.of_bend[level], 2 * self.of_bend[max(level - 2, 0)]) / BEND_GAIN)
        self._points.append(sample.size)

    def upper_bound(self, level: int) -> float:
        """`of_bend`, raised by how little it rests on."""
        return self.of_bend[level] * (1 + 8 / self._points[level])

    def excess_near(self, position: float, level: int) -> float:
        """How many times noisier the trace is around `position` than in general, and at least 1.

        It is judged at a finer level, where the peaks themselves hardly show.
        """
        finer = max(level - 3, 0)
        centre = max(int(position) >> finer, BEND_OFFSET) - BEND_OFFSET
        reach = 40 if finer else 40 + 8 * level
        sides = (
            self.bends[finer][max(centre - reach, 0) : centre],
            self.bends[finer][centre : centre + reach],
        )
        medians = [np.sort(np.abs(side)).item(side.size // 2) for side in sides if side.size >= reach // 2]
        if not medians:
            return 1.0
        # One side may hold another peak, so the quieter one has the greater say.
        quieter, louder = (pick(medians) / _MEDIAN_OF_NORMAL / self.of_bend[finer] for pick in (min, max))
        return max(min((quieter + louder) / 2, 1.4 * quieter), 1.0)

    def of_mean(self, points: float) -> float:
        """The standard deviation of a mean over this many points."""
        whole = int(points) or 1
        level = min(whole.bit_length(), len(self._of_bin)) - 1
        return self._of_bin[level] * math.sqrt((1 << level) / whole)

    def of_point(self, width: float) -> float:
        """The standard deviation of single points, counting all that is narrower than `width`."""
        return max(self.of_bend[: max(int(width / 2).bit_length(), self._finest_levels)]) / BEND_GAIN


def _quiet_deviation(sample: Array) -> tuple[float, float]:
    """The standard deviation of the quiet part, which may be a mere third of the whole, and where it ends."""
    sizes = np.abs(sample)
    sizes.sort()
    limit = 3 * sizes.item(sizes.size // 4) / _LOWER_QUARTILE_OF_NORMAL
    quiet = sizes[: sizes.searchsorted(limit, "right")]
    return math.sqrt(quiet.dot(quiet) / quiet.size), limit


def _is_lopsided(quiet: Array, deviation: float) -> bool:
    """Noise and wander bend both ways alike. Peaks have sharper tops than feet."""
    scaled = quiet / deviation
    return bool((scaled * scaled).dot(scaled) / quiet.size > 0.3 + 3 * math.sqrt(6 / quiet.size))


def _quantum(values: Array, resolution: float) -> float:
    """The converter's step, if it is so coarse that it hides the noise; otherwise 0."""
    stride = values.size // 500 + 1
    sample = np.abs(values[:-2:stride] - 2 * values[1:-1:stride] + values[2::stride])
    if np.count_nonzero(sample <= resolution) < 0.15 * sample.size:
        return 0.0
    changes = np.abs(np.diff(values, 2))
    changes = changes[changes > resolution]
    return float(changes.min()) if changes.size else 0.0


def _above_floor(values: Array) -> float:
    """The noise of a signal that is cut off at zero, where only its crests show; otherwise 0."""
    sample = values[:: values.size // 500 + 1]
    floor = sample.min()
    if np.count_nonzero(sample == floor) < 0.05 * sample.size:
        return 0.0
    rises = np.flatnonzero((values[:-1] <= floor) & (values[1:] > floor))
    if rises.size < 40:
        return 0.0
    crest = float(np.quantile(np.maximum.reduceat(values, rises), 0.8) - floor)
    return crest / 1.5 if crest < 0.02 * (values.max() - floor) or rises.size > 200 else 0.0


def without_spikes(grid: Grid, noise: Noise) -> Array | None:
    """The values with single-point spikes bridged, or None if there are none."""
    bend, threshold = noise.bends[0], 5.3 * noise.of_bend[0]
    if -threshold < bend.min() and bend.max() < threshold:
        return None
    values = grid.values
    at = np.flatnonzero((bend > threshold) | (bend < -threshold)) + BEND_OFFSET
    at = at[(at > 3) & (at < grid.size - 4)]
    near = values[at[:, None] + np.arange(-4, 5)]
    expected = (4 * (near[:, 3] + near[:, 5]) - near[:, 2] - near[:, 6]) / 6
    excess = np.abs(near[:, 4] - expected)
    # The narrowest real peak still lifts its neighbours off the line of their own neighbours.
    kinks = np.abs(np.diff(near, 2))
    roughness = kinks[:, (0, 1, 5, 6)].max(axis=1)
    point_noise = noise.of_bend[0] / BEND_GAIN
    spikes = (excess > 7 * point_noise) & (excess > 5 * (roughness - 7 * point_noise))
    # Beside a spike the prediction is off too, but by less.
    spikes &= kinks[:, 2:5].argmax(axis=1) == 1
    if not spikes.any():
        return None
    cleaned = values.copy()
    cleaned[at[spikes]] = expected[spikes]
    return cleaned
