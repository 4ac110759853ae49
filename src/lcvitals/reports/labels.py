"""Upright labels over peaks, which neither collide nor leave the axes."""

from typing import TYPE_CHECKING, NamedTuple

from lcvitals.reports.fonts import writable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Lengths are in points.
_SIZE, _PITCH, _LIFT = 8, 10.5, 6
_FURTHEST = 3  # places to either side; from further away, a label's line would be hard to follow
_LONGEST_SHARE = 0.5  # of the axes' height


class Label(NamedTuple):
    time_min: float
    top: float
    text: str
    colour: str


def label_peaks(figure: "Figure", axes: "Axes", labels: list[Label]) -> None:
    """Each takes the nearest free place, in the order given; one that finds none is left out."""
    figure.draw_without_rendering()
    per_pixel, box = 72 / figure.dpi, axes.get_window_extent()
    width, height = box.width * per_pixel, box.height * per_pixel
    (early, late), (low, high) = axes.get_xlim(), axes.get_ylim()
    taken = [(text.get_window_extent().intervalx.mean() - box.x0) * per_pixel for text in axes.texts]
    for label in labels:
        own = (label.time_min - early) / (late - early) * width
        steps = sorted(range(-4 * _FURTHEST, 4 * _FURTHEST + 1), key=abs)
        places = (own + step * _PITCH / 4 for step in steps)
        free = (x for x in places if _PITCH / 2 <= x <= width - _PITCH / 2 and all(abs(x - y) >= _PITCH for y in taken))
        if (place := next(free, None)) is None:
            continue
        taken.append(place)
        text, font = writable(label.text)
        drawn = axes.annotate(
            text,
            (label.time_min, label.top),
            (place - own, _LIFT),
            textcoords="offset points",
            rotation=90,
            ha="center",
            va="bottom",
            fontsize=_SIZE,
            color=label.colour,
            in_layout=False,
            **font,
        )
        while (length := drawn.get_window_extent().height * per_pixel) > _LONGEST_SHARE * height:
            drawn.set_text(f"{drawn.get_text()[:-2]}…")
        if place != own:
            line = {"arrowstyle": "-", "linewidth": 0.4, "color": label.colour, "shrinkA": 0, "shrinkB": 1}
            axes.annotate("", drawn.xy, drawn.xyann, textcoords="offset points", arrowprops=line, in_layout=False)
        high = max(high, low + (label.top - low) / (1 - (length + 2 * _LIFT) / height))
    axes.set_ylim(low, high)
