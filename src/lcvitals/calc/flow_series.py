"""The van Deemter curve from runs at several flows. The peak is followed by its k, which the flow leaves alone."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from lcvitals.analysis import analyze_run
from lcvitals.analysis.theory import formulas
from lcvitals.calc.arguments import positive
from lcvitals.calc.flow_curve import VanDeemter, van_deemter
from lcvitals.config import Column, Method, Setup
from lcvitals.model import InputError, Peak, Result, Run

_MAIN_SHARE = 0.05
_RETENTION_WITHIN = 0.05
_DEAD_VOLUME_WITHIN = 0.1
_LEAST_K = 0.1


def van_deemter_of_runs(
    runs: Sequence[Run],
    column: Column,
    *,
    method: Method | None = None,
    k: float | None = None,
    flows_ml_min: Sequence[float] | None = None,
    t0s_min: Sequence[float] | None = None,
    channel: str | None = None,
    diffusion_m2_s: float | None = None,
    flow_ml_min: float | None = None,
    method_velocity_mm_s: float | None = None,
) -> VanDeemter:
    """Follows the peak at `k`, or else the last main one. `flows_ml_min` and `t0s_min` have one number for each run."""
    method = method or Method()
    if method.elution == "gradient":
        raise InputError("a gradient has no plate height: the runs must be isocratic")
    if len(runs) < 3:
        raise InputError(f"the curve needs runs at three flows or more, not {len(runs)}")
    recorded = [run.flow_ml_min for run in runs]
    flows = _for_each("flows_ml_min", flows_ml_min, runs) or recorded
    results = [
        _analyze(replace(run, source=run.source or f"run {number}", flow_ml_min=flow), column, method, channel)
        for number, (run, flow) in enumerate(zip(runs, flows, strict=True), 1)
    ]
    if (length_mm := column.length_mm) is None:
        raise InputError("the column's length is not known; set length_mm")
    stated = _for_each("t0s_min", t0s_min, runs)
    t0s, doubts = (stated, ()) if stated else _dead_times(results)
    dead_volume = _dead_volume(results, flows, t0s) or _dead_volume_in(method)
    k = _last_k(results, t0s) if k is None else positive("k", k)
    answer = van_deemter(
        [formulas.velocity_mm_s(length_mm, t0) for t0 in t0s],
        [_plate_height_um(result, t0, k) for result, t0 in zip(results, t0s, strict=True)],
        **column.model_dump(include={"length_mm", "diameter_mm", "particle_um", "porosity", "packing"}),
        dead_volume_ml=dead_volume,
        diffusion_m2_s=results[0].diffusion_m2_s if diffusion_m2_s is None else diffusion_m2_s,
        flow_ml_min=method.flow_ml_min if flow_ml_min is None else flow_ml_min,
        method_velocity_mm_s=method_velocity_mm_s,
    )
    note = f"The peak at k {k:.2f} was followed. H is from its width at half height, the instrument's share included."
    return replace(answer, warnings=(*doubts, *answer.warnings), notes=(*answer.notes, note))


def _for_each(name: str, values: Sequence[float] | None, runs: Sequence[Run]) -> list[float]:
    if values is None:
        return []
    if len(values) != len(runs):
        raise InputError(f"{name} has {len(values)} numbers for {len(runs)} runs")
    return [positive(name, value) for value in values]


def _analyze(run: Run, column: Column, method: Method, channel: str | None) -> Result:
    """The method's times hold at its own flow only, so they are scaled to the run's, or left out."""
    timeless = {"channel", "eluent", "temperature_c", "viscosity_mpa_s", "diffusion_m2_s", "molar_volume_cm3_mol"}
    settings = method.model_dump(include=timeless)
    if method.flow_ml_min and run.flow_ml_min:
        slower = method.flow_ml_min / run.flow_ml_min
        settings["t0_min"] = method.t0_min and method.t0_min * slower
        if marker := method.marker:
            settings["peaks"] = (marker.model_copy(update={"retention_min": marker.retention_min * slower}),)
    try:
        result = analyze_run(run, Setup(column=column, method=Method.model_construct(**settings)), channel)
    except InputError as error:
        raise InputError(f"{run.source}: {error}") from error
    if not result.peaks:
        raise InputError(f"{run.source}: no peak was found")
    return result


def _main_peaks(result: Result) -> list[Peak]:
    tallest = max(peak.height or 0.0 for peak in result.peaks)
    return [peak for peak in result.peaks if peak.height is None or peak.height >= _MAIN_SHARE * tallest]


def _dead_times(results: Sequence[Result]) -> tuple[list[float], tuple[str, ...]]:
    """t0 of each run, and what is doubtful about it."""
    found = [result.t0_min for result in results if result.t0_min]
    if len(found) < len(results):
        doubt = (
            "t0 is taken from each run's first peak; if that is retained, every velocity is too low: "
            "give the flows and the column's diameter to have it checked, or give each t0"
        )
        return [_main_peaks(result)[0].retention_min for result in results], (doubt,)
    if any(result.t0_source == "geometry" for result in results):
        return found, ("t0 is estimated from the column's size, so the velocities may be 10–20 % off",)
    return found, tuple(check.message for result in results for check in result.checks if check.metric == "t0_min")[:1]


def _dead_volume(results: Sequence[Result], flows: Sequence[float | None], t0s: Sequence[float]) -> float | None:
    volumes = [(result.source, flow * t0) for result, flow, t0 in zip(results, flows, t0s, strict=True) if flow]
    if not volumes:
        return None
    usual = median(volume for _, volume in volumes)
    for source, volume in volumes:
        if abs(volume / usual - 1) > _DEAD_VOLUME_WITHIN:
            raise InputError(
                f"{source}: flow × t0 is {volume:.3g} mL, but {usual:.3g} mL in the others: "
                "check the flows and their order"
            )
    return usual


def _dead_volume_in(method: Method) -> float | None:
    t0 = method.marker.retention_min if method.marker else method.t0_min
    return t0 * method.flow_ml_min if t0 and method.flow_ml_min else None


def _last_k(results: Sequence[Result], t0s: Sequence[float]) -> float:
    """The last peak is the one that the instrument broadens least."""
    result, t0 = min(zip(results, t0s, strict=True), key=lambda pair: pair[1])
    k = formulas.retention_factor(_main_peaks(result)[-1].retention_min, t0)
    if k < _LEAST_K:
        raise InputError(f"{result.source}: no peak comes after t0 at {t0:.3g} min; give each run's t0")
    return k


def _plate_height_um(result: Result, t0: float, k: float) -> float:
    expected = t0 * (1 + k)
    window = _RETENTION_WITHIN * expected
    # A speck beside the peak must not be taken for it, but a small peak alone in the window will do.
    near = [peak for peak in _main_peaks(result) if abs(peak.retention_min - expected) <= window]
    near = near or [peak for peak in result.peaks if abs(peak.retention_min - expected) <= window]
    if not near:
        others = ", ".join(f"{formulas.retention_factor(peak.retention_min, t0):.2f}" for peak in _main_peaks(result))
        raise InputError(
            f"{result.source}: no peak has k near {k:.2f} (its main peaks have {others}): "
            "choose another k, or check the run's flow, t0 and length"
        )
    peak = min(near, key=lambda each: abs(each.retention_min - expected))
    if peak.plate_height_um is None:
        raise InputError(f"{result.source}: the {peak.label} has no plate height: {peak.missing['plate_height_um']}")
    return peak.plate_height_um
