"""What the blanks show: carry-over, interference, and the noise for S/N."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from lcvitals.analysis.figures.baseline_noise import noise_of_blank
from lcvitals.analysis.sequences.reference import FollowedPeak, Reference, as_advice
from lcvitals.analysis.suitability.limits import limits_for
from lcvitals.config import Limit
from lcvitals.model import Trace
from lcvitals.model.sequence import InjectedPeak, Injection, SequenceCheck

SignalOf = Callable[[Injection], Trace | None]

# A blank's peak that is further off than this, and than a width, is resolved from the analyte: it is something else.
_SAME_PLACE = 0.02
# Of a peak's height: less is what floating point leaves of a flat line.
_LEAST_NOISE = 1e-9


def is_readable(blank: Injection, reference: Reference) -> bool:
    return reference.has_signal_of(blank) and not blank.has_gaps


def _at_place_of(peak: FollowedPeak, blank: Injection) -> InjectedPeak | None:
    found, model = peak.within(blank), peak.model
    if found is None or model is None:
        return None
    reach = max(_SAME_PLACE * model.retention_min, model.width_half_min or 0.0)
    return found if abs(found.retention_min - model.retention_min) <= reach else None


def _in_blank(metric: str, limit_key: str, blank: Injection, reference: Reference) -> Iterator[SequenceCheck]:
    for peak, series in reference.peaks:
        if (limit := peak.limits.get(limit_key)) is None or series.area is None:
            continue
        if not is_readable(blank, reference):
            message = f"{blank.label} says nothing of {peak.name}: its signal is missing, in part or whole"
            yield SequenceCheck(metric=metric, peak=peak.name, status="warn", message=message)
            continue
        found = _at_place_of(peak, blank)
        share = 0.0 if found is None else None if found.area is None else 100 * found.area / series.area
        check = reference.check(metric, peak.name, share, limit, "the peak is there, but cannot be measured")
        odd = () if check.status == "pass" else (blank.run_id,)
        yield replace(check, message=f"{blank.label}: {check.message}", closed_by=blank.run_id, odd_runs=odd)


def carryover_checks(blank: Injection, reference: Reference) -> Iterator[SequenceCheck]:
    return _in_blank("carryover_percent", "carryover_percent", blank, reference)


def interference_checks(blank: Injection, reference: Reference) -> Iterator[SequenceCheck]:
    """Of the blank before the standards."""
    checks = list(_in_blank("interference_percent", "interference_percent", blank, reference))
    yield from checks
    for check in _in_blank("interference_percent", "carryover_percent", blank, reference):
        if check.status != "pass" and check.peak not in {each.peak for each in checks}:
            yield as_advice(check, "that is the limit for carry-over, as interference_percent has none")


def signal_to_noise_checks(
    standards: Sequence[Injection], blanks: Sequence[Injection], reference: Reference, signal_of: SignalOf
) -> Iterator[SequenceCheck]:
    """2H/h of the weakest standard, with h from the first of the `blanks` that is clean at that place."""
    method = reference.method
    for peak, _ in reference.peaks:
        expected = next((each for each in method.analytes if each.name == peak.name), None)
        clean = (blank for blank in blanks if is_readable(blank, reference) and not _at_place_of(peak, blank))
        if expected is None or (blank := next(clean, None)) is None:
            continue
        by_limit: dict[Limit, list[tuple[InjectedPeak, Injection]]] = {}
        for standard in filter(reference.has_signal_of, standards):
            limit, found = limits_for(expected, method, standard.sample).get("signal_to_noise"), peak.within(standard)
            if limit and found and found.height and found.width_half_min:
                by_limit.setdefault(limit, []).append((found, standard))
        for limit, held in by_limit.items():
            found, standard = min(held, key=lambda pair: pair[0].height or 0.0)
            signal, span_min = signal_of(blank), method.noise_window_widths * (found.width_half_min or 0.0)
            height, read = found.height or 0.0, signal and noise_of_blank(signal, found.retention_min, span_min)
            if read and read[0] > _LEAST_NOISE * height:
                check = reference.check("signal_to_noise", peak.name, 2 * height / read[0], limit)
                message = f"{standard.label}, with the noise of {blank.label}: {check.message}"
                yield replace(check, message=message, odd_runs=() if check.status == "pass" else (standard.run_id,))
