"""Waters MassLynx `.raw` folders: the analog channels and the diode array, but not the mass spectra."""

import re
from pathlib import Path

import numpy as np

from lcvitals.formats.parsing.dates import read_date
from lcvitals.formats.parsing.facts import positive
from lcvitals.formats.parsing.headings import described_trace, file_stem, unit_notes
from lcvitals.formats.parsing.numbers import header_number
from lcvitals.formats.source import Format, Source, check_points, check_size, read_bytes
from lcvitals.model import IncompleteFileError, ReadError, Run, Spectra, Trace
from lcvitals.model.text import decode

_ANALOG_HEADER, _ANALOG_RECORD = 128, 8
_CHANNEL_LIST_HEADER, _CHANNEL_RECORD = 128, 85
_FUNCTION_RECORD, _FUNCTION_TYPE_BITS, _DIODE_ARRAY = 416, 0x1F, 12
_INDEX_RECORD = 22


def _recognises(source: Source) -> bool:
    return "_header.txt" in source.files or "_chroms.inf" in source.files


def _read(source: Source) -> Run:
    traces, spectra = tuple(_analog_traces(source)), _diode_array(source)
    if not traces and not spectra:
        raise ReadError("this MassLynx folder holds only mass spectra; record the UV signal or an analog channel")
    header = decode(read_bytes(source.files["_header.txt"])) if "_header.txt" in source.files else ""
    fields = {key: value.strip() for key, value in re.findall(r"(?m)^\$\$ ([^:\n]+):(.*)$", header)}
    acquired = read_date(f"{fields.get('Acquired Date', '')} {fields.get('Acquired Time', '')}")
    return Run(
        traces=traces,
        spectra=spectra,
        sample=fields.get("Sample Description") or fields.get("SampleID") or fields.get("Acquired Name") or None,
        acquired=acquired.time,
        method_name=file_stem(fields.get("Inlet Method")),
        notes=acquired.notes + unit_notes(traces),
        sequence=fields.get("Job Code") or None,
    )


def _analog_traces(source: Source) -> list[Trace]:
    if "_chroms.inf" not in source.files:
        return []
    # rainbow reads this list in the PC's code page, and so fails on "°C" wherever that is UTF-8.
    channels = read_bytes(source.files["_chroms.inf"])[_CHANNEL_LIST_HEADER:]
    if len(channels) % _CHANNEL_RECORD:
        raise IncompleteFileError("the run is incomplete: its list of analog channels is cut short")
    traces = []
    for number, start in enumerate(range(0, len(channels), _CHANNEL_RECORD), start=1):
        path = source.files.get(f"_chro{number:03}.dat")
        if path is None:
            continue
        points = np.frombuffer(_whole_records(path, _ANALOG_HEADER, _ANALOG_RECORD), "<f4").reshape(-1, 2)
        label, _, details = channels[start + 4 : start + _CHANNEL_RECORD].decode("cp1252", "replace").partition("$CC$")
        name = re.sub(r"[\x00-\x1f]|\(\d+\)", "", label).strip() or f"analog {number}"
        stated = details.split("\0")[0].split(",")
        scale, unit = positive(header_number("".join(stated[1:2]))) or 1.0, "".join(stated[5:6]).strip()
        if len(points) > 1:
            values = points[:, 1].astype(np.float64) / scale
            traces.append(described_trace(name, points[:, 0], values, unit, source.settings))
    return traces


def _whole_records(path: Path, header: int, record: int) -> bytes:
    data = read_bytes(path)
    check_points(len(data) // record)
    if len(data) < header or (len(data) - header) % record:
        raise IncompleteFileError(f"the run is incomplete: {path.name} ends inside a record")
    return data[header:]


def _diode_array(source: Source) -> Spectra | None:
    functions = read_bytes(source.files["_functns.inf"]) if "_functns.inf" in source.files else b""
    for number, first_byte in enumerate(functions[::_FUNCTION_RECORD], start=1):
        data, index = (source.files.get(f"_func{number:03}.{ending}") for ending in ("dat", "idx"))
        if first_byte & _FUNCTION_TYPE_BITS != _DIODE_ARRAY or data is None or index is None:
            continue
        check_size(data.stat().st_size)
        counts = np.frombuffer(_whole_records(index, 0, _INDEX_RECORD), "<u2").reshape(-1, _INDEX_RECORD // 2)[:, 2]
        if data.stat().st_size not in [int(counts.sum()) * size for size in (2, 4, 6, 8)]:
            raise IncompleteFileError(f"the run is incomplete: {data.name} does not match its index")
        from rainbow.waters import masslynx

        function = masslynx.parse_function(str(data), func_type=_DIODE_ARRAY)
        # The file names no unit, so none is claimed.
        return Spectra(
            name="PDA",
            time_min=function.xlabels,
            wavelength_nm=function.ylabels,
            values=function.data,
            unit="",
        )
    return None


FORMAT = Format("MassLynx", _recognises, _read)
