"""What to change when resolution, k or the plates miss their limit, in numbers."""

from lcvitals.analysis.figures.conditions import Conditions
from lcvitals.analysis.theory import formulas, rules
from lcvitals.config import Limit
from lcvitals.model import Peak
from lcvitals.model.metrics import figures_of

# Beyond these, the ten-point rule and a longer column are no longer a way out.
_MOST_POINTS = 40
_MOST_PLATES_FACTOR = 10


def remedy(metric: str, value: float, limit: Limit, peak: Peak, conditions: Conditions) -> str | None:
    """For a value outside its limit. It aims at the warning level where there is one, so that the run would pass."""
    least = max((float(bound) for bound in (limit.min, limit.warn_min) if bound is not None), default=value)
    most = min((float(bound) for bound in (limit.max, limit.warn_max) if bound is not None), default=value)
    if metric == "k":
        return eluent_change(value, least if value < least else most)
    if not 0 < value < least:
        return None
    if metric in figures_of("resolution"):
        return _more_resolution(value, least, peak, conditions)
    if metric in figures_of("plates"):
        return _more_plates(value, least, conditions)
    return None


def eluent_change(k: float, target_k: float) -> str:
    direction = "less" if k < target_k else "more"
    if k > 0 and target_k > 0:
        few, many = sorted(map(abs, rules.points_for(k, target_k)))
        if many <= _MOST_POINTS:
            ends = (f"{max(points, 0.1):.{int(many < 3)}f}" for points in (few, many))
            return (
                f"in reversed phase, about {'–'.join(dict.fromkeys(ends))} points {direction} organic solvent "
                f"would bring k to {target_k:g}"
            )
    return f"k {target_k:g} is too far to estimate: try much {direction} organic solvent, another pH or another phase"


def _more_resolution(resolution: float, target: float, peak: Peak, conditions: Conditions) -> str:
    if conditions.is_gradient:
        return f"Rs {target:g} needs {100 * (target / resolution - 1):.0f} % more: try a shallower gradient"
    factor, gain = formulas.plates_factor(resolution, target), target / resolution
    advice = f"Rs {target:g} needs {factor:.2f} times the plates"
    if factor <= _MOST_PLATES_FACTOR:
        length = conditions.length_mm
        column = f"{factor * length:.0f} mm of this column, " if isinstance(length, float) else ""
        advice += f" ({column}{factor * peak.retention_min:.1f} min)"
    if peak.alpha and peak.alpha > 1 and (alpha := formulas.alpha_for_gain(peak.alpha, gain)):
        advice += f", or α about {alpha:.3f} in place of {peak.alpha:.3f}"
    if peak.k and peak.k > 0 and (k := formulas.k_for_gain(peak.k, gain)) and k <= rules.K_RANGE[1]:
        advice += f", or k about {k:.2f} in place of {peak.k:.2f}"
    return advice


def _more_plates(plates: float, target: float, conditions: Conditions) -> str:
    length, particle, factor = conditions.length_mm, conditions.particle_um, target / plates
    if not isinstance(length, float):
        return f"{target:.0f} plates need {factor:.2f} times the length at this plate height"
    advice = f"{target:.0f} plates need {factor * length:.0f} mm at this plate height"
    if not isinstance(particle, float):
        return advice
    expected = formulas.expected_plates(length, particle)
    if expected >= target:
        return f"{advice}, but a good column of this size gives about {expected:.0f}, so look for a fault first"
    return (
        f"{advice}, or particles of about {particle / factor:.1f} µm; a good column of this size gives {expected:.0f}"
    )
