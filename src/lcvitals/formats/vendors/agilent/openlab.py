"""OpenLab CDS `.dx`: a zip of ChemStation-style signals, described by `injection.acmd`."""

import struct
import tempfile
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from lcvitals.formats.parsing.archive import member_names, open_zip, parse_xml
from lcvitals.formats.parsing.dates import read_date
from lcvitals.formats.parsing.facts import after_injection, elution_of, volume_ul
from lcvitals.formats.parsing.headings import file_stem, instrument_trace
from lcvitals.formats.parsing.numbers import header_count
from lcvitals.formats.parsing.rows import check_count
from lcvitals.formats.source import Format, Source, check_points, read_bytes
from lcvitals.formats.vendors.agilent import acaml
from lcvitals.formats.vendors.agilent.conditions import level_at_start, oven_temperature, sequence_in
from lcvitals.formats.vendors.agilent.signals import CHANNEL_VERSIONS, UnevenStepsError, read_signal
from lcvitals.model import IncompleteFileError, Run, Spectra, Trace, units

_MANIFEST = "injection.acmd"
_SCALE_AT = 0x127C
_SIGNAL_ENDINGS = (".it", ".ch", ".uv")


def _read(source: Source) -> Run:
    archive = open_zip(source)
    manifest = parse_xml(archive.read(_MANIFEST))
    paths = map(PurePosixPath, archive.namelist())
    members = {path.stem.lower(): path for path in paths if path.suffix.lower() in _SIGNAL_ENDINGS}
    traces: dict[str, Trace] = {}
    spectra, notes = None, []
    for number, signal in enumerate(manifest.iterfind(".//{*}Signal"), start=1):
        member = members.get((signal.findtext("{*}TraceId") or "").lower())
        if member is None:
            continue
        data, ending = archive.read(str(member)), member.suffix.lower()
        description = signal.findtext("{*}Description") or ""
        name = signal.findtext("{*}ChannelName") or description.split(",")[0] or f"signal {number}"
        if ending == ".it":
            if trace := _timed_values(data, name, description, signal.findtext("{*}Units") or "", source):
                traces[f"{name} {description}"] = trace
            continue
        try:
            content = _signal(data, name, source)
        except UnevenStepsError as error:
            notes.append(f"{error}.")
            continue
        if isinstance(content, Spectra):
            spectra = spectra or content
        else:
            declared = header_count(signal.findtext("{*}NumberOfValues"))
            check_count(content.values.size, max(declared or 0, content.values.size), name)
            traces[f"{name} {description}"] = content
    left, right = (_module_trace(traces, "THM", f"{side} Temperature") for side in ("Left", "Right"))
    flow = _module_trace(traces, "PMP", "Flow")
    acquired = read_date(manifest.findtext(".//{*}RunDateTime"))
    run = Run(
        traces=tuple(traces[key] for key in sorted(traces)),
        spectra=spectra,
        sample=manifest.findtext(".//{*}SampleName") or None,
        acquired=acquired.time,
        method_name=file_stem(manifest.findtext(".//{*}AcquisitionMethod")),
        flow_ml_min=level_at_start(flow.values * (units.ml_min_per(flow.unit) or 0)) if flow else None,
        temperature_c=oven_temperature(*(level_at_start(half.values) if half else None for half in (left, right))),
        notes=(*notes, *acquired.notes),
        sequence=sequence_in(manifest.findtext(".//{*}AcquisitionMethod"), source.path.resolve().parent.name),
        sample_type="blank" if manifest.findtext(".//{*}InjectionSource") == "NoInjection" else None,
        injection_volume_ul=volume_ul(
            *(manifest.findtext(f".//{{*}}InjectionVolume{end}", "") for end in ("", "Units"))
        ),
        elution=elution_of(after_injection(t) for key, t in traces.items() if ",Solvent Ratio" in key),
    )
    return _with_results(run, source.path)


def _signal(data: bytes, name: str, source: Source) -> Trace | Spectra:
    # rainbow reads only from a path. A virus scanner may still hold the copy when it is to be removed.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        (copy := Path(scratch, "signal")).write_bytes(data)
        return read_signal(copy, name, source.settings).content


def _timed_values(data: bytes, name: str, description: str, unit: str, source: Source) -> Trace | None:
    """Pairs of milliseconds and value. rainbow would take both for values of one signal."""
    start = CHANNEL_VERSIONS["179"]
    if len(data) < start or (len(data) - start) % 16:
        raise IncompleteFileError(f"the run is incomplete: {name} is cut short")
    pairs = np.frombuffer(data, "<f8", offset=start).reshape(-1, 2)
    check_points(len(pairs))
    if len(pairs) < 2:
        return None
    (scale,) = struct.unpack_from(">d", data, _SCALE_AT)
    return instrument_trace(name, pairs[:, 0] / 60_000, pairs[:, 1] * scale, unit, source.settings, description)


def _module_trace(traces: dict[str, Trace], module: str, quantity: str) -> Trace | None:
    return next((t for key, t in traces.items() if key.startswith(module) and key.endswith(f",{quantity}")), None)


def _with_results(run: Run, path: Path) -> Run:
    beside = {each.name.lower(): each for each in path.parent.iterdir()}
    xml = None
    if results := beside.get(f"{path.stem.lower()}.rx"):
        try:
            xml = open_zip(Source(results)).read("Base/InjectionACAML")
        except OSError:
            raise
        except Exception:  # the run stands without the vendor's table
            run = replace(run, notes=(*run.notes, f"The vendor's peak table in {results.name} is unreadable."))
    set_files = [read_bytes(each) for name, each in beside.items() if name.endswith(".acaml") and name[0] != "."]
    return acaml.with_set_results(run, path.name, xml, set_files)


FORMAT = Format("OpenLab CDS", lambda source: _MANIFEST in member_names(source), _read)
