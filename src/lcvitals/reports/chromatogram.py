"""A run's chromatogram with its baselines, names and pressure."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lcvitals.model import InputError, Peak, Result, Run, Trace
from lcvitals.reports.fonts import writable
from lcvitals.reports.labels import Label, label_peaks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK, BLUE, ORANGE, GREY = "#1c2733", "#1f6fb2", "#c8590b", "#6b7683"
_LABELLED_SHARE = 0.02
_VERDICTS = {"pass": "PASS", "warn": "WARN", "fail": "FAIL", "not_evaluated": "no verdict"}


def save_figure(figure: "Figure", path: Path) -> None:
    kinds = figure.canvas.get_supported_filetypes()
    if path.suffix[1:].lower() not in kinds:
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    try:
        figure.savefig(path, dpi=150)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error


def chromatogram_figure(run: Run, result: Result) -> "Figure":
    from matplotlib.figure import Figure

    signal = run.detector(result.channel) if result.channel else None
    pump = run.pressure(result.pressure_channel)
    ratios = [ratio for ratio, trace in ((3, signal), (1, pump)) if trace]
    figure = Figure(figsize=(10, 3.6 + 1.1 * len(ratios)), layout="constrained")
    axes = list(figure.subplots(len(ratios), sharex=True, height_ratios=ratios, squeeze=False)[:, 0])
    if signal:
        draw_signal(axes[0], signal, result)
    if pump:
        _draw_pressure(axes[-1], pump, result)
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
        each.margins(x=0)
    axes[-1].set_xlabel("time (min)")
    when = f"{result.acquired:%Y-%m-%d %H:%M}" if result.acquired else None
    title = " · ".join(filter(None, (result.sample or Path(result.source or "").name, when, _VERDICTS[result.verdict])))
    text, font = writable(title)
    axes[0].set_title(text, loc="left", **font)
    if signal:
        label_peaks(figure, axes[0], _labels(signal, result))
    return figure


def _labels(trace: Trace, result: Result) -> list[Label]:
    """Named peaks first and then the tallest, as there may not be room for all."""
    tallest = max((peak.height or 0.0 for peak in result.peaks), default=0.0)
    shown = [p for p in result.peaks if p.name or p.height is None or p.height >= _LABELLED_SHARE * tallest]
    return [
        Label(
            peak.retention_min,
            float(np.interp(peak.retention_min, trace.time_min, trace.values)),
            "  ".join(filter(None, (f"{peak.retention_min:.2f}", peak.name, ", ".join(peak.flags)))),
            ORANGE if peak.flags else INK,
        )
        for peak in sorted(shown, key=lambda peak: (not peak.name, -(peak.height or np.inf)))
    ]


def draw_signal(axes: "Axes", trace: Trace, result: Result) -> None:
    axes.plot(trace.time_min, trace.values, color=INK, linewidth=0.8)
    text, font = writable(f"{trace.name} ({trace.unit})" if trace.unit else trace.name)
    axes.set_ylabel(text, **font)
    for peak in result.peaks:
        _draw_peak(axes, trace, peak)
    low, high = float(trace.values.min()), float(trace.values.max())
    if high > low:
        axes.set_ylim(low - 0.04 * (high - low), high + 0.04 * (high - low))
    if result.t0_min is not None:
        axes.axvline(result.t0_min, color=GREY, linewidth=0.7, linestyle=":", zorder=0)
        label = f"t0 ({result.t0_source}) "
        where = axes.get_xaxis_transform()
        axes.text(
            result.t0_min, 0.99, label, transform=where, rotation=90, ha="right", va="top", color=GREY, fontsize=8
        )


def _draw_peak(axes: "Axes", trace: Trace, peak: Peak) -> None:
    inside = trace.time_min[(trace.time_min > peak.start_min) & (trace.time_min < peak.end_min)]
    time = np.concatenate(([peak.start_min], inside, [peak.end_min]))
    share = (time - peak.start_min) / (peak.end_min - peak.start_min)
    baseline = np.polyval(np.polyfit((0, 0.5, 1), peak.baseline, 2), share)
    values = np.interp(time, trace.time_min, trace.values)
    colour = ORANGE if peak.flags else BLUE
    axes.fill_between(time, baseline, values, color=colour, alpha=0.15, linewidth=0)
    axes.plot(time, baseline, color=colour, linewidth=0.9, marker="|", markersize=6, markevery=[0, -1])
    axes.vlines(time[[0, -1]], baseline[[0, -1]], values[[0, -1]], color=colour, linewidth=0.7)


def _draw_pressure(axes: "Axes", trace: Trace, result: Result) -> None:
    axes.plot(trace.time_min, trace.values, color=BLUE, linewidth=0.7)
    axes.set_ylabel("pressure (bar)")
    if (level := result.pressure_bar) is not None and level > 0:
        axes.axhline(level, color=GREY, linewidth=0.7, linestyle="--")
        # A sound pump's ripple must not be blown up to look like a fault.
        axes.set_ylim(min(0.9 * level, trace.values.min() - 0.02 * level), max(1.1 * level, trace.values.max() * 1.02))
        words = ", ".join((f"{level:.1f} bar", *(fault.replace("_", " ") for fault in result.pressure_faults)))
        axes.text(1, 1, words, transform=axes.transAxes, ha="right", va="top", fontsize=8, color=GREY)
