"""Our peaks beside the data system's."""

from typing import Any, NamedTuple

from lcvitals.model import Peak, Result, Run, VendorPeak
from lcvitals.model.result import record_to_dict


class Pair(NamedTuple):
    vendor: VendorPeak
    ours: Peak | None

    def to_dict(self) -> dict[str, Any]:
        return record_to_dict(self.vendor) | {"our_retention_min": self.ours and self.ours.retention_min}


def compare_with_vendor(run: Run, result: Result) -> list[Pair]:
    """Each of the vendor's peaks on this channel, with ours if the two are each other's nearest."""
    theirs = [peak for peak in run.vendor_peaks if peak.channel.casefold() == (result.channel or "").casefold()]
    pairs = []
    for vendor in theirs:
        ours = min(result.peaks, key=lambda peak: abs(peak.retention_min - vendor.retention_min), default=None)
        if ours is not None:
            reach = (ours.width_half_min or (ours.end_min - ours.start_min) / 2) / 2
            distances = [abs(other.retention_min - ours.retention_min) for other in theirs]
            if abs(vendor.retention_min - ours.retention_min) > min(reach, *distances):
                ours = None
        pairs.append(Pair(vendor, ours))
    return pairs
