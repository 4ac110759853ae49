"""The figures that a limit can be set on, and how each is written for people."""

import math
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Metric:
    label: str
    scope: Literal["peak", "run", "replicates"]
    """A figure of the `replicates` is measured over them, or against their mean."""
    decimals: int | None = None
    """None where the size depends on the detector; four significant digits are then shown."""
    unit: str = ""

    def number(self, value: float, extra_decimals: int = 0) -> str:
        decimals = self.decimals
        if decimals is None:
            decimals = max(3 - math.floor(math.log10(abs(value))), 0) if value else 0
        return f"{value:.{decimals + extra_decimals}f}"

    def text(self, value: float, extra_decimals: int = 0) -> str:
        return f"{self.number(value, extra_decimals)} {self.unit}".strip()


METRICS = {
    "retention_min": Metric("retention time", "peak", 3, "min"),
    "height": Metric("height", "peak"),
    "area": Metric("area", "peak"),
    "width_half_min": Metric("width at half height", "peak", 4, "min"),
    "width_tangent_min": Metric("tangent width", "peak", 4, "min"),
    "k": Metric("k", "peak", 2),
    "alpha": Metric("α", "peak", 2),
    "plates": Metric("plates", "peak", 0),
    "plates_tangent": Metric("plates (tangent)", "peak", 0),
    "plates_area": Metric("plates (area/height)", "peak", 0),
    "plates_foley_dorsey": Metric("plates (Foley–Dorsey)", "peak", 0),
    "plate_height_um": Metric("plate height H", "peak", 1, "µm"),
    "reduced_plate_height": Metric("reduced plate height h", "peak", 2),
    "tailing": Metric("tailing", "peak", 2),
    "asymmetry": Metric("asymmetry", "peak", 2),
    "resolution": Metric("resolution", "peak", 2),
    "resolution_tangent": Metric("resolution (tangent)", "peak", 2),
    "peak_to_valley": Metric("peak-to-valley ratio", "peak", 1),
    "signal_to_noise": Metric("S/N", "peak", 0),
    "purity": Metric("purity", "peak", 3),
    "amount": Metric("amount", "peak"),
    "k_corrected": Metric("corrected k", "peak", 2),
    "plates_corrected": Metric("corrected plates", "peak", 0),
    "reduced_plate_height_corrected": Metric("corrected h", "peak", 2),
    "area_percent": Metric("share of the area", "peak", 2, "%"),
    "relative_retention": Metric("relative retention", "peak", 3),
    "t0_min": Metric("t0", "run", 3, "min"),
    "t0_corrected_min": Metric("corrected t0", "run", 3, "min"),
    "porosity": Metric("porosity", "run", 2),
    "pressure_bar": Metric("pressure", "run", 1, "bar"),
    "pressure_max_bar": Metric("highest pressure", "run", 1, "bar"),
    "pressure_ripple_percent": Metric("pressure ripple", "run", 1, "%"),
    "column_pressure_bar": Metric("column pressure Δp", "run", 1, "bar"),
    "viscosity_mpa_s": Metric("viscosity η", "run", 3, "mPa·s"),
    "reduced_velocity": Metric("reduced velocity ν", "run", 2),
    "flow_resistance": Metric("flow resistance φ", "run", 0),
    "peak_capacity": Metric("peak capacity", "run", 0),
    "noise": Metric("noise", "run"),
    "drift_per_hour": Metric("drift per hour", "run"),
    "area_rsd_percent": Metric("area RSD", "replicates", 2, "%"),
    "retention_rsd_percent": Metric("retention RSD", "replicates", 2, "%"),
    "bracket_difference_percent": Metric("area difference", "replicates", 2, "%"),
    "retention_drift_percent": Metric("retention drift", "replicates", 2, "%"),
    "carryover_percent": Metric("carry-over", "replicates", 3, "%"),
    "interference_percent": Metric("interference", "replicates", 3, "%"),
}

BY_FORMULA = {
    "plates": {
        "half_height": "plates",
        "tangent": "plates_tangent",
        "area": "plates_area",
        "foley_dorsey": "plates_foley_dorsey",
    },
    "resolution": {"half_height": "resolution", "tangent": "resolution_tangent"},
}
"""The quantities that have several formulas, and the figure that each formula gives."""


def figures_of(quantity: str) -> tuple[str, ...]:
    """The figures that measure a quantity, by any formula."""
    return tuple(BY_FORMULA.get(quantity, {"": quantity}).values())
