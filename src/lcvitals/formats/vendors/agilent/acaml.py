"""The vendor's peak table, from ACAML result files."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from lcvitals.formats.parsing.archive import parse_xml
from lcvitals.formats.parsing.numbers import header_number
from lcvitals.model import ReadError, VendorPeak

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


def vendor_peaks(results: bytes, signal_lists: Iterable[bytes] = ()) -> tuple[tuple[VendorPeak, ...], tuple[str, ...]]:
    """The peaks and any note. The signals that they refer to are named in `results` or in `signal_lists`."""
    try:
        root = parse_xml(results)
        names = {
            signal.get("id"): signal.findtext("{*}Name")
            for document in (root, *map(parse_xml, signal_lists))
            for signal in document.iterfind(".//{*}Signal")
        }
    except ReadError as error:
        return (), (f"The vendor's peak table was not read: {error}.",)
    return tuple(_peaks(root, names)), ()


def _peaks(root: "Element", names: dict[str | None, str | None]) -> Iterator[VendorPeak]:
    for result in root.iterfind(".//{*}SignalResult"):
        reference = result.find("{*}Signal_ID")
        channel = None if reference is None else names.get(reference.get("id"))
        for peak in result.iterfind("{*}Peak"):
            if channel and (time := _figure(peak, "RetentionTime")):
                yield VendorPeak(
                    channel=channel,
                    retention_min=time,
                    height=_figure(peak, "Height"),
                    area=_figure(peak, "Area"),
                    plates=_figure(peak, "TheoreticalPlates_EP"),
                    tailing=_figure(peak, "TailingFactor"),
                    resolution=_figure(peak, "Resolution_EP"),
                )


def _figure(peak: "Element", tag: str) -> float | None:
    element = peak.find(f"{{*}}{tag}")
    value = None if element is None else header_number(element.get("val"))
    return value if value and value > 0 else None
