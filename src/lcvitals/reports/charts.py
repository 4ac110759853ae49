"""The report's pictures. Their layouts are fixed, because solving one takes longer than drawing it."""

import io
import math
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from lcvitals.history.logbook import Entry
from lcvitals.model import Result, Run
from lcvitals.model.health import SeriesReview, Trend
from lcvitals.reports.chromatogram import BLUE, GREY, INK, ORANGE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RED, _BAND = "#b3261e", "#e3ebf2"
_PANELS = 6
_MOST_POINTS = 600


def _png(figure: "Figure") -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=120, pil_kwargs={"compress_level": 4})
    return image.getvalue()


def _tidy(axes: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator

    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.yaxis.set_major_locator(MaxNLocator(3))
    axes.tick_params(labelsize=7, colors=GREY, length=2)


def worth_a_panel(review: SeriesReview, count: int) -> list[Trend]:
    """The forecast's and those that have moved, then the levels; and of each limited figure, the last peak's."""
    forecast = review.forecast
    due = [each for each in review.trends if forecast and (each.metric, each.peak) == (forecast.metric, forecast.peak)]
    by_metric = {trend.metric: trend for trend in (*review.trends, *due)}.values()
    chosen = sorted(by_metric, key=lambda trend: not (trend in due or trend.has_moved))[:count]
    return [trend for trend in by_metric if trend in chosen]


def trend_chart(review: SeriesReview, logbook: Sequence[Entry]) -> bytes | None:
    from matplotlib.figure import Figure

    trends = worth_a_panel(review, _PANELS)
    if not trends or review.runs[0].time == review.runs[-1].time:
        return None
    rows = math.ceil(len(trends) / 3)
    figure = Figure(figsize=(8, 1.65 * rows))
    for index, trend in enumerate(trends):
        row, place = divmod(index, 3)
        axes = figure.add_axes((0.06 + place * 0.333, (rows - row - 0.84) / rows, 0.262, 0.66 / rows))
        _draw_trend(axes, trend, review.runs[0].time, review.runs[-1].time, logbook)
    return _png(figure)


def _draw_trend(axes: "Axes", trend: Trend, first: datetime, last: datetime, logbook: Sequence[Entry]) -> None:
    def place(time: datetime) -> float:
        return (time - first) / (last - first)

    shown = np.unique(np.linspace(0, trend.values.size - 1, _MOST_POINTS).astype(int))
    moved = trend.has_moved
    axes.plot(
        [place(trend.runs[i].time) for i in shown], trend.values[shown], ".", ms=2.5, color=ORANGE if moved else BLUE
    )
    levels = [float(trend.values.min()), float(trend.values.max())]
    if trend.ordinary:
        axes.axhspan(*trend.ordinary, color=_BAND, linewidth=0, zorder=0)
        levels += trend.ordinary
    low, high = min(levels), max(levels)
    span = high - low or high / 10
    # A limit far away would flatten the trend that it is there to explain.
    for limit in (
        limit for limit in (trend.minimum, trend.maximum) if limit and low - 2 * span < limit < high + 2 * span
    ):
        axes.axhline(limit, color=_RED, linewidth=0.9, linestyle="--")
        levels.append(limit)
    for entry in logbook:
        if -0.1 <= (at := place(entry.time)) <= 1.02:
            axes.axvline(max(at, -0.02), color=INK, linewidth=0.7, linestyle=":")
    form = "%b %Y" if (last - first).days > 200 else "%d %b" if (last - first).days > 2 else "%d %b %H:%M"
    title = " ".join(
        filter(None, (trend.label, trend.peak and f"of {trend.peak[:18]}", trend.unit and f"({trend.unit})"))
    )
    axes.text(
        -0.02,
        1.08,
        title,
        transform=axes.transAxes,
        size=8,
        color=INK,
        weight="bold" if moved else None,
        parse_math=False,
    )
    axes.set(xlim=(-0.04, 1.04), ylim=(min(levels) - 0.12 * span, max(levels) + 0.12 * span))
    axes.set_xticks(
        (0.1, 0.5, 0.9), [(first + at * (last - first)).astimezone().strftime(form) for at in (0.1, 0.5, 0.9)]
    )
    _tidy(axes)


def overlay_chart(latest: tuple[Run, Result], earlier: tuple[Run, Result] | None) -> bytes:
    """The latest chromatogram and pressure, over an earlier run's."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 1.9))
    has_signal, has_pressure = latest[1].channel is not None, latest[1].pressure_channel is not None
    both = has_signal and has_pressure
    if has_signal:
        axes = figure.add_axes((0.06, 0.2, 0.595 if both else 0.93, 0.67))
        for (run, result), colour in ((each, c) for each, c in ((earlier, "#aab3bd"), (latest, BLUE)) if each):
            if result.channel and (trace := run.detector(result.channel)):
                axes.plot(trace.time_min, trace.values, color=colour, linewidth=0.8)
        _label(axes, f"{latest[1].channel} ({latest[1].unit or 'no unit'})")
    if has_pressure:
        axes = figure.add_axes((0.726, 0.2, 0.262, 0.67) if both else (0.06, 0.2, 0.93, 0.67))
        for (run, result), colour in ((each, c) for each, c in ((earlier, "#aab3bd"), (latest, BLUE)) if each):
            if trace := run.pressure(result.pressure_channel):
                axes.plot(trace.time_min, trace.values, color=colour, linewidth=0.6)
        axes.set_ylim(0, 1.1 * max(axes.get_ylim()[1], 1))
        _label(axes, "pressure (bar)")
    return _png(figure)


def _label(axes: "Axes", title: str) -> None:
    axes.text(0, 1.06, title, transform=axes.transAxes, size=8, color=INK, parse_math=False)
    axes.text(0.5, -0.26, "min", transform=axes.transAxes, size=7, color=GREY, ha="center")
    axes.margins(x=0)
    _tidy(axes)
