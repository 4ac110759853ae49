"""Shimadzu's native data files, `.lcd`."""

from dataclasses import replace

from lcvitals.formats.parsing.compound import Compound, has_entry, is_compound, open_compound
from lcvitals.formats.parsing.headings import unit_notes
from lcvitals.formats.source import Format, Source
from lcvitals.formats.vendors.shimadzu.channels import DETECTORS, peak_scale, read_trace, slots
from lcvitals.formats.vendors.shimadzu.diode_array import (
    MICRO_TO_MILLI,
    UnconfirmedSpectraError,
    extracted_channels,
    read_diode_array,
)
from lcvitals.formats.vendors.shimadzu.export import oven_temperature
from lcvitals.formats.vendors.shimadzu.labsolutions import LabSolutions
from lcvitals.formats.vendors.shimadzu.layout import Layout
from lcvitals.formats.vendors.shimadzu.lcsolution import LcSolution
from lcvitals.model import IncompleteFileError, ReadError, Run

_EXPORT = "in Postrun choose File > Export Data > Export Data as ASCII"


def _recognises(source: Source) -> bool:
    # By its name too: a cut file may have lost its directory.
    named = is_compound(source) and source.path.suffix.lower() == ".lcd"
    return named or any(has_entry(source, layout.raw_storage) for layout in (LabSolutions, LcSolution))


def _layout(file: Compound) -> Layout:
    """An old file that LabSolutions has opened may have both storages, so the one with data decides."""
    has_data = [layout for layout in (LabSolutions, LcSolution) if file.names(layout.raw_storage)]
    if has_data:
        return has_data[0](file)
    return LabSolutions(file) if file.read("File Property").startswith(b"<?xml", 4) else LcSolution(file)


def _read(source: Source) -> Run:
    try:
        file = open_compound(source.data)
    except IncompleteFileError as error:
        raise IncompleteFileError(f"{error}; if LabSolutions opens it, {_EXPORT}") from None
    layout = _layout(file)
    traces, peaks, notes = [], [], []
    for slot in slots(file, layout.raw_storage):
        label = layout.label(slot)
        traces.append(read_trace(file, layout.raw_storage, slot, label, source.settings))
        peaks += layout.peaks(label, peak_scale(slot)) if slot.series == DETECTORS else []
    try:
        spectra = read_diode_array(file)
    except UnconfirmedSpectraError as error:
        if not any(trace.kind == "detector" for trace in traces):
            raise ReadError(f"{error}; {_EXPORT}") from None
        spectra, notes = None, [f"The spectra were left out: {error}."]
    for label, trace in extracted_channels(file, spectra) if spectra else ():
        traces.append(trace)
        peaks += layout.peaks(label, MICRO_TO_MILLI)
    if not traces and not spectra:
        raise IncompleteFileError("it holds no LC signal: the run has not ended, or it recorded mass spectra only")
    return replace(
        layout.describe(),
        traces=tuple(traces),
        spectra=spectra,
        temperature_c=oven_temperature(traces),
        vendor_peaks=tuple(peaks),
        notes=(*notes, *unit_notes(tuple(traces))),
    )


FORMAT = Format("LabSolutions data file", _recognises, _read)
