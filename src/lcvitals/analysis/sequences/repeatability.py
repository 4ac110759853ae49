"""The RSD over the replicates, and which of them is the odd one."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from lcvitals.analysis.sequences.reference import Reference, mean_and_rsd
from lcvitals.analysis.suitability.replicates import assay_limit, assayed_peaks
from lcvitals.model import InputError
from lcvitals.model.sequence import RSD_FIGURES, Injection, SequenceCheck, in_words

# From the others' mean, in their standard deviations: about where Grubbs' test at 5 % lies for six injections.
_STANDS_OUT = 5
# Fewer rise or fall in a row too often by chance.
_LEAST_FOR_A_TREND = 5


def rsd_checks(reference: Reference) -> Iterator[SequenceCheck]:
    replicates, method = reference.replicates, reference.method
    assayed = assayed_peaks({series.name: series.areas for _, series in reference.peaks}, method)
    for peak, series in reference.peaks:
        limits = dict(peak.limits)
        if method.assay_upper_percent and peak.name in assayed and "area_rsd_percent" not in limits:
            try:
                limits["area_rsd_percent"] = assay_limit(method.assay_upper_percent, len(replicates))
            except InputError as error:
                message = f"the RSD cannot be evaluated: {error}"
                yield SequenceCheck(metric="area_rsd_percent", status="fail", message=message, alarms=True)
        for metric, values in zip(RSD_FIGURES, (series.areas, series.retentions_min), strict=True):
            if metric not in limits:
                continue
            odd = [each for each, value in zip(replicates, values, strict=True) if value is None]
            reason = f"the peak is missing, or cannot be measured, in {in_words([each.label for each in odd])}"
            check = reference.check(metric, peak.name, getattr(series, metric), limits[metric], reason)
            if check.status != "pass":
                remark = ""
                if check.value is not None:
                    odd, remark = odd_ones(replicates, values, metric)
                message = f"the set of {len(replicates)} replicates: {check.message}{remark and '; ' + remark}"
                check = replace(check, message=message, odd_runs=tuple(each.run_id for each in odd))
            yield check


def odd_ones(
    replicates: Sequence[Injection], given: Sequence[float | None], metric: str
) -> tuple[list[Injection], str]:
    """One or two that stand apart from the rest, if any do, and the words for it."""
    values = [value or 0.0 for value in given]
    middle = statistics.median(values)
    order = sorted(range(len(values)), key=lambda place: -abs(values[place] - middle))
    less, more = ("low", "high") if metric == "area_rsd_percent" else ("early", "late")
    for count in (each for each in (1, 2) if len(values) > 2 * each):
        mean, rsd = mean_and_rsd([values[place] for place in order[count:]])
        if mean is None or rsd is None:
            continue
        off = {place: 100 * (values[place] / mean - 1) for place in sorted(order[:count])}
        if min(map(abs, off.values())) > _STANDS_OUT * rsd:
            named = " and ".join(
                f"{replicates[place].label} (replicate {place + 1}, {abs(by):.1f} % {more if by > 0 else less})"
                for place, by in off.items()
            )
            lead = "the odd one is" if count == 1 else "the odd ones are"
            return [replicates[place] for place in off], f"{lead} {named}, and the others have an RSD of {rsd:.2f} %"
    steps = {later > earlier for earlier, later in pairwise(values)}
    if len(steps) == 1 and len(values) >= _LEAST_FOR_A_TREND:
        return [], f"the values {'rise' if True in steps else 'fall'} from each injection to the next"
    return [], "no single injection stands out"
