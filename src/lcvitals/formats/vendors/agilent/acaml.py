"""ACAML result files: the vendor's peak table, and the record of an injection."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import TYPE_CHECKING

from lcvitals.formats.parsing.archive import parse_xml
from lcvitals.formats.parsing.facts import sample_type_of
from lcvitals.formats.parsing.numbers import header_number
from lcvitals.formats.vendors.agilent.conditions import with_readings
from lcvitals.model import ReadError, Run, VendorPeak, units

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

# "RunStart_UVLamp_BurnTime", and "DAD1UVBurnTime" with its module's name.
_READING_PREFIX = re.compile(r"^(RunStart_|[A-Z]{3}\d)")


def with_own_results(run: Run, results: bytes) -> Run:
    """From the file in a ChemStation folder, which is about that run alone."""
    try:
        root = parse_xml(results)
    except ReadError as error:
        return _unread(run, error)
    is_sequence = root.findtext(".//{*}SampleContextParams/{*}IdentParam//{*}ContentType", "Sequence") == "Sequence"
    sequence = root.findtext(".//{*}SampleContextParams/{*}IdentParam/{*}Name") if is_sequence else None
    run = replace(
        run,
        vendor_peaks=tuple(_peaks(root, _signal_names([root]))),
        sequence=sequence or run.sequence,
        sample_type=sample_type_of(root.findtext(".//{*}SampleParams/{*}DAParam/{*}Type")),
    )
    return _with_record(run, root)


def with_set_results(run: Run, file_name: str, results: bytes | None, set_files: Iterable[bytes]) -> Run:
    """From an OpenLab result set: the peaks in `results`, and the signals' names and the record in `set_files`."""
    try:
        own, roots = [parse_xml(results)] if results else [], list(map(parse_xml, set_files))
    except ReadError as error:
        return _unread(run, error)
    names = _signal_names([*own, *roots])
    run = replace(run, vendor_peaks=tuple(peak for root in own for peak in _peaks(root, names)))
    for injection in (each for root in roots for each in root.iterfind(".//{*}Injections/{*}MeasData")):
        files = (PureWindowsPath(path.text or "").name.casefold() for path in injection.iterfind(".//{*}Path"))
        if file_name.casefold() in files:
            return _with_record(run, injection)
    return run


def _unread(run: Run, error: ReadError) -> Run:
    return replace(run, notes=(*run.notes, f"The vendor's peak table was not read: {error}."))


def _signal_names(roots: Sequence["Element"]) -> dict[str | None, str | None]:
    return {signal.get("id"): signal.findtext("{*}Name") for root in roots for signal in root.iterfind(".//{*}Signal")}


def _with_record(run: Run, scope: "Element") -> Run:
    readings: dict[str, float] = {}
    for item in scope.iterfind(".//{*}DiagnosticData//*[@Name]"):
        value = item.find("{*}Value")
        if value is not None and (number := header_number(value.text)) is not None:
            unit = value.get("unit", "")
            factor = units.bar_per(unit) or units.ml_min_per(unit) or 1.0
            readings.setdefault(_READING_PREFIX.sub("", item.get("Name", "")), number * factor)
    return with_readings(run, readings.get)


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
