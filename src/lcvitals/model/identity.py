"""Whether two runs are one injection, by what they hold and not by their files' names."""

from dataclasses import replace

import numpy as np

from lcvitals.model.run import Run
from lcvitals.model.trace import Array, Trace

# Another format holds the same readings a little differently. Another injection has other noise.
_SHARE_OF_NOISE = 0.2
# Of the largest value: what a 32-bit float keeps.
_SINGLE_PRECISION = 2e-7
# The median size of a second difference of white noise, in standard deviations.
_SECOND_DIFFERENCE = 1.65
# Enough for the noise and the rounding, and quick on any trace.
_POINTS_LOOKED_AT = 2000
# Fewer digits are no export; more are as good as exact.
_SIGNIFICANT_DIGITS = range(3, 8)
# Rounded more coarsely than this, any two replicates would agree.
_LEAST_STEPS_IN_RANGE = 200


def main_signal(run: Run) -> Trace:
    return run.detector() or run.pressure() or run.traces[0]


def stated_time(run: Run) -> str | None:
    """Formats disagree on whether they give a time zone, but not on what the clock showed."""
    return run.acquired.replace(tzinfo=None).isoformat(timespec="seconds") if run.acquired else None


def _some(values: Array) -> Array:
    return values[:: values.size // _POINTS_LOOKED_AT + 1]


def noise_tolerance(trace: Trace) -> float:
    steps = np.abs(np.diff(_some(trace.values), 2))
    noise = float(np.median(steps)) / _SECOND_DIFFERENCE if steps.size else 0.0
    return max(_SHARE_OF_NOISE * noise, _SINGLE_PRECISION * float(np.abs(trace.values).max()))


def _decades(values: Array) -> Array:
    return np.asarray(np.power(10.0, np.floor(np.log10(np.maximum(np.abs(values), 1e-30)))), dtype=float)


def rounding_steps(trace: Trace, values: Array) -> Array:
    """The step to which the trace was rounded, at each of these values: by decimals, or by significant digits."""
    levels = np.unique(_some(trace.values))
    steps = np.full(values.size, np.diff(levels).min() if levels.size > 1 else 0.0)
    mantissas = levels / _decades(levels)
    for digits in _SIGNIFICANT_DIGITS:
        if np.abs(mantissas - mantissas.round(digits - 1)).max() < 1e-12:
            return steps.clip(min=_decades(values) * 10.0 ** (1 - digits))
    return steps


def _agree(first: Trace, second: Trace) -> bool:
    """Whether the shorter is the start of the longer. Its last value may have been cut in two."""
    count = min(first.values.size, second.values.size) - 1
    values, longer = first.values[:count], max(first, second, key=lambda trace: trace.values.size)
    excess = np.abs(values - second.values[:count]) - noise_tolerance(longer)
    if excess.max() <= 0:
        return True
    one, other = rounding_steps(first, first.values[:count]), rounding_steps(second, second.values[:count])
    # Rounded alike, one injection gives the same digits twice.
    is_other_rounding = not np.allclose(np.median(one), np.median(other), rtol=0.01, atol=0)
    has_detail = np.ptp(values) >= _LEAST_STEPS_IN_RANGE * max(one.min(), other.min())
    return bool(is_other_rounding and has_detail and (excess <= (one + other) / 2).all())


def is_flat(run: Run) -> bool:
    """As with the lamp off. Every such run looks like every other, so its signal tells nothing of which it is."""
    values = main_signal(run).values
    return bool(values.min() == values.max())


def combine(stored: Run, new: Run) -> Run | None:
    """None if they are different injections. Otherwise all that is known: `stored` itself, if `new` adds nothing."""
    same_header = stored.acquired is not None and stated_time(stored) == stated_time(new)
    signals = [[*run.traces, *([main_signal(run)] if run.spectra else [])] for run in (stored, new)]
    pairs = [(old, each) for old in signals[0] for each in signals[1] if old.kind == each.kind != "other"]
    if any(old.name == each.name and not _agree(old, each) for old, each in pairs) and stored.format == new.format:
        return None
    shared = {
        each.name: old
        for old, each in pairs
        if (old.name == each.name or stored.format != new.format or not same_header) and _agree(old, each)
    }
    if main_signal(new).name not in shared and not (same_header and stored.sample == new.sample):
        return None
    longer = {
        old.name: each for each in new.traces if (old := shared.get(each.name)) and each.values.size > old.values.size
    }
    names = {trace.name for trace in stored.traces}
    added = [each for each in new.traces if each.name not in shared and each.name not in names and each.kind != "other"]
    better_spectra = new.spectra and new.spectra.time_min.size > (stored.spectra.time_min.size if stored.spectra else 0)
    if not (longer or added or better_spectra):
        return stored
    leader = new if longer or stored.detector() is None else stored
    return replace(
        leader,
        traces=(*(longer.get(trace.name, trace) for trace in stored.traces), *added),
        spectra=new.spectra if better_spectra else stored.spectra,
    )
