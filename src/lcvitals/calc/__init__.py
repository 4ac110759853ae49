"""The chromatographer's calculators. Each returns an `Answer`, and raises `InputError` for impossible input."""

from lcvitals.calc.adjustment import Adjustment, adjust
from lcvitals.calc.answer import Answer
from lcvitals.calc.flow_curve import VanDeemter, van_deemter
from lcvitals.calc.flow_series import van_deemter_of_runs
from lcvitals.calc.packed_column import ColumnEstimate, column
from lcvitals.calc.peak_counts import Capacity, capacity
from lcvitals.calc.separation import Resolution, resolution
from lcvitals.calc.single_peak import Distribution, PeakEstimate, distribution, peak
from lcvitals.calc.solvents import EluentChange, Viscosity, eluent, viscosity

__all__ = [
    "Adjustment",
    "Answer",
    "Capacity",
    "ColumnEstimate",
    "Distribution",
    "EluentChange",
    "PeakEstimate",
    "Resolution",
    "VanDeemter",
    "Viscosity",
    "adjust",
    "capacity",
    "column",
    "distribution",
    "eluent",
    "peak",
    "resolution",
    "van_deemter",
    "van_deemter_of_runs",
    "viscosity",
]
