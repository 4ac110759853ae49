"""A learned config as text, commented for the chemist who will edit it."""

import math
import textwrap
from collections.abc import Iterator
from pathlib import Path

from lcvitals.analysis.learning import LearnedLimit, Lesson
from lcvitals.config import Column, Instrument, Method
from lcvitals.config.quoting import comment, quoted
from lcvitals.model import Run
from lcvitals.model.metrics import METRICS

_COLUMN, _METHOD, _INSTRUMENT = "column-1", "method-1", "lc1"
_COMMENT_WIDTH = 110
_COMMENTS_FROM = 44


def config_text(
    run: Run, column: Column | None, instrument: Instrument, export_folder: str, lesson: Lesson, remarks: list[str]
) -> str:
    tables = (
        _heading(run, remarks),
        _column(column),
        _method(run, lesson.method),
        _limits(lesson),
        _peaks(lesson),
        _instrument(instrument, column, export_folder),
        iter(("[report]", _line('at = "02:00"', "when the column health report is written, every night"))),
    )
    return "\n\n".join(text for lines in tables if (text := "\n".join(lines))) + "\n"


def _line(setting: str, remark: str) -> str:
    return f"{setting:<{_COMMENTS_FROM - 2}}  {comment(remark)}"


def _number(key: str, value: float | None, example: float, remark: str) -> str:
    """A key with no value is shown as a comment, ready to be filled in."""
    return _line(f"# {key} = {example:g}" if value is None else f"{key} = {value:g}", remark)


def _paragraph(text: str, indent: str = "") -> Iterator[str]:
    return map(comment, textwrap.wrap(text, _COMMENT_WIDTH, subsequent_indent=indent))


def _heading(run: Run, remarks: list[str]) -> Iterator[str]:
    about = "".join(
        (f", sample {run.sample}" if run.sample else "", f", of {run.acquired:%Y-%m-%d}" if run.acquired else "")
    )
    yield from _paragraph(f"Written by `lcvitals init` from {Path(run.source or 'one run').name}{about}.")
    yield "# Edit it freely, then test it with `lcvitals check`. Write Windows paths in single quotes."
    yield "# All that follows a # is a comment: remove the # before a setting to use it."
    if remarks:
        yield "#"
    for remark in remarks:
        yield from _paragraph(f"- {remark}", "  ")


def _column(column: Column | None) -> Iterator[str]:
    yield "# Each physical column has its own table and its own history. Its serial number makes a good name."
    yield f"{'' if column else '# '}[columns.{_COLUMN}]"
    yield _number("length_mm", column.length_mm if column else None, 150, "in mm, not cm")
    yield _number("diameter_mm", column.diameter_mm if column else None, 4.6, "inner diameter")
    yield _number("particle_um", column.particle_um if column else None, 5, "particle size")
    if column and column.short:
        yield _line("short = true", "the length really is in mm")
    yield _line('# packing = "core-shell"', 'or "monolith"; by default it is fully porous')


def _method(run: Run, method: Method) -> Iterator[str]:
    yield f"[methods.{_METHOD}]"
    for key, stated, recorded, example, remark in (
        ("flow_ml_min", method.flow_ml_min, run.flow_ml_min, 1, "for t0 from the column's volume"),
        ("temperature_c", method.temperature_c, run.temperature_c, 25, "of the column, for the viscosity"),
    ):
        from_file = stated is None and recorded is not None
        yield _number(key, stated, recorded or example, "each file gives its own" if from_file else remark)
    shares = ", ".join(
        f"{name} = {share:g}" for name, share in (method.eluent or {"water": 40, "methanol": 60}).items()
    )
    yield _line(f"{'' if method.eluent else '# '}eluent = {{ {shares} }}", "% by volume; of a gradient, at its start")
    if method.viscosity_mpa_s:
        yield _line(f"viscosity_mpa_s = {method.viscosity_mpa_s:g}", "extrapolated: put in a measured value if you can")
    yield _line(f"elution = {quoted(method.elution)}", '"isocratic" or "gradient"; a gradient has no plates')
    if method.channel:
        yield _line(f"channel = {quoted(method.channel)}", "the signal that is judged")
    length_min = max((trace.time_min[-1] for trace in run.traces), default=10)
    yield _number("run_min", None, math.ceil(round(length_min, 1)), "needed only with a connected instrument")
    patterns = ", ".join(map(quoted, method.suitability_samples or ("SST*",)))
    switch = "" if method.suitability_samples else "# "
    yield _line(f"{switch}suitability_samples = [{patterns}]", "only these samples get a verdict; * is any text")
    yield _line("rules_of_thumb = false", "the limits below replace the textbook's general advice")


def _limit(learned: LearnedLimit, prefix: str = "") -> str:
    bounds = ", ".join(f"{key} = {bound:f}" for key, bound in learned.limit if bound is not None)
    about = METRICS[learned.metric]
    return _line(f"{prefix}{learned.metric} = {{ {bounds} }}", f"measured: {about.text(learned.measured)}")


def _limits(lesson: Lesson) -> Iterator[str]:
    yield "# Outside min or max a run fails; outside warn_min or warn_max it warns."
    yield "# The limits lie around this one run's figures. Where your method prescribes its own, put those in."
    yield f"[methods.{_METHOD}.limits]"
    yield from map(_limit, lesson.run_limits)


def _peaks(lesson: Lesson) -> Iterator[str]:
    for index, peak in enumerate(lesson.method.peaks):
        yield (
            ""
            if index
            else "# Give each peak its compound's name. Delete any that a good run may lack, or that run fails."
        )
        yield f"[[methods.{_METHOD}.peaks]]"
        yield f"name = {quoted(peak.name)}"
        yield f"retention_min = {peak.retention_min:g}"
        if peak.marks_t0:
            yield _line("marks_t0 = true", "unretained: k, ν and φ rest on its time")
        else:
            yield _line(f"window_percent = {peak.window_percent:g}", "how far from that time it may elute")
        yield from (_limit(learned, "limits.") for learned in lesson.peak_limits.get(peak.name, ()))


def _instrument(instrument: Instrument, column: Column | None, export_folder: str) -> Iterator[str]:
    yield f"[instruments.{_INSTRUMENT}]"
    yield f'{"" if column else "# "}column = "{_COLUMN}"'
    yield f'method = "{_METHOD}"'
    yield _line(f"export_folder = {quoted(export_folder)}", "where the data system writes its runs; only ever read")
    if instrument.pressure_channel:
        yield _line(f"pressure_channel = {quoted(instrument.pressure_channel)}", "the pump that is judged")
    if files := ", ".join(f"{key} = {quoted(value)}" for key, value in instrument.files if value):
        yield _line(f"files = {{ {files} }}", "what the exported files leave unsaid")
    yield _number("system_pressure_bar", None, 12, "with a union for the column: water, 1 mL/min, 25 °C")
