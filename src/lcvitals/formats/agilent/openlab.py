"""OpenLab CDS `.dx`: a zip of ChemStation-style signals, described by `injection.acmd`."""

import struct
import tempfile
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from lcvitals.formats.agilent import acaml
from lcvitals.formats.agilent.signals import CHANNEL_VERSIONS, read_signal
from lcvitals.formats.archive import member_names, open_zip, parse_xml
from lcvitals.formats.dates import read_date
from lcvitals.formats.headings import described_trace, file_stem
from lcvitals.formats.numbers import header_count
from lcvitals.formats.rows import check_count
from lcvitals.formats.source import Format, Source, check_points, read_bytes
from lcvitals.model import IncompleteFileError, Run, Spectra, Trace

_MANIFEST = "injection.acmd"
_SCALE_AT = 0x127C


def _read(source: Source) -> Run:
    traces: dict[str, Trace] = {}
    spectra = None
    with open_zip(source) as archive, tempfile.TemporaryDirectory() as scratch:
        manifest = parse_xml(archive.read(_MANIFEST))
        members = {PurePosixPath(name).stem.lower(): name for name in archive.namelist()}
        for number, signal in enumerate(manifest.iterfind(".//{*}Signal")):
            member = members.get((signal.findtext("{*}TraceId") or "").lower(), "")
            ending = PurePosixPath(member).suffix.lower()
            if ending not in (".it", ".ch", ".uv"):
                continue
            description = signal.findtext("{*}Description") or ""
            name = signal.findtext("{*}ChannelName") or description.split(",")[0] or f"signal {number + 1}"
            if ending == ".it":
                unit = signal.findtext("{*}Units") or ""
                content: Trace | Spectra | None = _instrument_trace(
                    archive.read(member), name, description, unit, source
                )
            else:
                unpacked = Path(scratch, f"signal{number}{ending}")
                unpacked.write_bytes(archive.read(member))
                content = read_signal(unpacked, name, source.settings).content
            if isinstance(content, Spectra):
                spectra = spectra or content
            elif content is not None:
                if ending == ".ch":
                    declared = header_count(signal.findtext("{*}NumberOfValues"))
                    check_count(content.values.size, max(declared or 0, content.values.size), name)
                traces[f"{name} {description}"] = content
    acquired = read_date(manifest.findtext(".//{*}RunDateTime"))
    run = Run(
        traces=tuple(traces[key] for key in sorted(traces)),
        spectra=spectra,
        sample=manifest.findtext(".//{*}SampleName") or None,
        acquired=acquired.time,
        method_name=file_stem(manifest.findtext(".//{*}AcquisitionMethod")),
        flow_ml_min=_level_at_start(traces, "PMP", "Flow"),
        temperature_c=_oven_temperature(traces),
        notes=acquired.notes,
    )
    return _with_vendor_peaks(run, source.path)


def _instrument_trace(data: bytes, name: str, description: str, unit: str, source: Source) -> Trace | None:
    """Pairs of milliseconds and value. rainbow would take both for values of one signal."""
    start = CHANNEL_VERSIONS["179"]
    if len(data) < start or (len(data) - start) % 16:
        raise IncompleteFileError(f"the run is incomplete: {name} is cut short")
    pairs = np.frombuffer(data, "<f8", offset=start).reshape(-1, 2)
    check_points(len(pairs))
    if len(pairs) < 2:
        return None
    (scale,) = struct.unpack_from(">d", data, _SCALE_AT)
    trace = described_trace(name, pairs[:, 0] / 60_000, pairs[:, 1] * scale, unit, source.settings, description)
    return trace if trace.kind == "pressure" else replace(trace, kind="other", is_uv=False)


def _level_at_start(traces: dict[str, Trace], module: str, quantity: str) -> float | None:
    for key, trace in traces.items():
        if key.startswith(module) and key.endswith(f",{quantity}"):
            return float(np.median(trace.values[: max(trace.values.size // 10, 1)])) or None
    return None


def _oven_temperature(traces: dict[str, Trace]) -> float | None:
    """Only where the oven's two halves agree: the file does not say which one holds the column."""
    left, right = (_level_at_start(traces, "THM", f"{side} Temperature") for side in ("Left", "Right"))
    return left if left and right and abs(left - right) < 1 else None


def _with_vendor_peaks(run: Run, path: Path) -> Run:
    results = Source(path.with_suffix(".rx"))
    if not results.path.is_file():
        return run
    try:
        with open_zip(results) as archive:
            xml = archive.read("Base/InjectionACAML")
    except Exception:  # the run stands without the vendor's table
        return replace(run, notes=(*run.notes, f"The vendor's peak table in {results.path.name} is unreadable."))
    signal_lists = [read_bytes(each) for each in path.parent.glob("*.acaml") if not each.name.startswith(".")]
    peaks, notes = acaml.vendor_peaks(xml, signal_lists)
    return replace(run, vendor_peaks=peaks, notes=run.notes + notes)


FORMAT = Format("OpenLab CDS", lambda source: _MANIFEST in member_names(source), _read)
