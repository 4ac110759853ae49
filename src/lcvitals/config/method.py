"""A chromatographic method: its conditions, its peaks and its limits."""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from lcvitals.config.limits import Limits
from lcvitals.config.section import KeyMistake, LocalPath, Section, plausible, suggestion
from lcvitals.model.metrics import BY_FORMULA, METRICS
from lcvitals.model.run import Run, SampleType

SOLVENTS = ("water", "acetonitrile", "methanol", "ethanol", "isopropanol", "thf", "hexane", "heptane")
_SHORT_NAMES = {
    "h2o": "water",
    "acn": "acetonitrile",
    "mecn": "acetonitrile",
    "meoh": "methanol",
    "etoh": "ethanol",
    "ipa": "isopropanol",
    "2-propanol": "isopropanol",
    "tetrahydrofuran": "thf",
    "n-hexane": "hexane",
    "n-heptane": "heptane",
}

_OF_REPLICATES = tuple(key for key, metric in METRICS.items() if metric.scope == "replicates")

_PHARMACOPOEIAL = {"round_to_limit": True, "sensitivity_samples": ("*sensitivity*",)}

Minutes = Annotated[float, plausible(0.005, 1500, "min")]


def matches(name: str | None, patterns: Iterable[str]) -> bool:
    """Patterns are as for file names, in any letter case."""
    return name is not None and any(fnmatchcase(name.casefold(), pattern.casefold()) for pattern in patterns)


def solvent_named(name: str) -> str | None:
    solvent = _SHORT_NAMES.get(name.casefold(), name.casefold())
    return solvent if solvent in SOLVENTS else None


class ExpectedPeak(Section):
    name: Annotated[str, Field(min_length=1)]
    retention_min: Minutes
    window_percent: Annotated[float, plausible(0.1, 50, "%")] = 5.0
    marks_t0: bool = False
    assayed: bool = False
    resolution_to: str | None = None
    lambda_max_nm: Annotated[float, plausible(180, 1100, "nm")] | None = None
    limits: Limits = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_limit_scope(self) -> Self:
        for key in self.limits:
            if METRICS[key].scope == "run":
                raise KeyMistake(f"limits.{key}", "belongs to the whole run; move it to the method's limits")
        return self


class Method(Section):
    name: str | None = None
    column: str | None = None
    flow_ml_min: Annotated[float, plausible(0.0001, 150, "mL/min", "300 µL/min is written 0.3")] | None = None
    temperature_c: Annotated[float, plausible(0, 150, "°C", "298 K is written 25")] | None = None
    eluent: dict[str, float] | None = None
    viscosity_mpa_s: Annotated[float, plausible(0.1, 20, "mPa·s", "water is 0.89")] | None = None
    diffusion_m2_s: Annotated[float, plausible(1e-12, 2e-8, "m²/s", "1e-9 is usual")] | None = None
    molar_volume_cm3_mol: Annotated[float, plausible(15, 5000, "cm³/mol")] | None = None
    elution: Literal["isocratic", "gradient"] = "isocratic"
    initial_hold_min: Minutes | None = None
    run_min: Minutes | None = None
    t0_min: Minutes | None = None
    channel: str | None = None
    suitability_samples: tuple[str, ...] | None = None
    bracket_samples: tuple[str, ...] | None = None
    blank_samples: tuple[str, ...] | None = None
    sensitivity_samples: tuple[str, ...] = ()
    for_file_methods: tuple[str, ...] = ()
    own_runs_only: bool = False
    for_samples: tuple[str, ...] = ()
    replicates: Annotated[int, plausible(2, 50, "injections")] = 6
    peaks: tuple[ExpectedPeak, ...] = ()
    limits: Limits = Field(default_factory=dict)
    plates_formula: Literal["half_height", "tangent", "area", "foley_dorsey"] = "half_height"
    resolution_formula: Literal["half_height", "tangent"] = "half_height"
    relative_retention_to: str | None = None
    pharmacopoeia: bool = False
    round_to_limit: bool = False
    rules_of_thumb: bool = True
    min_height: Annotated[float, Field(gt=0)] | None = None
    time_range_min: tuple[float, float] | None = None
    noise_window_widths: Annotated[float, plausible(5, 100, "widths at half height")] = 5.0
    blank: LocalPath | None = None
    calibration: LocalPath | None = None
    assay_upper_percent: Annotated[float, plausible(100.5, 110, "%", "as in 98.0–102.0 %")] | None = None

    @property
    def marker(self) -> ExpectedPeak | None:
        return next((peak for peak in self.peaks if peak.marks_t0), None)

    @property
    def analytes(self) -> tuple[ExpectedPeak, ...]:
        """The named peaks but the marker."""
        return tuple(peak for peak in self.peaks if not peak.marks_t0)

    @property
    def quantified(self) -> tuple[ExpectedPeak, ...]:
        """Those marked as assayed; or else every analyte."""
        return tuple(peak for peak in self.analytes if peak.assayed) or self.analytes

    def is_sensitivity_solution(self, sample: str | None) -> bool:
        return matches(sample, self.sensitivity_samples)

    def has_limit(self, *metrics: str) -> bool:
        """On any of these, for the method or for one of its peaks."""
        return any(key in owner for owner in (self.limits, *(peak.limits for peak in self.peaks)) for key in metrics)

    @property
    def compares_injections(self) -> bool:
        """Whether it has standards, and limits that need their replicates. No other method raises a sequence alarm."""
        has_limits = bool(self.assay_upper_percent) or self.has_limit(*_OF_REPLICATES)
        return has_limits and self.suitability_samples != ()

    @property
    def has_brackets(self) -> bool:
        """Whether samples wait for a standard to follow them."""
        return bool(self.bracket_samples) or self.has_limit("bracket_difference_percent", "retention_drift_percent")

    def is_own(self, run: Run) -> bool:
        """With `own_runs_only`, a run of another file method or channel is not this method's."""
        is_other = bool(run.method_name and self.for_file_methods) and not matches(
            run.method_name, self.for_file_methods
        )
        return not self.own_runs_only or (not is_other and run.has_channel(self.channel))

    def figure_for(self, limit: str) -> str:
        """The figure that a limit of this name is checked against."""
        formula = {"plates": self.plates_formula, "resolution": self.resolution_formula}.get(limit)
        return BY_FORMULA[limit][formula] if formula else limit

    @property
    def states_elution(self) -> bool:
        return "elution" in self.model_fields_set

    def judges(self, sample: str | None, sample_type: SampleType | None = None) -> bool:
        """Whether an injection is a standard, and so gets a verdict: by its name, or else by its file's type."""
        if matches(sample, self.blank_samples or ()):
            return False
        if matches(sample, (*(self.bracket_samples or ()), *self.sensitivity_samples)):
            return True
        if self.suitability_samples is None:
            # Data systems call every injection a sample until told otherwise, so that type proves nothing.
            return sample_type != "blank"
        if sample or not self.suitability_samples:
            return matches(sample, self.suitability_samples)
        return sample_type in (None, "standard")

    @model_validator(mode="before")
    @classmethod
    def _with_pharmacopoeial_defaults(cls, table: Any) -> Any:
        return _PHARMACOPOEIAL | table if isinstance(table, dict) and table.get("pharmacopoeia") is True else table

    @field_validator("eluent")
    @classmethod
    def _check_eluent(cls, eluent: dict[str, float] | None) -> dict[str, float] | None:
        if eluent is None:
            return None
        shares: dict[str, float] = {}
        for key, percent in eluent.items():
            solvent = solvent_named(key)
            if solvent is None:
                mend = "Count a dilute buffer as water; for other solvents give viscosity_mpa_s instead"
                raise KeyMistake(key, f"unknown solvent; {suggestion(key, SOLVENTS)} ({mend})")
            if percent < 0:
                raise KeyMistake(key, "cannot be negative; give % by volume")
            shares[solvent] = shares.get(solvent, 0.0) + percent
        total = sum(shares.values())
        if abs(total - 100) > 0.11:
            raise ValueError(f"adds up to {total:g}, not 100; give each solvent's % by volume")
        return {solvent: percent for solvent, percent in shares.items() if percent}

    @model_validator(mode="after")
    def _check_peaks(self) -> Self:
        names = [peak.name for peak in self.peaks]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise KeyMistake("peaks", f"two peaks are called '{twice}'; rename one")
        if sum(peak.marks_t0 for peak in self.peaks) > 1:
            raise KeyMistake("peaks", "more than one peak has marks_t0 = true; keep it on the unretained one")
        if self.pharmacopoeia and not self.analytes:
            raise KeyMistake("pharmacopoeia", "its limits are for named peaks; add one to peaks")
        if self.relative_retention_to not in (None, *names):
            mend = suggestion(self.relative_retention_to or "", names)
            raise KeyMistake("relative_retention_to", f"no peak has this name; {mend}")
        for peak in self.peaks:
            others = [name for name in names if name != peak.name]
            if peak.resolution_to is not None and peak.resolution_to not in others:
                mend = suggestion(peak.resolution_to, others)
                raise KeyMistake("peaks", f"resolution_to of '{peak.name}' must name another peak; {mend}")
            if self.run_min and peak.retention_min >= self.run_min:
                late = f"'{peak.name}' elutes at {peak.retention_min:g} min"
                raise KeyMistake("run_min", f"the run ends before {late}; lengthen it")
        if self.time_range_min and self.time_range_min[0] >= self.time_range_min[1]:
            raise KeyMistake("time_range_min", "must be [from, to], the earlier time first")
        return self
