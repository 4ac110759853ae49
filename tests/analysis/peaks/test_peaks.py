import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import lcvitals
from tests import accuracy
from tests.synthetic import TruePeak, chromatogram, noise, peaks_in, time_axis, with_plates

TIME = time_axis()
MAIN = TruePeak(5, 0.05)
SHAPE_FIGURES = ("plates", "plates_tangent", "plates_area", "plates_foley_dorsey", "tailing", "asymmetry")


def bell(centre, sigma, height):
    return height * np.exp(-0.5 * ((TIME - centre) / sigma) ** 2)


def assert_true(peak, true, within=0.01):
    assert peak.flags == ()
    assert (peak.plates, peak.tailing, peak.area) == approx((true.plates, true.tailing, true.area), rel=within)


@pytest.mark.parametrize("name", accuracy.CASES)
def test_meets_the_accuracy_targets(name):
    case = accuracy.CASES[name]
    errors, missed, false = accuracy.measure(case, range(40))
    assert (errors <= case.targets_percent).all(), errors
    assert (missed, false) == (0, 0)


@pytest.mark.parametrize(
    ("tau", "tailing", "asymmetry", "shares"),
    [
        (0, 1.00, 1.00, (1.00, 1.00, 1.00, 1.01)),
        (1, 1.23, 1.36, (1.32, 1.30, 1.22, 0.99)),
        (2, 1.65, 2.06, (2.11, 2.08, 1.74, 0.99)),
        (3, 2.07, 2.77, (2.89, 2.90, 2.20, 0.95)),
    ],
)
def test_the_four_plate_numbers_of_a_tailing_peak(tau, tailing, asymmetry, shares):
    from scipy.stats import exponnorm, norm

    (peak,) = peaks_in(TIME, (exponnorm(tau, 5, 0.05) if tau else norm(5, 0.05)).pdf(TIME))
    by_moments = (100 + tau) ** 2 / (1 + tau**2)
    assert (peak.tailing, peak.asymmetry) == approx((tailing, asymmetry), abs=0.01)
    assert [getattr(peak, key) / by_moments for key in SHAPE_FIGURES[:4]] == approx(shares, abs=0.015)


BASELINES = {
    "gradient": np.interp(TIME, [0, 1, 7, 8, 8.3, 10], [0, 0, 200, 200, 0, 0]),
    "decay": 200 * np.exp(-TIME / 1.2),
    "injection dip": bell(1.5, 0.03, -30),
    "two dips": bell(1.5, 0.03, -30) + bell(1.8, 0.03, -20),
    "negative peak just before": bell(4.7, 0.03, -30),
    "step": 5 * np.tanh((TIME - 3) / 0.05),
    "pump ripple": 0.3 * np.sin(100 * TIME),
    "spikes": np.bincount([900, 3000, 5990, 6000, 6040], [80, -40, 30, 60, -25], TIME.size),
}


@pytest.mark.parametrize("name", BASELINES)
def test_a_baseline_is_no_peak_and_spoils_none(name):
    assert peaks_in(TIME, chromatogram(TIME, [], 0.05) + BASELINES[name]) == ()
    (peak,) = peaks_in(TIME, chromatogram(TIME, [MAIN], 0.05) + BASELINES[name])
    assert_true(peak, MAIN)


def test_a_broad_hump_is_a_peak_unless_it_carries_a_sharp_one():
    hump = bell(5.5, 1.2, 30)
    (peak,) = peaks_in(TIME, chromatogram(TIME, [], 0.05) + hump)
    assert peak.area == approx(30 * 1.2 * 60 * np.sqrt(2 * np.pi), rel=0.02)
    (peak,) = peaks_in(TIME, chromatogram(TIME, [MAIN], 0.05) + hump)
    assert_true(peak, MAIN)


@pytest.mark.parametrize(("filter_points", "poles", "step"), [(0, 1, 0), (10, 1, 0), (20, 2, 0), (10, 4, 0), (8, 1, 5)])
def test_blanks_have_no_peaks(filter_points, poles, step):
    for seed in range(15):
        values = noise(TIME.size, 1, seed, filter_points, poles) + 0.5 * TIME
        assert peaks_in(TIME, np.round(values / step) if step else values) == ()


def test_a_flat_trace_has_no_peaks():
    assert peaks_in(TIME, np.full(TIME.size, 3.0)) == ()


@pytest.mark.parametrize("tau", [-2, 3, 5])
def test_fronting_and_tailing(tau):
    true = TruePeak(5, 0.04, tau=tau)
    (peak,) = peaks_in(TIME, chromatogram(TIME, [true], 0.05))
    assert_true(peak, true)


@pytest.mark.parametrize("apart_min", [-0.45, 0.45, 1.0])
def test_a_small_peak_beside_one_a_thousand_times_taller(apart_min):
    truth = sorted([TruePeak(5, 0.05, 1000), TruePeak(5 + apart_min, 0.05, 1)], key=lambda peak: peak.retention_min)
    for peak, true in zip(peaks_in(TIME, chromatogram(TIME, truth, 0.005)), truth, strict=True):
        assert_true(peak, true, within=0.02)


def test_a_run_with_no_free_baseline():
    assert len(peaks_in(TIME, chromatogram(TIME, [TruePeak(0.7 + 0.3 * n, 0.03) for n in range(30)], 3.3))) == 30


def test_resolution_of_two_gaussians_is_their_distance_over_four_sigma():
    _, second = peaks_in(TIME, chromatogram(TIME, [MAIN, TruePeak(5.4, 0.05, 60)]))
    assert (second.resolution, second.resolution_tangent) == approx((2, 2), rel=0.005)


def test_fused_peaks_share_their_area_at_a_drop_line():
    first, second = peaks_in(TIME, chromatogram(TIME, [MAIN, TruePeak(5.2, 0.05)]))
    assert first.flags == second.flags == ("fused",)
    assert first.end_min == second.start_min == approx(5.1, abs=0.002)
    assert first.area == approx(MAIN.area, rel=0.01)
    assert second.peak_to_valley == approx(np.exp(2) / 2, rel=0.02)
    assert second.resolution == approx(1.0, rel=0.04)
    assert (first.tailing, first.plates) == (None, None)
    assert "fused" in first.missing["tailing"]


@pytest.mark.parametrize("second", [TruePeak(5.14, 0.05, 80), TruePeak(5.13, 0.05, 30)], ids=["doublet", "shoulder"])
def test_a_split_peak_has_no_shape_figures(second):
    for peak in peaks_in(TIME, chromatogram(TIME, [MAIN, second])) or [None]:
        assert "split" in peak.flags
        assert [getattr(peak, key) for key in SHAPE_FIGURES] == [None] * 6


def test_a_rider_is_skimmed_from_a_tail():
    parent = TruePeak(5, 0.05, 1000, 3)
    main, rider = peaks_in(TIME, chromatogram(TIME, [parent, TruePeak(5.7, 0.015, 8)]))
    assert "skimmed" in rider.flags or rider.height == approx(8, rel=0.2)
    assert rider.height < 10
    assert main.area == approx(parent.area, rel=0.01)


@pytest.mark.parametrize(("ceiling", "noise_on_top"), [(95, 0), (30, 0), (70, 0.05)])
def test_a_clipped_peak_is_flagged_and_the_others_are_kept(ceiling, noise_on_top):
    small = TruePeak(7, 0.06, 10)
    values = np.minimum(chromatogram(TIME, [MAIN, small]), ceiling) + noise(TIME.size, noise_on_top, 1)
    clipped, other = peaks_in(TIME, values)
    assert clipped.flags == ("clipped",)
    assert (clipped.height, clipped.area, clipped.plates, clipped.tailing, clipped.signal_to_noise) == (None,) * 5
    assert_true(other, small, within=0.02)


def test_an_undersampled_peak_keeps_only_its_size():
    time = time_axis(10, 3 / (MAIN.width_half_min * 60))
    (peak,) = peaks_in(time, chromatogram(time, [MAIN]))
    assert (peak.flags, peak.plates) == (("undersampled",), None)
    assert peak.area == approx(MAIN.area, rel=0.01)


def test_a_peak_cut_off_by_the_end_of_the_run():
    (peak,) = peaks_in(TIME, chromatogram(TIME, [TruePeak(9.9, 0.05)]))
    assert (peak.flags, peak.area, peak.tailing) == (("truncated",), None, None)


RANDOM = np.random.default_rng(0)
UNEVEN = {
    "lost points": TIME[RANDOM.random(TIME.size) > 0.3],
    "jitter": TIME + RANDOM.uniform(-0.4, 0.4, TIME.size) / 1200,
    "two rates": np.r_[TIME[:5000], TIME[5000::5]],
    "a gap elsewhere": TIME[(TIME < 2) | (TIME > 3)],
}


@pytest.mark.parametrize("name", UNEVEN)
def test_uneven_time_steps(name):
    (peak,) = peaks_in(UNEVEN[name], chromatogram(UNEVEN[name], [MAIN], 0.05))
    assert_true(peak, MAIN, within=0.005)


def test_rounded_time_stamps_and_repeated_readings():
    values = chromatogram(TIME, [MAIN], 0.05)
    for time, signal in ((TIME.round(2), values), (TIME, np.repeat(values[::10], 10)[: TIME.size])):
        (peak,) = peaks_in(time, signal)
        assert_true(peak, MAIN, within=0.005)


def test_a_gap_in_a_peak_withholds_its_figures():
    values = np.where((TIME > 4.97) & (TIME < 5.05), np.nan, chromatogram(TIME, [MAIN]))
    (peak,) = peaks_in(TIME, values)
    assert (peak.flags, peak.area, peak.plates) == (("gap",), None, None)


def test_threshold_and_time_range_can_be_overridden():
    values = chromatogram(TIME, [with_plates(2, height=5), with_plates(5), with_plates(8)])
    assert [round(p.retention_min) for p in peaks_in(TIME, values, method={"min_height": 10})] == [5, 8]
    assert [round(p.retention_min) for p in peaks_in(TIME, values, method={"time_range_min": (1, 7)})] == [2, 5]


def test_signal_to_noise_is_twice_the_height_over_the_range():
    square_wave = 0.5 * (-1.0) ** np.arange(TIME.size)
    (peak,) = peaks_in(TIME, MAIN.at(TIME) + square_wave)
    assert peak.signal_to_noise == approx(200, rel=0.02)
    (peak,) = peaks_in(TIME, MAIN.at(TIME) + square_wave, blank=lcvitals.Run.from_arrays(TIME, 4 * square_wave))
    assert peak.signal_to_noise == approx(50, rel=0.02)


def test_noise_and_drift():
    result = lcvitals.analyze(lcvitals.Run.from_arrays(TIME, chromatogram(TIME, [MAIN], 0.1) + 0.5 * TIME))
    assert result.noise == approx(0.51, rel=0.12)  # the expected range of 120 normal values is 5.1 σ
    assert result.drift_per_hour == approx(30, rel=0.01)


@given(st.floats(-6, 6), st.floats(-1e4, 1e4), st.sampled_from([1, 60, 1 / 60, 1000]), st.integers(0, 100))
def test_units_and_offsets_change_no_dimensionless_figure(decades, offset, time_factor, seed):
    values = chromatogram(TIME, [with_plates(3, tau=1), with_plates(3.3, height=30), with_plates(7)], 0.2, seed)
    changed = peaks_in(TIME * time_factor, (values + offset) * 10**decades)
    for peak, other in zip(peaks_in(TIME, values), changed, strict=True):
        for key in (*SHAPE_FIGURES, "resolution", "signal_to_noise"):
            assert (getattr(other, key) or 0) == approx(getattr(peak, key) or 0, rel=1e-5)


@given(st.integers(0, 10_000), st.integers(16, 600))
def test_any_wild_trace_gives_json_and_a_reason_for_every_missing_figure(seed, size):
    import json

    random = np.random.default_rng(seed)
    time = np.cumsum(random.choice([0.01, 0.01, 0.01, 0.1 * (seed % 3) + 0.01], size)) - random.uniform(0, 1)
    values = np.convolve(random.standard_cauchy(size), np.hanning(random.integers(3, 14)), "same")
    run = lcvitals.Run.from_arrays(time, values.round() if seed % 2 else values, values + 50)
    record = json.loads(json.dumps(lcvitals.analyze(run, method={"t0_min": 0.3}).to_dict(), allow_nan=False))
    for peak in record["peaks"]:
        assert all(peak[key] is not None or peak["missing"][key] for key in (*SHAPE_FIGURES, "area", "k"))


@pytest.mark.parametrize(("share", "tau"), [(8, 12), (15, 10), (8, 20)])
def test_a_slow_low_tail_is_not_taken_for_baseline(share, tau):
    parts = [TruePeak(4, 0.04), TruePeak(4.07, 0.04, share, tau)]
    clean = chromatogram(TIME, parts, 0)
    above = TIME[clean > clean.max() / 20]
    (peak,) = peaks_in(TIME, chromatogram(TIME, parts, 0.02))
    assert peak.tailing == approx((above[-1] - above[0]) / 2 / (TIME[clean.argmax()] - above[0]), rel=0.04)
    assert peak.area == approx(sum(part.area for part in parts), rel=0.04)


def test_a_skimmed_peak_has_no_resolution():
    _, rider = peaks_in(TIME, chromatogram(TIME, [MAIN, TruePeak(5.2, 0.05, 1)]))
    assert ("skimmed" in rider.flags, rider.resolution) == (True, None)


@pytest.mark.parametrize("drift", [0, -0.04])
def test_noise_that_is_cut_off_at_zero_makes_no_peaks(drift):
    values = MAIN.at(TIME) + noise(TIME.size, 0.05, 0, 5) + drift * (TIME - 2.5)
    assert len(peaks_in(TIME, np.maximum(values, 0))) == 1


def test_a_kink_on_a_peaks_flank_does_not_take_its_top():
    minutes, true = time_axis(rate_hz=5), TruePeak(6.83, 0.11, 4, tau=0.7)
    held_up_min = 0.002 * (1 + np.tanh((minutes - 6.74) / 0.005))  # the converter stalls for one point
    signal = true.at(minutes - held_up_min) + np.random.default_rng(0).normal(0, 5e-4, minutes.size)
    (peak,) = lcvitals.analyze(lcvitals.Run.from_arrays(minutes, signal)).peaks
    assert peak.area == approx(60 * np.trapezoid(true.at(minutes), minutes), rel=0.02)


def test_the_gaps_between_bubbles_are_no_peaks():
    minutes, chance = time_axis(rate_hz=10), np.random.default_rng(0)
    times = (*np.arange(0.5, 4, 0.5), *np.arange(5, 6, 0.07))
    bubbles = sum(-chance.uniform(20, 90) * np.exp(-0.5 * ((minutes - at) / 0.015) ** 2) for at in times)
    result = lcvitals.analyze(lcvitals.Run.from_arrays(minutes, bubbles + chance.normal(0, 0.05, minutes.size)))
    assert (result.peaks, "mostly negative" in " ".join(result.notes)) == ((), True)


def test_a_step_beside_a_peak_is_not_its_noise():
    signal = chromatogram(TIME, [MAIN]) + np.random.default_rng(0).normal(0, 0.01, TIME.size)
    plain, stepped = (
        lcvitals.analyze(lcvitals.Run.from_arrays(TIME, signal + step * ((TIME > 4.3) & (TIME < 5.7)))).peaks
        for step in (0, -3)
    )
    tallest = max(stepped, key=lambda peak: peak.height)
    assert tallest.signal_to_noise == approx(plain[0].signal_to_noise, rel=0.3)
