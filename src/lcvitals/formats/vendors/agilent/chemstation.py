"""ChemStation `.D` folders, and the `.ch` and `.uv` files in them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from lcvitals.formats.parsing.dates import read_date
from lcvitals.formats.parsing.facts import elution_of, positive
from lcvitals.formats.parsing.headings import file_stem
from lcvitals.formats.parsing.numbers import header_number
from lcvitals.formats.source import Format, Source, read_bytes
from lcvitals.formats.vendors.agilent import acaml
from lcvitals.formats.vendors.agilent.conditions import level_at_start, sequence_in, with_readings
from lcvitals.formats.vendors.agilent.diagnostics import read_curve, reading, solvent_curves
from lcvitals.formats.vendors.agilent.method_text import with_method
from lcvitals.formats.vendors.agilent.signals import (
    CHANNEL_VERSIONS,
    SPECTRA_VERSIONS,
    UnevenStepsError,
    read_signal,
    version_of,
)
from lcvitals.model import Run, Spectra, Trace
from lcvitals.model.text import decode

_MODULE_NAME = re.compile(r"(?i)(dad|mwd|vwd|fld|rid|elsd?|cad|ecd|adc|uib|pmp|thm|fid|tcd)\d[a-z]?")
_PRESSURE_UNREADABLE = "The pressure in LCDIAG.REG could not be decoded: it is absent, cut short or of another layout."


def _signal_paths(source: Source) -> list[Path]:
    return [path for name, path in source.files.items() if name.endswith((".ch", ".uv"))]


def _is_run_folder(source: Source) -> bool:
    if not _signal_paths(source):
        return False
    # Loose signal files from many runs may share an ordinary folder.
    named_by_module = all(_MODULE_NAME.fullmatch(path.stem) for path in _signal_paths(source))
    return source.path.resolve().suffix.lower() == ".d" or named_by_module


def _channel_name(path: Path, signals: int) -> str:
    if path.suffix.lower() == ".uv":
        return path.name
    # A file renamed after its sample must not give each run's channel another name.
    return path.stem.upper() if signals > 1 or _MODULE_NAME.fullmatch(path.stem) else "signal"


def _read_signals(paths: Sequence[Path], source: Source) -> Run:
    signals, notes = [], []
    for path in paths:
        try:
            signals.append(read_signal(path, _channel_name(path, len(paths)), source.settings))
        except UnevenStepsError as error:
            if not any(each.suffix.lower() == ".ch" for each in paths):
                raise
            notes.append(f"{error}.")
    header = {key: value for signal in reversed(signals) for key, value in signal.header.items() if value}
    acquired = read_date(header.get("date"), source.settings.date_order)
    return Run(
        traces=tuple(signal.content for signal in signals if isinstance(signal.content, Trace)),
        spectra=next((signal.content for signal in signals if isinstance(signal.content, Spectra)), None),
        sample=header.get("notebook"),
        acquired=acquired.time,
        method_name=file_stem(header.get("method")),
        notes=(*notes, *acquired.notes),
    )


def _read_folder(source: Source) -> Run:
    run = _read_signals(_signal_paths(source), source)
    sample_file = decode(read_bytes(source.files["sample.xml"])) if "sample.xml" in source.files else ""
    analysed_in = re.search(r"<DAMethodPath>(.*?)<", sample_file)
    run = replace(run, sequence=sequence_in(analysed_in and analysed_in[1], source.path.resolve().parent.name))
    if path := source.files.get("acq.txt"):
        run = with_method(run, decode(read_bytes(path)))
    if path := source.files.get("sequence.acam_") or source.files.get("sample.acaml"):
        run = acaml.with_own_results(run, read_bytes(path))
    if path := source.files.get("lcdiag.reg"):
        run = _with_diagnostics(run, read_bytes(path))
    if run.start_pressure_bar is None and (path := source.files.get("run.log")):
        run = _with_logged_pressure(run, path)
    return run


def _with_diagnostics(run: Run, data: bytes) -> Run:
    if flow := read_curve(data, "mL/min"):
        run = replace(run, flow_ml_min=level_at_start(flow[1]) or run.flow_ml_min)
    # A method may store one solvent's curve alone, so a flat one does not overrule its timetable.
    recorded = elution_of(solvent_curves(data))
    run = replace(run, elution=recorded if recorded == "gradient" else run.elution or recorded)
    run = with_readings(run, partial(reading, data))
    for unit in ("bar", "psi", "MPa"):
        if pressure := read_curve(data, unit):
            return replace(run, traces=(*run.traces, Trace.converted("LCDIAG pressure", *pressure, unit)))
    return replace(run, notes=(*run.notes, _PRESSURE_UNREADABLE))


def _with_logged_pressure(run: Run, path: Path) -> Run:
    try:
        logged = re.search(r"Pressure = +([\d.,]+) bar", decode(read_bytes(path)))
    except OSError:  # ChemStation may keep the log locked, and the run stands without it
        return run
    return replace(run, start_pressure_bar=positive(header_number(logged and logged[1])))


FOLDER = Format("ChemStation folder", _is_run_folder, _read_folder)
SIGNAL_FILE = Format(
    "ChemStation signal",
    lambda source: version_of(source.head) in CHANNEL_VERSIONS | SPECTRA_VERSIONS,
    lambda source: _read_signals([source.path], source),
)
