"""What the analysis says about one run. Field names are the JSON's and the config's limit keys."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal

from lcvitals.model.run import Gap

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["pass", "warn", "fail"]
Verdict = Literal["pass", "warn", "fail", "not_evaluated"]
T0Source = Literal["marker", "configured", "disturbance", "geometry"]
NoiseSource = Literal["blank", "baseline", "estimate"]


@dataclass(frozen=True, kw_only=True)
class Spectrum:
    wavelength_nm: tuple[float, ...]
    values: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Peak:
    """One peak. A figure that is None has its reason in `missing`."""

    name: str | None = None
    retention_min: float
    height: float | None = None
    area: float | None = None
    width_half_min: float | None = None
    width_tangent_min: float | None = None
    k: float | None = None
    alpha: float | None = None
    plates: float | None = None
    plates_tangent: float | None = None
    plates_area: float | None = None
    plates_foley_dorsey: float | None = None
    plate_height_um: float | None = None
    reduced_plate_height: float | None = None
    tailing: float | None = None
    asymmetry: float | None = None
    resolution: float | None = None
    resolution_tangent: float | None = None
    peak_to_valley: float | None = None
    signal_to_noise: float | None = None
    purity: float | None = None
    amount: float | None = None
    amount_unit: str | None = None
    k_corrected: float | None = None
    plates_corrected: float | None = None
    reduced_plate_height_corrected: float | None = None
    spectrum: Spectrum | None = None
    peak_before_min: float | None = None
    """Retention time of the peak that `alpha` and `resolution` refer to."""
    resolution_to: str | None = None
    """That peak's name, or else its time in words."""
    relative_retention: float | None = None
    area_percent: float | None = None
    noise_source: NoiseSource | None = None
    noise_window_min: tuple[float, float] | None = None
    """Where the noise of `signal_to_noise` was read. An estimate has no window."""
    start_min: float
    end_min: float
    baseline: tuple[float, float, float]
    """The baseline at the start, half way and at the end; it is the parabola through these."""
    flags: tuple[str, ...] = ()
    missing: dict[str, str] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return self.name or f"peak at {self.retention_min:.2f} min"


@dataclass(frozen=True, kw_only=True)
class Check:
    """One limit or rule of thumb, applied to one figure."""

    metric: str
    peak: str | None = None
    value: float | None = None
    status: Status
    message: str


@dataclass(frozen=True, kw_only=True)
class Result:
    """The figures and verdict of one run. A figure that is None has its reason in `missing`."""

    source: str | None = None
    sample: str | None = None
    acquired: datetime | None = None
    instrument: str | None = None
    column: str | None = None
    method: str | None = None
    channel: str | None = None
    unit: str | None = None
    elution: Literal["isocratic", "gradient"] | None = None
    """How the run was treated. This and `limits_apply` are None in a result that 0.1.0 stored."""
    limits_apply: bool | None = None
    """False for a sample that is no standard, and for a run that was interrupted."""
    interrupted: bool = False
    gaps: tuple[Gap, ...] = ()
    t0_min: float | None = None
    t0_source: T0Source | None = None
    t0_corrected_min: float | None = None
    porosity: float | None = None
    pressure_channel: str | None = None
    pressure_bar: float | None = None
    pressure_max_bar: float | None = None
    pressure_ripple_percent: float | None = None
    column_pressure_bar: float | None = None
    pressure_faults: tuple[str, ...] = ()
    viscosity_mpa_s: float | None = None
    diffusion_m2_s: float | None = None
    reduced_velocity: float | None = None
    flow_resistance: float | None = None
    peak_capacity: float | None = None
    noise: float | None = None
    drift_per_hour: float | None = None
    noise_window_widths: float | None = None
    peaks: tuple[Peak, ...] = ()
    checks: tuple[Check, ...] = ()
    verdict: Verdict = "not_evaluated"
    notes: tuple[str, ...] = ()
    missing: dict[str, str] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON-ready data."""
        return record_to_dict(self)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Result":
        """The inverse of `to_dict`. Fields that this version does not know are passed over."""
        nested: dict[str, Any] = {
            "acquired": data.get("acquired") and datetime.fromisoformat(data["acquired"]),
            "gaps": tuple(Gap(**_own_fields(Gap, gap)) for gap in data.get("gaps", ())),
            "checks": tuple(Check(**_own_fields(Check, check)) for check in data.get("checks", ())),
            "peaks": tuple(map(_peak_from_dict, data.get("peaks", ()))),
        }
        return cls(**_own_fields(cls, data) | nested)

    def to_frame(self) -> "pd.DataFrame":
        """The peaks, one to a row. A missing figure is NaN."""
        import pandas as pd

        columns = [f for f in fields(Peak) if f.name not in ("spectrum", "baseline", "noise_window_min", "missing")]
        rows = [[getattr(peak, column.name) for column in columns] for peak in self.peaks]
        frame = pd.DataFrame(rows, columns=[column.name for column in columns])
        return frame.astype({f.name: float for f in columns if f.type in (float, float | None)})


def _own_fields(kind: Any, data: Mapping[str, Any]) -> dict[str, Any]:
    known = (key for key in kind.__dataclass_fields__ if key in data)
    return {key: tuple(data[key]) if isinstance(data[key], list) else data[key] for key in known}


def _peak_from_dict(data: Mapping[str, Any]) -> Peak:
    spectrum: Any = data.get("spectrum") and Spectrum(**_own_fields(Spectrum, data["spectrum"]))
    return Peak(**_own_fields(Peak, data) | {"spectrum": spectrum})


def record_to_dict(record: Any) -> dict[str, Any]:
    """A dataclass as JSON-ready data."""
    return {f.name: _plain(getattr(record, f.name)) for f in fields(record)}


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return record_to_dict(value)
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return dict(value)
    return value.isoformat(timespec="seconds") if isinstance(value, datetime) else value
