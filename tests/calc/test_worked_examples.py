"""The textbook's examples, and what follows from its formulas."""

import math
import re
from decimal import Decimal
from pathlib import Path

import pytest
from pytest import approx

from lcvitals import calc

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "calculators.md").read_text(encoding="utf-8")
SEVENTY = {"water": 30, "acetonitrile": 70}


def test_resolution_of_a_close_pair():
    assert calc.resolution((407, 424), (13, 16), time_unit="s").resolution == approx(1.17, abs=0.005)


@pytest.mark.parametrize(("width", "half_height"), [(13.76, False), (8.1, True)])
def test_plates_from_either_width(width, half_height):
    answer = calc.peak(407, width, half_height=half_height, length_mm=12_200, time_unit="s")
    assert answer.plates == approx(1.40e4, abs=50)
    assert answer.plate_height_um == approx(870, abs=5)


def test_the_column_that_a_resolution_needs():
    answer = calc.resolution((16.40, 17.63), (1.11, 1.21), t0=1.30, length_mm=300, target=1.5)
    assert answer.resolution == approx(1.06, abs=0.005)
    assert (answer.plates_1, answer.plates_2, answer.plates) == approx((3493, 3397, 3445), abs=0.5)
    assert answer.plate_height_um == approx(87, abs=0.5)
    assert answer.required_plates == approx(6.9e3, abs=50)
    assert answer.required_length_mm == approx(600, abs=5)
    assert answer.required_time_min == approx(35, abs=0.5)


@pytest.mark.parametrize(("length", "flow", "volume", "t0"), [(150, 3, 1.5, 0.5), (250, 1, 2.5, 2.5)])
def test_dead_volume(length, flow, volume, t0):
    answer = calc.column(length_mm=length, diameter_mm=4.6, flow_ml_min=flow)
    assert (answer.dead_volume_ml, answer.expected_t0_min) == approx((volume, t0), rel=0.005)


@pytest.mark.parametrize("flow", [0.5, 1, 2])
def test_k_does_not_depend_on_the_flow(flow):
    answer = calc.resolution((5 / flow, 10 / flow), (0.2, 0.4), t0=2.5 / flow)
    assert (answer.k_1, answer.k_2, answer.alpha) == approx((1, 3, 3))


@pytest.mark.parametrize(("length", "particle", "plates"), [(150, 5, 9000), (100, 3, 10_000)])
def test_expected_plates(length, particle, plates):
    assert calc.column(length_mm=length, particle_um=particle).expected_plates == approx(plates)


def test_ten_point_rule():
    answer = calc.eluent(SEVENTY, k=20, to_percent=80, target_k=10)
    assert (answer.k_low, answer.k_high) == approx((6.7, 10), abs=0.05)
    assert (answer.organic_percent_low, answer.organic_percent_high) == approx((76.3, 80), abs=0.05)
    assert calc.eluent(SEVENTY, k=1).organic_percent_low == approx(60)


def test_possible_peaks():
    answer = calc.capacity(retention=(120, 200), width=(6.2, 8.4), time_unit="s")
    assert 60 * answer.span_min == approx(87.3)
    assert answer.possible_peaks == approx(12, abs=0.5)
    assert calc.capacity(retention=(2, 11), width=(1, 1)).possible_peaks == approx(10)


def test_reduced_figures_at_the_optimum():
    speeds = [0.4, 0.8, 1.3, 2.0, 3.5]
    heights = [5.25 + 1.625 * (1.3 / u + u / 1.3) for u in speeds]
    curve = calc.van_deemter(speeds, heights, length_mm=75, diameter_mm=4.6, particle_um=3.5)
    assert (curve.optimum_velocity_mm_s, curve.minimum_plate_height_um) == approx((1.3, 8.5))
    assert curve.maximum_plates == approx(8800, abs=50)
    assert (curve.minimum_reduced_plate_height, curve.optimum_reduced_velocity) == approx((2.43, 4.55), abs=0.005)
    assert (curve.reduced_a, curve.reduced_b, curve.reduced_c) == approx((1.5, 1.625 * 1.3, 1.25 / 3.5**2))


def test_reduced_figures_of_a_measured_column():
    answer = calc.column(length_mm=150, particle_um=5, t0_min=1.5, pressure_bar=60, viscosity_mpa_s=1.0, plates=10_000)
    assert (answer.reduced_plate_height, answer.reduced_velocity, answer.flow_resistance) == approx(
        (3.0, 8.33, 600), abs=0.005
    )
    assert (answer.expected_pressure_bar, answer.highest_pressure_bar) == approx((50, 100))
    assert [check.status for check in answer.checks] == ["pass"] * 3


def test_a_poor_column_is_judged_so():
    answer = calc.column(
        length_mm=150,
        diameter_mm=4.6,
        particle_um=5,
        flow_ml_min=1,
        t0_min=5,
        pressure_bar=60,
        viscosity_mpa_s=1,
        plates=4000,
    )
    assert {check.metric for check in answer.checks if check.status == "warn"} == {
        "reduced_plate_height",
        "reduced_velocity",
        "flow_resistance",
        "t0_min",
    }


def test_purnell_is_exact_for_equal_widths():
    answer = calc.resolution((9.6, 10), (0.4, 0.4), t0=2, length_mm=100, target=1.1)
    assert answer.resolution == approx(1)
    assert answer.purnell_resolution == approx(math.sqrt(answer.plates / 10_000))
    assert answer.purnell_time_min == approx(10 * (1.1 / answer.purnell_resolution) ** 2)
    assert answer.resolution_with_double_plates == approx(math.sqrt(2))
    assert answer.resolution_with_double_k == approx((8 / 9) / (4 / 5))
    assert answer.required_k == approx(0.88 / 0.12)
    assert answer.required_alpha == approx(1 / (1 - 0.055))
    assert calc.resolution((9.6, 10), (0.4, 0.4), t0=2).required_k is None


def test_a_gaussian_gives_the_same_figures_every_way():
    sigma, half = 0.05, 0.05 * math.sqrt(8 * math.log(2))
    answer = calc.peak(5, 4 * sigma, t0=1, height=10, area=600 * sigma * math.sqrt(2 * math.pi), front=0.1, back=0.1)
    assert (answer.plates, answer.plates_area, answer.asymmetry, answer.adjusted_retention_min) == approx(
        (1e4, 1e4, 1, 4)
    )
    assert calc.resolution((5, 5.3), (half, half), half_height=True).resolution == approx(1.5, rel=0.003)


@pytest.mark.parametrize(("solvent", "percent"), [("acetonitrile", 50), ("methanol", 60), ("thf", 37)])
def test_equal_strength(solvent, percent):
    answer = calc.eluent({"water": 100 - percent, solvent: percent})
    assert (answer.acetonitrile_percent, answer.methanol_percent, answer.thf_percent) == approx((50, 60, 37))
    assert answer.approximate


def test_what_no_eluent_can_do_is_withheld():
    answer = calc.eluent({"water": 5, "acetonitrile": 95}, k=40, k_first=1)
    assert answer.methanol_percent is answer.organic_percent_low is None
    assert any("gradient" in warning for warning in answer.warnings)


def test_distribution_both_ways():
    assert calc.distribution(k=3, mobile_ml=1.5, stationary_ml=0.3).distribution_constant == approx(15)
    assert calc.distribution(distribution_constant=15, mobile_ml=1.5, stationary_ml=0.3).k == approx(3)


def test_viscosity_has_no_uncertainty_outside_its_data():
    assert calc.viscosity({"water": 100}, 20).viscosity_mpa_s == approx(1.002, rel=0.01)
    hot = calc.viscosity(SEVENTY, 80)
    assert hot.uncertainty_mpa_s is None
    assert "extrapolated" in hot.warnings[0]


@pytest.mark.parametrize(("command", "figures"), re.findall(r"^\$ lcvitals (.*)\n(.*)", PAGE, re.MULTILINE))
def test_the_manual_prints_what_it_says(cli, command, figures):
    Path("curve.csv").write_text(re.search(r"```csv\n(.*?)```", PAGE, re.DOTALL)[1])
    [record] = cli(*command.split(), "--json").records
    text = cli(*command.split())
    assert text.status == 0
    for name, written in map(str.split, figures.split(", ")):
        assert Decimal(record[name]).quantize(Decimal(written)) == Decimal(written), name
        assert record["formulas"][name] in text.out
