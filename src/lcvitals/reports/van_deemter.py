"""The van Deemter curve, with its points, its three terms and its optimum."""

from typing import TYPE_CHECKING

import numpy as np

from lcvitals.analysis.theory.van_deemter import terms
from lcvitals.calc import VanDeemter
from lcvitals.reports.chromatogram import BLUE, GREY, INK, ORANGE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def van_deemter_figure(curve: VanDeemter) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5.2), layout="constrained")
    axes = figure.subplots()
    optimum, minimum, running = curve.optimum_velocity_mm_s, curve.minimum_plate_height_um, curve.method_velocity_mm_s
    marked = [*curve.velocity_mm_s, *filter(None, (optimum, running))]
    velocity = np.geomspace(0.7 * min(marked), 1.08 * max(marked), 400)
    parts = terms(velocity) * (curve.a_um, curve.b_um_mm_s, curve.c_um_s_mm)
    measured = (velocity >= min(curve.velocity_mm_s)) & (velocity <= max(curve.velocity_mm_s))
    axes.plot(curve.velocity_mm_s, curve.plate_height_um, "o", color=INK, markersize=5, zorder=3, label="measured")
    axes.plot(velocity[measured], parts[measured].sum(axis=1), color=BLUE, label="A + B/u + C·u")
    axes.plot(velocity, parts.sum(axis=1), color=BLUE, linewidth=0.8, linestyle=":")
    for part, label, style in zip(parts.T, ("A", "B/u", "C·u"), ("-", "--", "-."), strict=True):
        axes.plot(velocity, part, color=GREY, linewidth=0.7, linestyle=style, label=label)
    title = "van Deemter curve: the data do not show a minimum"
    if optimum and minimum:
        inside = min(curve.velocity_mm_s) < optimum < max(curve.velocity_mm_s)
        label = "optimum" if inside else "extrapolated optimum"
        axes.plot(optimum, minimum, "D", color=ORANGE, zorder=4, label=label)
        flow = f" ({curve.optimum_flow_ml_min:.3g} mL/min)" if curve.optimum_flow_ml_min else ""
        title = f"van Deemter curve: {label} at {optimum:.3g} mm/s{flow}, H {minimum:.3g} µm"
    if running:
        axes.axvline(running, color=ORANGE, linewidth=0.8, linestyle="--", label="method")
    axes.set(xlim=(0, velocity[-1]), ylim=(0, 1.2 * max(curve.plate_height_um)))
    axes.set(xlabel="velocity u (mm/s)", ylabel="plate height H (µm)")
    axes.set_title(title, loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=7, frameon=False, fontsize=8)
    return figure
