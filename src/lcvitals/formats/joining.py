"""Some data systems write a file for each signal. This puts one injection's files back together."""

from collections.abc import Iterable
from dataclasses import replace

from lcvitals.model import Run


def join_signals(runs: Iterable[Run]) -> list[Run]:
    """Merge runs that have the same format, sample and acquisition time, and no channel in common."""
    joined: list[Run] = []
    places: dict[tuple[object, ...], list[int]] = {}
    for run in runs:
        same_injection = places.setdefault((run.format, run.sample, run.acquired), []) if run.acquired else []
        place = next((place for place in same_injection if _complement(joined[place], run)), None)
        if place is None:
            same_injection.append(len(joined))
            joined.append(run)
        else:
            joined[place] = _merge(joined[place], run)
    return joined


def _complement(first: Run, second: Run) -> bool:
    names = {trace.name for trace in first.traces}
    return not (first.spectra and second.spectra) and all(t.name not in names for t in second.traces)


def _rank(run: Run) -> tuple[bool, bool, int, str]:
    """The run is known by its first UV channel, in whatever order its files arrived."""
    trace = run.detector()
    return (False, not trace.is_uv, len(trace.name), trace.name) if trace else (True, True, 0, "")


def _merge(first: Run, second: Run) -> Run:
    if _rank(second) < _rank(first):
        first, second = second, first
    return replace(
        first,
        traces=first.traces + second.traces,
        spectra=first.spectra or second.spectra,
        method_name=first.method_name or second.method_name,
        flow_ml_min=first.flow_ml_min or second.flow_ml_min,
        temperature_c=first.temperature_c or second.temperature_c,
        vendor_peaks=first.vendor_peaks + second.vendor_peaks,
        notes=tuple(dict.fromkeys((*first.notes, *second.notes, f"Joined with {second.source}."))),
    )
