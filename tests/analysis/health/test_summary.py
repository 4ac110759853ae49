import pytest

import lcvitals
from lcvitals.analysis.health import summarize
from lcvitals.config import Method
from tests.synthetic import run_of, with_plates

METHOD = {
    "suitability_samples": ["SST"],
    "peaks": [
        {"name": "first", "retention_min": 4},
        {"name": "second", "retention_min": 6, "limits": {"resolution": {"min": 1.5}}},
    ],
}


def trended(*peaks):
    result = lcvitals.analyze(run := run_of(peaks, sample="SST"), method=METHOD)
    return summarize(run, result, Method(**METHOD)).peak_figures["second"]


def test_a_passing_speck_does_not_enter_the_trend_of_a_resolution():
    pair = (with_plates(4), with_plates(6))
    # Rs = √N/2 × (t₂ − t₁)/(t₂ + t₁)
    assert trended(*pair)["resolution"] == pytest.approx(10, rel=0.01)
    assert "resolution" not in trended(*pair, with_plates(5.4, height=3))
