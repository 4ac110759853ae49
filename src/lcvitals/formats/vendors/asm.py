"""Allotrope Simple Model JSON. The nesting differs between schema years, so keys are searched for."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from lcvitals.formats.joining import join_signals
from lcvitals.formats.parsing.dates import read_date
from lcvitals.formats.parsing.facts import sample_type_of, volume_ul
from lcvitals.formats.parsing.headings import described_trace
from lcvitals.formats.source import Format, Source, check_points
from lcvitals.model import Array, IncompleteFileError, ReadError, Run, Trace, VendorPeak, units

_CUBES = ("chromatogram data cube", "system pressure data cube")
_INJECTION_VOLUMES = ("autosampler injection volume setting (chromatography)", "injection volume setting")
# No absorbance detector reads above a few AU.
_HIGHEST_MAU = 10_000


def _recognises(source: Source) -> bool:
    text = source.head_text
    return text.startswith("{") and ("$asm.manifest" in text or "chromatography aggregate document" in text)


def _read(source: Source) -> list[Run]:
    try:
        document = json.loads(source.text)
    except json.JSONDecodeError as error:
        raise IncompleteFileError(
            f"the file is incomplete or damaged: its JSON breaks off at line {error.lineno}"
        ) from error
    runs = []
    for number, (cube, scopes) in enumerate(_cubes(document, ()), start=1):
        time_min, values, unit = _read_cube(cube)
        wavelength = _quantity(_nearest(scopes[:1], "detector wavelength setting"))
        description = f"{cube.get('label', '')} {f'{wavelength[0]:g} nm' if wavelength else ''}"
        trace = described_trace(f"cube{number}", time_min, values, unit, source.settings, description)
        acquired = read_date(_nearest(scopes, "injection time") or _nearest(scopes, "measurement time"))
        sample = _nearest(scopes, "sample document") or {}
        volume = next(filter(None, (_quantity(_nearest(scopes, key)) for key in _INJECTION_VOLUMES)), None)
        sequence = _nearest(scopes, "SampleSetName") or sample.get("batch identifier")
        notes = acquired.notes
        if trace.unit == "mAU" and (trace.values.max() > _HIGHEST_MAU or not (values % 1).any()):
            notes += ("The signal is too large or too coarse for mAU: heights and areas are probably in raw counts.",)
        runs.append(
            Run(
                traces=(trace,),
                sample=str(sample.get("sample identifier") or sample.get("written name") or "").strip() or None,
                acquired=acquired.time,
                method_name=_nearest(scopes[:1], "device acquisition method"),
                vendor_peaks=tuple(_vendor_peaks(scopes[0], trace)) if trace.kind == "detector" else (),
                source=str(source.path),
                notes=notes,
                sequence=str(sequence) if sequence else None,
                sample_type=sample_type_of(str(sample.get("sample role type"))),
                injection_volume_ul=volume_ul(*map(str, volume)) if volume else None,
            )
        )
    return join_signals(runs)


def _cubes(node: Any, scopes: tuple[dict[str, Any], ...]) -> Iterator[tuple[dict[str, Any], tuple[Any, ...]]]:
    """Each data cube, with the objects that enclose it, the innermost first."""
    if isinstance(node, list):
        for item in node:
            yield from _cubes(item, scopes)
    elif isinstance(node, dict):
        for key, value in node.items():
            if key in _CUBES:
                yield value, (node, *scopes)
            elif key != "data":
                yield from _cubes(value, (node, *scopes))


def _nearest(scopes: tuple[Any, ...], key: str) -> Any:
    """The value of `key` in the innermost scope that has one, without straying into other measurements."""

    def search(node: Any) -> Any:
        if isinstance(node, dict):
            if key in node:
                return node[key]
            node = [v for name, v in node.items() if name != "data" and not name.startswith("measurement")]
        if isinstance(node, list):
            return next((found for item in node if (found := search(item)) is not None), None)
        return None

    within_injection = [s for s in scopes if not any(k.endswith("chromatography document") for k in s)][:3]
    return search(within_injection)


def _quantity(node: Any) -> tuple[float, str] | None:
    if isinstance(node, dict) and isinstance(node.get("value"), int | float):
        return float(node["value"]), str(node.get("unit", ""))
    return None


def _read_cube(cube: dict[str, Any]) -> tuple[Array, Array, str]:
    structure, data = cube["cube-structure"], cube["data"]
    time_unit = structure["dimensions"][0].get("unit", "")
    minutes = units.minutes_per(time_unit)
    if minutes is None:
        raise ReadError(f"its chromatogram runs against '{time_unit}', not against time")
    values = np.array(data["measures"][0], dtype=np.float64)
    check_points(values.size)
    axis = data["dimensions"][0]
    if isinstance(axis, dict):  # a linear function in place of a list
        axis = axis.get("start", 1) + np.arange(values.size) * axis.get("incr", 1)
    return np.array(axis, dtype=np.float64) * minutes, values, structure["measures"][0].get("unit", "")


def _vendor_peaks(measurement: dict[str, Any], trace: Trace) -> Iterator[VendorPeak]:
    def in_trace_unit(node: Any, suffix: str = "") -> float | None:
        quantity = _quantity(node)
        if quantity is None or not quantity[1].endswith(suffix):
            return None
        unit, factor = units.signal_unit(quantity[1].removesuffix(suffix))
        return quantity[0] * factor if unit == trace.unit else None

    for peak in (_nearest((measurement,), "peak list") or {}).get("peak", []):
        time = _quantity(peak.get("retention time"))
        if time and (minutes := units.minutes_per(time[1])):
            plates = _quantity(peak.get("number of theoretical plates by peak width at half height"))
            yield VendorPeak(
                channel=trace.name,
                retention_min=time[0] * minutes,
                name=peak.get("written name"),
                height=in_trace_unit(peak.get("peak height")),
                area=in_trace_unit(peak.get("peak area"), ".s"),
                plates=plates[0] if plates else None,
            )


FORMAT = Format("Allotrope ASM", _recognises, _read)
