"""A missed limit says what to change."""

import numpy as np
import pytest

import lcvitals


def message(limits, **settings):
    """For peaks at 4.8 and 5 min with σ 0.025 min and t0 1 min: Rs 2.0, α 1.053, k 4 and N 40,000."""
    time = np.linspace(0, 7, 8401)
    signal = sum(100 * np.exp(-0.5 * ((time - at) / 0.025) ** 2) for at in (4.8, 5))
    method = {"t0_min": 1, "peaks": [{"name": "b", "retention_min": 5, "window_percent": 1, "limits": limits}]}
    run = lcvitals.Run.from_arrays(time, signal)
    return (
        lcvitals.analyze(run, column={"length_mm": 250, "particle_um": 2}, method=method | settings).checks[0].message
    )


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        (
            {"resolution": {"min": 4}},
            "Rs 4 needs 4.00 times the plates (1000 mm of this column, 20.0 min), or α about 1.111",
        ),
        ({"resolution": {"min": 2.2}}, "or k about 7.3"),
        ({"k": {"max": 2}}, "about 6–10 points more organic solvent would bring k to 2"),
        ({"k": {"min": 5, "warn_min": 8}}, "about 6–10 points less organic solvent would bring k to 8"),
        ({"k": {"min": 400}}, "too far to estimate"),
        ({"plates": {"min": 80_000}}, "80000 plates need 500 mm at this plate height, or particles of about 1.0 µm"),
    ],
)
def test_a_failed_check_carries_numbers(limits, words):
    assert words in message(limits, resolution_formula="tangent", plates_formula="area")


@pytest.mark.parametrize("limits", [{"resolution": {"min": 1.5}}, {"plates": {"max": 100}}, {"tailing": {"min": 2}}])
def test_other_checks_carry_no_remedy(limits):
    assert ";" not in message(limits)


def test_a_gradient_gets_no_isocratic_advice():
    assert message({"resolution": {"min": 4}}, elution="gradient").endswith("try a shallower gradient")
