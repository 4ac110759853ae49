"""Shimadzu LabSolutions and LCsolution ASCII exports."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lcvitals.config import FileSettings
from lcvitals.formats.parsing.dates import read_date
from lcvitals.formats.parsing.facts import sample_type_of, volume_ul
from lcvitals.formats.parsing.headings import file_stem, instrument_trace, unit_notes
from lcvitals.formats.parsing.lines import lines_of
from lcvitals.formats.parsing.numbers import header_count, header_number
from lcvitals.formats.parsing.rows import check_count, read_rows, short_means_incomplete, split_cells
from lcvitals.formats.source import Format, Source
from lcvitals.model import Array, IncompleteFileError, ReadError, Run, Spectra, Trace, VendorPeak
from lcvitals.model.run import SampleType

# A line of a description can start with a bracket too, so only the usual titles may have text after them.
_TITLE = re.compile(r'\n"?\[([^\]\n]+)\](?:"?[\t,; ]*|(?:(?<=\[Header\])|(?<= Information\])|(?<=\)\]))[^\n]*)(?=\n|$)')
_TRACE_TITLE = re.compile(r"(LC Chromatogram|PDA Multi Chromatogram|LC Status Trace) ?\((.+)\)")
_ROWS_HEADING = re.compile(r'^"?R\.Time \(min\).*\n', re.MULTILINE)
_KEY = re.compile(r'(?:Application Name|Operator Name|# of Peaks|Interval\(msec\)|Intensity Multiplier)"? *([\t,;])')
_PEAK_FIGURES = ("R.Time", "Height", "Area", "Plate #", "Tailing", "Resolution")
_MICRO_TO_MILLI = 0.001
# By their numbers, for a data system in another language.
SAMPLE_TYPES: dict[str, SampleType] = {"0": "sample", "1": "standard"}


@dataclass(frozen=True)
class _Section:
    title: str
    text: str
    first_line: int
    separator: str

    @cached_property
    def _rows_heading(self) -> re.Match[str] | None:
        return _ROWS_HEADING.search(self.text)

    @property
    def has_rows(self) -> bool:
        return self._rows_heading is not None

    @cached_property
    def fields(self) -> dict[str, str]:
        head = self.text[: self._rows_heading.start()] if self._rows_heading else self.text
        rows = (split_cells(line, self.separator) for line in head.split("\n"))
        return {cells[0]: self.separator.join(cells[1:]) for cells in rows if cells}

    def rows(self, count_key: str, extra_rows: int = 0) -> Array:
        declared = header_count(self.fields.get(count_key))
        if self._rows_heading is None:
            if declared == 0:
                return np.empty((0, 2))
            raise IncompleteFileError(f"the file is incomplete: [{self.title}] has no data rows")
        start = self._rows_heading.end()
        lines, separator = lines_of(self.text[start:]), self.separator
        width = len(split_cells(lines[0], separator)) if extra_rows else 2
        if separator == "," and len(lines) > extra_rows and len(split_cells(lines[extra_rows], ",")) > width:
            # Decimal commas between commas. Times always have decimals, so the first comma is theirs.
            lines = [*lines[:extra_rows], *(re.sub(r"^(-?\d+),", r"\1.", line) for line in lines[extra_rows:])]
            if not extra_rows:
                lines = [re.sub(r"^([^,]*,-?\d+),(?=\d)", r"\1.", line) for line in lines]
        with short_means_incomplete(lines, declared and declared + extra_rows, f"[{self.title}]"):
            rows = read_rows(lines, separator, first_line=self.first_line + self.text.count("\n", 0, start))
        if rows.shape[1] < 2 or (len(rows) and np.isnan(rows[-1]).any()):
            raise IncompleteFileError(f"the file is incomplete: the last row of [{self.title}] is cut short")
        check_count(len(rows) - extra_rows, declared, f"[{self.title}]")
        return rows


def _recognises(source: Source) -> bool:
    # Each section can be left out of an export, the header too.
    text = "\n" + source.head_text
    return bool((_TITLE.match(text) or "\n[Header]" in text) and _KEY.search(text))


def _sections(text: str) -> list[_Section]:
    text = "\n" + text
    if re.fullmatch(r"\[[^\]]*", text[text.rfind("\n") + 1 :]):
        raise IncompleteFileError("the file is incomplete: it ends inside a section's title")
    mark = _KEY.search(text)
    if mark is None:
        raise ReadError("the export's separator is not a tab, comma or semicolon")
    titles = list(_TITLE.finditer(text))
    ends = [title.start() for title in titles[1:]] + [len(text)]
    sections, line, counted = [], 0, 0
    for title, end in zip(titles, ends, strict=True):
        line, counted = line + text.count("\n", counted, title.end()), title.end()
        sections.append(_Section(title[1], text[title.end() : end], line, mark[1]))
    return sections


def _read(source: Source) -> list[Run]:
    """A batch can be exported into one file, in which each injection's sections start again."""
    injections: list[list[_Section]] = []
    for section in _sections(source.text):
        if not injections or section.title == injections[0][0].title:
            injections.append([])
        injections[-1].append(section)
    return [_injection(sections, source.settings) for sections in injections]


def _injection(sections: list[_Section], settings: FileSettings) -> Run:
    traces = tuple(filter(None, (_trace(section, settings) for section in sections)))
    spectra = next((_spectra(section) for section in sections if section.title == "PDA 3D"), None)
    if not traces and not spectra:
        raise ReadError(
            "this LabSolutions export holds no trace: it is incomplete, or was exported without "
            "'Chromatogram' ticked among the output items"
        )
    about = ("Header", "File Information", "Sample Information", "Original Files")
    fields = {key: value for s in sections if s.title in about for key, value in s.fields.items()}
    other_dates = [fields.get(key, "") for key in ("Output Date", "Generated", "Modified")]
    acquired = read_date(fields.get("Acquired"), settings.date_order, other_dates)
    type_number, _, type_name = fields.get("Sample Type", "").rpartition(":")
    return Run(
        traces=traces,
        spectra=spectra,
        sample=fields.get("Sample Name") or None,
        acquired=acquired.time,
        method_name=file_stem(fields.get("Method File")),
        temperature_c=oven_temperature(traces),
        vendor_peaks=tuple(peak for section in sections for peak in _vendor_peaks(section, traces)),
        notes=acquired.notes + unit_notes(traces) + _notes_on_unread(sections),
        sequence=file_stem(fields.get("Batch File")),
        sample_type=sample_type_of(type_name) or SAMPLE_TYPES.get(type_number),
        injection_volume_ul=volume_ul(fields.get("Injection Volume")),
    )


def oven_temperature(traces: Iterable[Trace]) -> float | None:
    oven = next((trace for trace in traces if trace.name.startswith("Oven") and trace.unit.lstrip("°") == "C"), None)
    return (round(float(np.median(oven.values)), 2) or None) if oven else None


def _notes_on_unread(sections: list[_Section]) -> tuple[str, ...]:
    unread = (s for s in sections if s.title != "PDA 3D" and not _TRACE_TITLE.fullmatch(s.title) and s.has_rows)
    return tuple(f"Passed over [{section.title}], which is no LC signal." for section in unread)


def _trace(section: _Section, settings: FileSettings) -> Trace | None:
    title = _TRACE_TITLE.fullmatch(section.title)
    if title is None or not len(rows := section.rows("# of Points")):
        return None
    name, unit = title[2], section.fields.get("Intensity Units", "")
    multiplier = header_number(section.fields.get("Intensity Multiplier"))
    if not multiplier and ("Intensity Multiplier" in section.fields or unit):
        raise ReadError(f"[{section.title}] has no usable Intensity Multiplier, so its scale is unknown")
    values = rows[:, 1] * (multiplier or 1.0)
    if title[1] == "LC Status Trace":
        return instrument_trace(name, rows[:, 0], values, unit, settings)
    if title[1].startswith("PDA"):
        name = f"PDA-{name}"
        if multiplier == 1 and unit == "mAU" and not (values % 1).any():  # labelled mAU, but µAU
            values = values * _MICRO_TO_MILLI
    # A UV detector has this line even where it leaves the number out; a refractive index one has not.
    wavelength = section.fields.get("Wavelength(nm)")
    return Trace.converted(
        name, rows[:, 0], values, unit, wavelength_nm=header_number(wavelength), is_uv=wavelength is not None
    )


def _spectra(section: _Section) -> Spectra:
    rows = section.rows("# of Time Axis Points", extra_rows=1)
    check_count(rows.shape[1] - 1, header_count(section.fields.get("# of Wavelength Axis Points")), "a spectrum")
    return Spectra(
        name="PDA 3D",
        time_min=rows[1:, 0],
        wavelength_nm=rows[0, 1:] / 100,
        values=rows[1:, 1:] * _MICRO_TO_MILLI,
    )


def _vendor_peaks(section: _Section, traces: tuple[Trace, ...]) -> list[VendorPeak]:
    title = re.fullmatch(r"Peak Table ?\((.+)\)", section.title)
    channel = title and next((t.name for t in traces if t.name in (title[1], f"{title[1]}-Ch1")), None)
    if not channel:
        return []
    rows = [split_cells(line, section.separator) for line in section.text.split("\n")]
    names = next((row for row in rows if row[:1] == ["Peak#"]), [])
    peaks = []
    for row in rows:
        cells = dict(zip(names, row, strict=False))
        # The export writes 0 for a figure that it did not compute.
        figures = {key: header_number(cells.get(key)) or None for key in _PEAK_FIGURES}
        if len(row) <= len(names) and cells.get("Peak#", "").isdigit() and (time := figures.get("R.Time")):
            height, area = figures.get("Height"), figures.get("Area")
            peaks.append(
                VendorPeak(
                    channel=channel,
                    retention_min=time,
                    name=cells.get("Name") or None,
                    height=height and height * _MICRO_TO_MILLI,
                    area=area and area * _MICRO_TO_MILLI,
                    plates=figures.get("Plate #"),
                    tailing=figures.get("Tailing"),
                    resolution=figures.get("Resolution"),
                )
            )
    return peaks


FORMAT = Format("LabSolutions text", _recognises, _read)
