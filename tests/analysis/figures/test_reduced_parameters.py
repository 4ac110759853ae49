from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import lcvitals
from lcvitals.analysis.theory import eluent
from tests.synthetic import TruePeak, chromatogram, run_of, time_axis, with_plates

COLUMN = {"length_mm": 150, "diameter_mm": 4.6, "particle_um": 5}
PEAKS = [{"name": "uracil", "retention_min": 1.5, "marks_t0": True}, {"name": "toluene", "retention_min": 6.0}]
METHOD = {"flow_ml_min": 1.0, "viscosity_mpa_s": 1.0, "peaks": PEAKS}
TRUTH = [with_plates(1.5, height=30), with_plates(6.0)]
TIME = time_axis()


def analyze(run, column=COLUMN, instrument=None, **method):
    return lcvitals.analyze(run, column=column, method=METHOD | method, instrument=instrument)


def warnings_of(result):
    return " ".join(check.message for check in result.checks if check.status == "warn")


def test_the_textbook_column():
    result = analyze(run_of(TRUTH, pressure_bar=60))
    toluene = result.peaks[1]
    assert (result.t0_min, result.t0_source) == (approx(1.5, rel=2e-4), "marker")
    assert (result.reduced_velocity, result.flow_resistance) == approx((8.33, 600), rel=1e-3)
    assert (toluene.k, toluene.plates, toluene.reduced_plate_height) == approx((3, 10_000, 3), rel=2e-3)
    assert toluene.plate_height_um == approx(15, rel=2e-3)
    assert result.peak_capacity == approx(1 + 25 * np.log(4), rel=2e-3)


def test_the_system_share_scales_with_flow_and_viscosity():
    system = {"system_pressure_bar": 10}
    result = analyze(run_of(TRUTH, pressure_bar=100), instrument=system, flow_ml_min=2.0, viscosity_mpa_s=1.78)
    assert result.column_pressure_bar == approx(60)
    result = analyze(run_of(TRUTH, pressure_bar=5), instrument=system)
    assert result.flow_resistance is None
    assert "system_pressure_bar" in result.missing["flow_resistance"]


def test_a_missing_figure_names_the_setting_that_would_give_it():
    result = lcvitals.analyze(run_of(TRUTH, pressure_bar=60), column={"length_mm": 150})
    assert (result.t0_min, result.flow_resistance, result.verdict) == (None, None, "not_evaluated")
    assert all(key in result.missing["flow_resistance"] for key in ("particle_um", "marks_t0", "eluent"))
    assert "particle_um" in result.peaks[1].missing["reduced_plate_height"]


def test_t0_sources_in_their_order_of_trust():
    plain = run_of(TRUTH[1:])
    dipped = run_of([TruePeak(1.45, 0.02, -3), *TRUTH[1:]])
    assert analyze(run_of(TRUTH), t0_min=1.4).t0_source == "marker"
    found = [
        analyze(run, peaks=PEAKS[1:], **more) for run, more in ((dipped, {"t0_min": 1.4}), (dipped, {}), (plain, {}))
    ]
    assert [result.t0_source for result in found] == ["configured", "disturbance", "geometry"]
    assert [result.t0_min for result in found] == approx([1.4, 1.45, 1.5], rel=0.005)


def test_a_blip_before_the_pores_could_be_crossed_is_not_t0():
    result = analyze(run_of([TruePeak(0.7, 0.01, 5), TruePeak(1.5, 0.02, -3), TRUTH[1]]), peaks=PEAKS[1:])
    assert result.t0_min == approx(1.5, rel=0.005)
    assert "too early" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("early", "named"), [([0.6, 0.9], []), ([0.9], [{"name": "excluded", "retention_min": 0.9}])], ids=["two", "named"]
)
def test_a_separation_before_the_pores_could_be_crossed_leaves_t0_in_doubt(early, named):
    peaks = [*(with_plates(time) for time in early), with_plates(1.7), TRUTH[1]]
    result = analyze(run_of(peaks), peaks=[*named, *PEAKS[1:]])
    assert (result.t0_min, result.flow_resistance, result.peaks[-1].k) == (None, None, None)
    assert "exclusion" in result.missing["t0_min"]


def test_a_speck_in_a_row_of_specks_is_not_t0():
    specks = [TruePeak(time, 0.01, height) for time, height in ((0.6, 2), (0.9, 2), (1.3, 1))]
    result = analyze(run_of([*specks, TRUTH[1]]), peaks=PEAKS[1:])
    assert (result.t0_min, result.t0_source) == (approx(1.5, rel=0.005), "geometry")


def test_an_unknown_samples_peaks_are_not_named_by_a_stretched_pattern():
    slow = run_of([with_plates(1.15 * peak["retention_min"]) for peak in PEAKS])
    for sample, names in (("SST", [peak["name"] for peak in PEAKS]), ("broth", [None] * len(PEAKS))):
        result = analyze(replace(slow, sample=sample), suitability_samples=["SST"])
        assert [peak.name for peak in result.peaks] == names


def test_a_retained_marker_warns():
    result = analyze(run_of([with_plates(2.6), TRUTH[1]]), peaks=[PEAKS[0] | {"retention_min": 2.6}, PEAKS[1]])
    assert "marker is retained" in warnings_of(result)


def test_a_gradient_has_widths_and_flow_resistance_but_no_plates():
    peaks = [TruePeak(time, 0.02) for time in (1.5, 5.0, 5.2, 9.5)]
    pressure = np.interp(TIME, [0, 2, 4, 8, 8.5, 10], [60, 60, 75, 40, 60, 60]) - 20 * np.exp(-TIME * 40)
    result = analyze(run_of(peaks, pressure_bar=pressure), elution="gradient", peaks=PEAKS[:1], initial_hold_min=2)
    third = result.peaks[2]
    assert (third.k, third.plates, third.reduced_plate_height) == (None, None, None)
    assert "gradient" in third.missing["plates"]
    assert (third.resolution, result.peak_capacity, result.flow_resistance) == approx((2.5, 100, 600), rel=0.005)
    assert (result.pressure_max_bar, result.pressure_faults) == (approx(75), ())


def test_unsteady_pressure_gives_no_flow_resistance():
    result = analyze(run_of(TRUTH, pressure_bar=np.where(TIME < 4, 20, 48)))
    assert "not steady" in result.missing["flow_resistance"]


def test_extra_column_corrections_stand_beside_the_measured_values():
    column_sigma, spread = 0.06, 0.02
    peaks = [with_plates(1.55), TruePeak(6.05, np.hypot(column_sigma, spread))]
    result = analyze(run_of(peaks), instrument={"extra_column_volume_ul": 50, "extra_column_variance_ul2": 400})
    marker, toluene = result.peaks
    assert (result.t0_corrected_min, toluene.k_corrected, toluene.plates_corrected) == approx((1.5, 3, 1e4), rel=2e-3)
    assert toluene.plates == approx(6.05**2 / 0.004, rel=2e-3)
    assert marker.plates_corrected is None


@pytest.mark.parametrize(
    ("peaks", "pressure", "words"),
    [
        ([2.4], 60, "weaker eluent"),
        ([19.0], 60, "stronger eluent"),
        ([2.0, 19.0], 60, "use a gradient"),
        ([6.0, 6.2], 60, "α 1.04"),
        ([6.0], 120, "over 1000"),
    ],
)
def test_rules_of_thumb_warn_and_never_fail(peaks, pressure, words):
    run = run_of([TRUTH[0], *(with_plates(time, 40_000) for time in peaks)], pressure_bar=pressure, minutes=20)
    named = [PEAKS[0], *({"name": f"p{time}", "retention_min": time, "window_percent": 1} for time in peaks)]
    result = analyze(run, peaks=named, limits={"tailing": {"max": 2}})
    assert result.verdict == "warn"
    assert words in warnings_of(result)
    assert analyze(run, peaks=named, limits={"tailing": {"max": 2}}, rules_of_thumb=False).verdict == "pass"


def test_few_plates_warn():
    assert "9000 expected" in warnings_of(analyze(run_of([TRUTH[0], with_plates(6, 3000)])))


def test_recorded_conditions_that_disagree_with_the_method_warn():
    from dataclasses import replace

    run = replace(run_of(TRUTH), flow_ml_min=1.2, temperature_c=40)
    assert all(words in warnings_of(analyze(run, temperature_c=25)) for words in ("1.2 mL/min", "40 °C"))
    assert not warnings_of(analyze(run, flow_ml_min=1.2, temperature_c=39.5))


MEASURED_AT_25_C = {
    "methanol": {10.3: 1.121, 20: 1.317, 36.1: 1.542, 49.1: 1.554, 60: 1.463, 69.1: 1.309, 77.2: 1.150}
    | {84.1: 0.987, 90.1: 0.821, 95.3: 0.677},
    "acetonitrile": {24.4: 0.940, 42.1: 0.861, 55.5: 0.751, 66: 0.649, 74.4: 0.561, 81.4: 0.491, 87.2: 0.437}
    | {92.1: 0.398, 96.3: 0.369},
}


@pytest.mark.parametrize("solvent", MEASURED_AT_25_C)
def test_viscosity_is_within_four_percent_of_measurements(solvent):
    for percent, measured in MEASURED_AT_25_C[solvent].items():
        assert eluent.viscosity_mpa_s({"water": 100 - percent, solvent: percent}, 25) == approx(measured, rel=0.04)


@pytest.mark.parametrize(
    ("mixture", "temperature_c", "pressure_bar", "measured"),
    [
        ({"water": 100}, 25, 1000, 0.890),
        ({"hexane": 100}, 40, 0, 0.258),
        ({"heptane": 100}, 25, 400, 0.390 * 1.45),
        ({"water": 41.8, "ethanol": 58.2}, 25, 0, 2.275),
        ({"water": 48.5, "isopropanol": 51.5}, 39, 0, 1.908),
        ({"water": 50.3, "thf": 49.7}, 24.9, 0, 1.714),
        ({"water": 51, "methanol": 49}, 38.3, 0, 1.134),
    ],
)
def test_viscosity_of_other_eluents(mixture, temperature_c, pressure_bar, measured):
    assert eluent.viscosity_mpa_s(mixture, temperature_c, pressure_bar) == approx(measured, rel=0.06)


def test_viscosity_outside_its_data_warns_or_is_withheld():
    def with_eluent(temperature_c, **shares):
        return analyze(run_of(TRUTH), viscosity_mpa_s=None, temperature_c=temperature_c, eluent=shares)

    assert "extrapolated to 70 °C" in warnings_of(with_eluent(70, water=40, acetonitrile=60))
    assert "viscosity_mpa_s" in with_eluent(25, water=40, methanol=30, thf=30).missing["viscosity_mpa_s"]


@pytest.mark.parametrize(
    ("shares", "molar_volume", "expected"),
    [
        ({"water": 50, "acetonitrile": 50}, None, 1.0),
        ({"hexane": 100}, None, 4.0),
        ({"water": 50, "methanol": 50}, None, 0.57),
        ({"water": 30, "acetonitrile": 70}, 118, 1.38),
        ({"hexane": 100}, 118, 3.9),
    ],
)
def test_diffusion(shares, molar_volume, expected):
    run = lcvitals.Run.from_arrays(TIME, chromatogram(TIME, TRUTH))
    result = analyze(run, viscosity_mpa_s=None, temperature_c=25, eluent=shares, molar_volume_cm3_mol=molar_volume)
    assert result.diffusion_m2_s * 1e9 == approx(expected, rel=0.03)


def test_an_analyte_is_no_sign_of_t0():
    assert analyze(run_of([with_plates(2.05)]), peaks=[{"name": "a", "retention_min": 2.05}]).t0_source == "geometry"
    assert lcvitals.analyze(run_of([with_plates(5), with_plates(5.2, height=-40)])).t0_min is None
