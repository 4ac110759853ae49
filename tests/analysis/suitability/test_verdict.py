from dataclasses import replace

import pytest

import lcvitals
from lcvitals.analysis.suitability.limits import check_limit
from tests.synthetic import run_of, with_plates

TIMES = {"uracil": 1.5, "a": 3.5, "b": 4.0, "c": 6.2}
PEAKS = [{"name": name, "retention_min": time, "marks_t0": name == "uracil"} for name, time in TIMES.items()]
RUN = run_of([with_plates(1.5, 2000), *map(with_plates, (3.5, 4.0, 6.2))])


def analyze(run=RUN, peaks=PEAKS, **method):
    return lcvitals.analyze(run, method={"peaks": peaks} | method)


def failures(result):
    return [(check.metric, check.peak) for check in result.checks if check.status == "fail"]


@pytest.mark.parametrize(
    ("limit", "verdict"),
    [({"min": 5000}, "pass"), ({"min": 5000, "warn_min": 11_000}, "warn"), ({"min": 11_000}, "fail")],
)
def test_peak_limits_apply_to_each_named_peak_but_the_marker(limit, verdict):
    result = analyze(limits={"plates": limit})
    assert result.verdict == verdict
    assert [(check.peak, check.status) for check in result.checks] == [(name, verdict) for name in "abc"]


def test_a_peaks_own_limit_replaces_the_methods():
    peaks = [*PEAKS[:3], PEAKS[3] | {"limits": {"plates": {"min": 12_000}}}]
    assert failures(analyze(peaks=peaks, limits={"plates": {"min": 5000}})) == [("plates", "c")]


def test_a_run_never_passes_by_default():
    assert analyze().verdict == "not_evaluated"
    assert failures(analyze(peaks=[*PEAKS, {"name": "d", "retention_min": 8}])) == [("retention_min", "d")]
    assert failures(analyze(peaks=[], limits={"plates": {"min": 1}})) == [("plates", None)]
    assert failures(analyze(peaks=PEAKS[3:], run=run_of([with_plates(6.2)]), limits={"resolution": {"min": 2}}))
    (check,) = analyze(limits={"flow_resistance": {"max": 1000}}).checks
    assert (check.status, check.value) == ("fail", None)
    assert "no pressure trace" in check.message


def test_the_first_retained_peak_needs_no_alpha():
    assert [check.peak for check in analyze(limits={"alpha": {"min": 1.1}}).checks] == ["b", "c"]


def test_a_speck_before_a_peak_is_not_its_neighbour():
    run = run_of([with_plates(4.0), with_plates(5.9, height=0.3), with_plates(6.2)])
    assert analyze(run, PEAKS[2:], limits={"resolution": {"min": 5}}).verdict == "pass"


def test_only_suitability_samples_and_whole_runs_are_judged():
    method = {"limits": {"plates": {"min": 1}}, "suitability_samples": ["SST*"]}
    verdicts = [analyze(replace(RUN, sample=sample), **method).verdict for sample in ("sst 1", None, "Blank")]
    assert verdicts == ["pass", "pass", "not_evaluated"]
    assert analyze(replace(RUN, interrupted=True), **method).verdict == "not_evaluated"


def test_the_method_chooses_the_plate_formula():
    run = run_of([with_plates(6.2, tau=2)])
    method = {"peaks": PEAKS[3:], "limits": {"plates": {"min": 3500}}}
    assert analyze(run, **method).verdict == "pass"
    assert failures(analyze(run, **method, plates_formula="foley_dorsey")) == [("plates_foley_dorsey", "c")]


@pytest.mark.parametrize(
    ("value", "bound", "rounded", "status"),
    [(2.04, "2.0", False, "fail"), (2.04, "2.0", True, "pass"), (2.05, "2.0", True, "fail"), (2.4, "2", True, "pass")],
)
def test_rounding_to_the_limits_decimals(value, bound, rounded, status):
    assert check_limit("tailing", value, lcvitals.Limit(max=bound), rounded=rounded).status == status


def test_a_near_miss_shows_enough_digits():
    assert "1.801 is above the maximum of 1.8" in check_limit("tailing", 1.8012, lcvitals.Limit(max=1.8)).message


@pytest.mark.parametrize("factor", [0.85, 0.92, 1.13, 1.15])
@pytest.mark.parametrize("fixed_t0", [False, True], ids=["leak", "eluent"])
def test_names_follow_a_shifted_pattern(factor, fixed_t0):
    shifted = {name: time if fixed_t0 and name == "uracil" else time * factor for name, time in TIMES.items()}
    specks = [with_plates(time, height=0.5) for time in (2.5, 6.25) if abs(time - shifted["c"]) > 0.45]
    result = analyze(run_of([*map(with_plates, shifted.values()), *specks]))
    assert {peak.name: peak.retention_min for peak in result.peaks if peak.name} == pytest.approx(shifted, rel=1e-3)
    assert any("named by their pattern" in check.message for check in result.checks)


def test_a_missing_peak_does_not_take_a_neighbours_place():
    result = analyze(run_of([*map(with_plates, (1.5, 3.5, 4.0)), with_plates(7.0)]))
    assert failures(result) == [("retention_min", "c")]
    assert failures(analyze(run_of(map(with_plates, (1.5, 3.5, 6.2))))) == [("retention_min", "b")]


def test_a_small_peak_that_is_on_time_keeps_its_name():
    result = analyze(run_of([with_plates(5, height=1), with_plates(5.9)]), [{"name": "a", "retention_min": 5}])
    assert [peak.name for peak in result.peaks] == ["a", None]


@pytest.mark.parametrize(
    ("peaks", "words"),
    [
        ([with_plates(5, 40_000, 2), with_plates(5.2, 40_000, 500)], "is nearer"),
        ([with_plates(5, height=0.15)], "speck"),
    ],
)
def test_a_doubtful_name_warns(peaks, words):
    result = analyze(run_of(peaks), [{"name": "a", "retention_min": 5}], limits={"retention_min": {"min": 1}})
    assert (result.verdict, words in result.checks[-1].message) == ("warn", True)


def test_a_pump_that_stops_late_in_the_run_does_not_pass():
    run = run_of([with_plates(6.2)], pressure_bar=[100] * 9000 + [0] * 3001)
    assert analyze(run, PEAKS[3:], limits={"pressure_bar": {"min": 80}}).verdict == "fail"
    assert analyze(run, PEAKS[3:], limits={"plates": {"min": 80}}).verdict == "warn"
