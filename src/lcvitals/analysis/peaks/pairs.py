"""What two peaks that are not resolved do to each other: their peak-to-valley ratio, and their flags."""

from lcvitals.analysis.peaks.baseline import Baseline
from lcvitals.analysis.peaks.grid import Grid
from lcvitals.analysis.peaks.noise import Noise
from lcvitals.analysis.peaks.shape import Shape, Sides

_SPOILS_FLANK = 0.02  # of the parent's height: such a rider moves its tailing by several per cent
_LARGE = 0.25  # of a peak's height: such a shoulder reaches up to where the width is read
_BINS_PER_WIDTH = 16  # averaging then moves a valley by under 1 %


def _pair(one: Shape, other: Shape, lower_top: float, valley: float) -> None:
    ratio = max(lower_top / valley, 1.0)
    one.pairs.append((other, ratio))
    other.pairs.append((one, ratio))


def pair_at_drop_line(left: Shape, right: Shape, valley: float) -> None:
    lower, higher = sorted((left.height, right.height))
    _pair(left, right, lower, valley)
    if valley > higher / 2 or valley >= lower > _LARGE * higher:
        left.flags.add("split")
        right.flags.add("split")


def pair_with_rider(parent: Shape, rider: Shape, baseline: Baseline, grid: Grid, noise: Noise) -> None:
    """Their peak-to-valley ratio counts from the parent's baseline, as the pharmacopoeias have it."""
    top = grid.position(parent.retention_min)
    edge = rider.end_min if rider.retention_min > parent.retention_min else rider.start_min
    level = grid.level_for(min(rider.rough_width_min, parent.rough_width_min) / grid.step_min / _BINS_PER_WIDTH)
    positions, values = grid.binned(level, *sorted((top, grid.position(edge))))
    net = (values - baseline.at(positions))[:: 1 if edge == rider.end_min else -1]
    at = int(net[: int(abs(grid.position(rider.retention_min) - top)) // (1 << level) + 1].argmin())
    if net.item(at) > noise.deviation:
        _pair(parent, rider, min(net.item(0), float(net[at:].max())), net.item(at))

    def reaches(sides: Sides | None) -> bool:
        front, back = sides or (parent.rough_width_min,) * 2
        return rider.end_min > parent.retention_min - front and rider.start_min < parent.retention_min + back

    if reaches(parent.at_twentieth) and rider.height > _SPOILS_FLANK * parent.height:
        parent.flags.add("fused")
        parent.at_twentieth = None
        parent.at_tenth = None if reaches(parent.at_tenth) else parent.at_tenth
