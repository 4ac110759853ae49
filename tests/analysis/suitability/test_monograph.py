import numpy as np
import pytest
from pytest import approx

import lcvitals
from lcvitals.analysis.suitability.replicates import precision
from lcvitals.model import InputError
from tests.synthetic import FWHM, TruePeak

A, B = {"name": "A", "retention_min": 3.0}, {"name": "B", "retention_min": 5.0}
PAIR = (TruePeak(3.0, 0.04, 50), TruePeak(5.0, 0.04, 100))
SPECK = TruePeak(4.66, 0.04, 2)


def run_of(*peaks, sample=None, seed=0):
    time = np.arange(0, 8, 1 / 600)
    signal = sum((peak.at(time) for peak in peaks), np.random.default_rng(seed).normal(0, 0.005, time.size))
    return lcvitals.Run.from_arrays(time, signal, sample=sample)


def analyzed(*peaks, sample=None, named=(A, B), **keys):
    return lcvitals.analyze(run_of(*peaks, sample=sample), method={"peaks": named, "rules_of_thumb": False} | keys)


def peak_of(result, name):
    return next(peak for peak in result.peaks if peak.name == name)


def test_a_speck_does_not_come_between_a_named_pair():
    limit = {"limits": {"resolution": {"min": 3}}}
    loose = analyzed(*PAIR, SPECK, named=(A, B | limit))
    assert (loose.verdict, "measured to the peak at 4.66 min" in loose.checks[0].message) == ("fail", True)
    for named, name, other in (
        ((A, B | limit | {"resolution_to": "A"}), "B", "A"),
        ((A | limit | {"resolution_to": "B"}, B), "A", "B"),
    ):
        result = analyzed(*PAIR, SPECK, named=named)
        assert peak_of(result, name).resolution == approx(1.18 * 2 / (2 * 0.04 * FWHM), rel=0.005)
        assert (peak_of(result, name).resolution_to, result.verdict) == (other, "pass")


def test_without_its_partner_a_peak_has_no_resolution():
    peak = peak_of(analyzed(PAIR[1], SPECK, named=(A, B | {"resolution_to": "A"})), "B")
    assert (peak.resolution, peak.missing["resolution"]) == (None, "A, which it is measured to, was not found")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"named": (A, B | {"resolution_to": "B"})}, "another peak"),
        ({"named": (A, B | {"resolution_to": "a"})}, "another peak"),
        ({"relative_retention_to": "C"}, "no peak has this name"),
        ({"named": (), "pharmacopoeia": True}, "named peaks"),
    ],
)
def test_a_name_that_leads_nowhere_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        analyzed(*PAIR, **keys)


@pytest.mark.parametrize(("keys", "reference"), [({}, 5), ({"named": ()}, 5), ({"relative_retention_to": "A"}, 3)])
def test_relative_retention_and_area_percent(keys, reference):
    peaks = analyzed(*PAIR, SPECK, **keys).peaks
    assert [peak.relative_retention for peak in peaks] == approx([at / reference for at in (3, 4.66, 5)], abs=0.001)
    assert [peak.area_percent for peak in peaks] == approx([100 * size / 152 for size in (50, 2, 100)], abs=0.03)


@pytest.mark.parametrize(
    ("tau", "keys", "verdict"),
    [
        (3, {}, "not_evaluated"),
        (3, {"pharmacopoeia": True}, "fail"),
        (2.42, {"pharmacopoeia": True}, "pass"),
        (2.42, {"pharmacopoeia": True, "round_to_limit": False}, "fail"),
        (3, {"pharmacopoeia": True, "limits": {"tailing": {"max": "2.5"}}}, "pass"),
        (-3, {"pharmacopoeia": True, "limits": {"tailing": {"max": "2.5"}}}, "fail"),
        (3, {"pharmacopoeia": True, "named": (A | {"assayed": True}, B)}, "pass"),
    ],
)
def test_the_default_symmetry(tau, keys, verdict):
    assert 1.81 < TruePeak(5, 0.04, tau=2.42).tailing < 1.84
    assert analyzed(PAIR[0], TruePeak(5, 0.04, tau=tau), **keys).verdict == verdict


@pytest.mark.parametrize(("height", "verdict"), [(0.3, "pass"), (0.08, "fail"), (0, "fail")])
def test_a_sensitivity_solution_needs_only_its_signal_to_noise(height, verdict):
    """Noise of 0.005 spans 0.028 in five widths, so S/N 10 takes a height of 0.14."""
    keys = {"pharmacopoeia": True, "suitability_samples": ["SST*"], "limits": {"plates": {"min": 10**6}}}
    assert analyzed(TruePeak(5, 0.04, height), sample="Sensitivity 0.05 %", **keys).verdict == verdict


@pytest.mark.parametrize(("marked", "checked"), [({}, ["B"]), ({"assayed": True}, ["A"])])
def test_the_assay_limit_is_not_for_impurities(marked, checked):
    method = lcvitals.Method(peaks=(A | marked, B), assay_upper_percent=102)
    runs = [run_of(TruePeak(3, 0.04, size), PAIR[1], seed=seed) for seed, size in enumerate((1, 1.05, 0.95))]
    found = precision([lcvitals.analyze(run, method=method) for run in runs], method)
    assert [check.peak for check in found.checks] == checked
