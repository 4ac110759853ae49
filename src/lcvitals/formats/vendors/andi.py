"""AIA/ANDI chromatography files (classic netCDF), from any vendor."""

import io
import re
from typing import Any

import numpy as np

from lcvitals.formats.parsing.dates import When, read_date
from lcvitals.formats.parsing.facts import sample_type_of, volume_ul
from lcvitals.formats.parsing.headings import described_trace, file_stem, unit_notes
from lcvitals.formats.source import Format, Source, check_points
from lcvitals.formats.vendors.agilent.conditions import sequence_in
from lcvitals.model import Array, IncompleteFileError, ReadError, Run, Trace, VendorPeak, units
from lcvitals.model.text import decode

_NOT_GIVEN = -9999
_NETCDF_FILL = 9e36


class _WholeReads(io.BytesIO):
    """scipy takes a short read for a shorter array. Here it means a short file."""

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        if size is not None and len(data) < size:
            raise IncompleteFileError("the file is incomplete: it ends before the data that it declares")
        return data


def _read(source: Source) -> Run:
    from scipy.io import netcdf_file

    with netcdf_file(_WholeReads(source.data), mmap=False) as file:
        if "ordinate_values" not in file.variables:
            if "mass_values" in file.variables or "total_intensity" in file.variables:
                raise ReadError("this is mass-spectrometry data (ANDI-MS); export the UV channel as AIA instead")
            raise ReadError("this netCDF file holds no chromatogram; export it as AIA with the raw data included")
        minutes, notes = _time_unit(file, source)
        unit = _text(file, "detector_unit")
        # In this standard, "A.U." stands for absorbance units.
        unit = re.sub(r"(?i)^(m?)a\.?u\.?$", r"\1AU", unit)
        values = _numbers(file, "ordinate_values")
        check_points(values.size)
        name = _text(file, "detector_name") or "signal"
        trace = described_trace(name, _times(file, values.size) * minutes, values, unit, source.settings)
        acquired = _acquired(file, source.settings.date_order)
        if re.search(r"(?i)\bgas\b", _text(file, "separation_experiment_type")):
            notes += ("The file says that it holds gas chromatography.",)
        return Run(
            traces=(trace,),
            sample=_text(file, "sample_name") or None,
            acquired=acquired.time,
            method_name=file_stem(_text(file, "detection_method_name")),
            vendor_peaks=_vendor_peaks(file, trace, minutes),
            notes=notes + acquired.notes + unit_notes((trace,)),
            sequence=sequence_in(_text(file, "source_file_reference")),
            sample_type=sample_type_of(_text(file, "sample_type")),
            injection_volume_ul=volume_ul(_text(file, "sample_injection_volume")),
        )


def _acquired(file: Any, date_order: str | None) -> When:
    """ChemStation stamps the PC's own time as +0000, and gives it again without a zone."""
    stamp = read_date(_text(file, "injection_date_time_stamp"), date_order)
    if not hasattr(file, "HP_injection_time"):
        return stamp
    local = read_date(_text(file, "HP_injection_time"), date_order)
    if stamp.time and (local.notes or not local.time):
        return When(stamp.time if stamp.time.utcoffset() else stamp.time.replace(tzinfo=None))
    return local


def _text(file: Any, attribute: str) -> str:
    value = getattr(file, attribute, b"")
    if isinstance(value, np.number):
        return str(value)
    return decode(value.split(b"\0")[0]).strip() if isinstance(value, bytes) else ""


def _numbers(file: Any, variable: str) -> Array:
    if variable not in file.variables:
        return np.empty(0)
    values = np.array(file.variables[variable].data, dtype=np.float64).ravel()
    return np.where(np.abs(values) < _NETCDF_FILL, values, np.nan)


def _time_unit(file: Any, source: Source) -> tuple[float, tuple[str, ...]]:
    words = [*re.findall(r"[A-Za-z]+", _text(file, "retention_unit")), source.settings.time_unit or ""]
    if minutes := next(filter(None, map(units.minutes_per, words)), None):
        return minutes, ()
    return 1 / 60, ("The file gives no time unit, so the standard's seconds were assumed.",)


def _times(file: Any, count: int) -> Array:
    listed = _numbers(file, "raw_data_retention")
    if listed.size == count and listed[-1] > listed[0]:
        return listed
    step, delay = _numbers(file, "actual_sampling_interval"), _numbers(file, "actual_delay_time")
    if not (step.size and step[0] > 0):
        raise ReadError("the file gives no sampling interval, so it has no time axis")
    start = float(delay[0]) if delay.size and np.isfinite(delay[0]) and delay[0] != _NOT_GIVEN else 0.0
    return start + np.arange(count) * float(step[0])


def _vendor_peaks(file: Any, trace: Trace, minutes: float) -> tuple[VendorPeak, ...]:
    times = _numbers(file, "peak_retention_time") * minutes

    def column(variable: str) -> Array:
        values = _numbers(file, variable)
        return np.where(values > 0, values, np.nan) if values.size == times.size else times * np.nan

    heights, areas, plates = column("peak_height"), column("peak_area"), column("peak_efficiency")
    scale = _height_scale(trace, times, heights)
    # Some vendors' areas are in counts of their own. Area ÷ height is about a width, if the units agree.
    widths_s = (areas / heights)[np.isfinite(areas / heights)]
    longest_s = float(trace.time_min[-1] - trace.time_min[0]) * 60
    if not (widths_s.size and longest_s / trace.time_min.size < np.median(widths_s) < longest_s / 20):
        areas = areas * np.nan
    raw_names = file.variables["peak_name"].data if "peak_name" in file.variables else []
    names = [decode(row.tobytes().split(b"\0")[0]).strip() for row in raw_names]

    def known(value: float) -> float | None:
        return float(value) if np.isfinite(value) else None

    return tuple(
        VendorPeak(
            channel=trace.name,
            retention_min=float(time),
            name=names[index] or None if index < len(names) else None,
            height=known(heights[index] * scale),
            area=known(areas[index] * scale),
            plates=known(plates[index]),
        )
        for index, time in enumerate(times)
        if time > 0
    )


def _height_scale(trace: Trace, times: Array, heights: Array) -> float:
    """The table states no unit: its tallest peak tells by which power of 1000 it differs from the trace."""
    if not np.isfinite(heights + times).any():
        return np.nan
    tallest = int(np.nanargmax(heights + 0 * times))
    seen = np.interp(times[tallest], trace.time_min, trace.values) - np.percentile(trace.values, 10)
    if seen <= 0:
        return np.nan
    scale = 1000.0 ** round(float(np.log10(seen / heights[tallest])) / 3)
    return scale if 0.5 < seen / (heights[tallest] * scale) < 2 else np.nan


FORMAT = Format("AIA/ANDI netCDF", lambda source: source.head[:4] in (b"CDF\x01", b"CDF\x02"), _read)
