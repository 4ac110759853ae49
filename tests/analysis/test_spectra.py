import numpy as np
import pytest
from pytest import approx

import lcvitals
from tests.synthetic import TruePeak, time_axis

TIME = time_axis(6, 5)
NM = np.arange(200.0, 362, 2)


def band(centre):
    return np.exp(-0.5 * ((NM - centre) / 25) ** 2)


def dad_run(*compounds, deviation=0.05, background=0.0):
    values = np.random.default_rng(1).normal(0, deviation, (TIME.size, NM.size))
    values += sum(np.outer(peak.at(TIME), band(nm)) for peak, nm in compounds) + np.outer(background * TIME, band(205))
    return lcvitals.Run.from_arrays(TIME, values, wavelength_nm=NM)


def test_any_band_can_be_extracted():
    run = dad_run((TruePeak(3, 0.04), 260))
    heights = {channel: lcvitals.analyze(run, channel).peaks[0].height for channel in ("260", "280nm", "260nm/40")}
    wide = 100 * band(260)[np.abs(NM - 260) <= 20].mean()
    assert list(heights.values()) == approx([100, 100 * np.exp(-0.32), wide], rel=0.005)
    assert lcvitals.analyze(run).channel == "254nm"
    with pytest.raises(lcvitals.InputError, match="200–360 nm"):
        lcvitals.analyze(run, "500nm")


@pytest.mark.parametrize(("deviation", "background"), [(0.0, 0), (0.05, 0), (0.5, 0), (0.05, 40)])
def test_a_pure_peak_passes_and_has_its_spectrum(deviation, background):
    (peak,) = lcvitals.analyze(
        dad_run((TruePeak(3, 0.04, tau=1), 260), deviation=deviation, background=background)
    ).peaks
    assert (peak.flags, peak.purity) == ((), approx(1, abs=0.002))
    assert peak.spectrum.values == approx(100 * band(260), abs=2)


@pytest.mark.parametrize("sigmas_apart", [-1, 0.7, 1, 2])
@pytest.mark.parametrize("deviation", [0.02, 0.3])
def test_five_percent_of_another_compound_is_flagged(sigmas_apart, deviation):
    run = dad_run((TruePeak(3, 0.04), 260), (TruePeak(3 + 0.04 * sigmas_apart, 0.04, 5), 300), deviation=deviation)
    (peak,) = lcvitals.analyze(run).peaks
    assert "impure" in peak.flags


def test_a_peak_in_the_noise_is_not_judged():
    (peak,) = lcvitals.analyze(dad_run((TruePeak(3, 0.04, 8), 260), deviation=1)).peaks
    assert peak.purity is None
    assert "too small" in peak.missing["purity"]


def test_the_spectrum_decides_between_two_peaks_in_one_window():
    run = dad_run((TruePeak(3.0, 0.02), 240), (TruePeak(3.14, 0.02, 60), 275))
    method = {"peaks": [{"name": "wanted", "retention_min": 3.02, "lambda_max_nm": 275}]}
    assert [peak.name for peak in lcvitals.analyze(run, method=method).peaks] == [None, "wanted"]
