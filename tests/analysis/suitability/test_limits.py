import pytest
from pytest import approx

import lcvitals
from lcvitals import Limit
from lcvitals.analysis.suitability.limits import check_limit
from tests.synthetic import chromatogram, time_axis, with_plates

LIMIT = Limit(min=1, warn_min=2, warn_max=3, max=4)


@pytest.mark.parametrize(
    ("value", "status"),
    [
        (0.999, "fail"),
        (1, "warn"),
        (1.999, "warn"),
        (2, "pass"),
        (3, "pass"),
        (3.001, "warn"),
        (4, "warn"),
        (4.001, "fail"),
    ],
)
def test_a_value_on_a_bound_is_within_it(value, status):
    assert check_limit("tailing", float(value), LIMIT).status == status


def test_viscosity_is_taken_at_the_columns_mean_pressure():
    """Methanol is 54 % more viscous at 1000 bar, so half way down a column with 400 bar across it, 10.8 %."""
    minutes, eluent = time_axis(rate_hz=10), {"methanol": 100}

    def viscosity(bar):
        run = lcvitals.Run.from_arrays(minutes, chromatogram(minutes, [with_plates(4)]), bar)
        return lcvitals.analyze(run, method={"eluent": eluent, "temperature_c": 25}).viscosity_mpa_s

    assert viscosity(400) / viscosity(1) == approx(1.108, abs=0.002)
