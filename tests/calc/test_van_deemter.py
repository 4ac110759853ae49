import math
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from lcvitals import calc
from lcvitals.simulators.exports import labsolutions_text
from lcvitals.simulators.faults import SystemState
from lcvitals.simulators.hplc import Hplc, Injection
from tests.calc.test_refusals import refusal

SPEEDS = np.array([0.25, 0.5, 1, 2, 4, 5])
HEIGHTS = 5 + 2 / SPEEDS + 2 * SPEEDS  # lowest at 1 mm/s, with 9 µm
TABLE = "velocity_mm_s,plate_height_um\n" + "".join(f"{u},{h}\n" for u, h in zip(SPEEDS, HEIGHTS, strict=True))
GERMAN = TABLE.replace(",", ";").replace(".", ",")
FLOWS = (0.25, 0.4, 0.6, 1.0, 1.5, 2.2)
SERIES = ("calc", "van-deemter", "runs", "--json")
WITH_FLOWS = ("--flows-ml-min", ",".join(map(str, FLOWS)))
CONFIG = """
[columns.c18]
length_mm = 150
diameter_mm = 4.6
[methods.slow]
flow_ml_min = 0.5
peaks = [{ name = "uracil", retention_min = 3.12, marks_t0 = true }, { name = "toluene", retention_min = 12.7 }]
"""


@pytest.mark.parametrize(
    "data",
    [
        TABLE.encode("utf-8-sig"),
        GERMAN.replace("\n", "\r\n;\r\n\r\n").encode("utf-16"),
        GERMAN.replace(";", "\t").encode("utf-16-le"),
        ("Column 7\n\n" + GERMAN.replace("velocity_mm_s;plate_height_um", "Velocity (mm/s);Plate height (µm)")).encode(
            "cp1252"
        ),
        "".join('note,"{1}","{0}"\n'.format(*line.split(";")) for line in GERMAN.splitlines()).encode(),
    ],
    ids=["bom", "utf-16 with blank rows", "tabs", "title and units", "quoted and reordered"],
)
def test_a_table_is_read_as_it_was_saved(cli, data):
    Path("table.csv").write_bytes(data)
    [curve] = cli("calc", "van-deemter", "table.csv", "--json").records
    assert [curve[key] for key in ("a_um", "b_um_mm_s", "c_um_s_mm")] == approx([5, 2, 2])
    assert (curve["optimum_velocity_mm_s"], curve["minimum_plate_height_um"]) == approx((1, 9))
    assert curve["warnings"] == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "headings"),
        (TABLE.replace("mm_s", "cm_s"), "headings"),
        (TABLE.split("\n")[0], "no rows"),
        (TABLE + "#DIV/0!,5\n", "'#DIV/0!' is not a number"),
        (TABLE + "6,\n", "point 7 has no number"),
        (TABLE + "6,nan\n", "point 7"),
        (TABLE + "6,inf\n", "point 7"),
        (TABLE + "0,9\n", "more than zero"),
        (TABLE + "6,high\n", "line 8"),
        (GERMAN.replace(";", ","), "a comma inside a number"),
        ("velocity_mm_s,plate_height_um\n1,9\n1.001,9\n2,10\n", "three different velocities"),
    ],
)
def test_a_bad_table_is_refused(cli, text, cause):
    Path("table.csv").write_text(text)
    assert cause in refusal(cli("calc", "van-deemter", "table.csv"))


def test_uncertainties_match_the_scatter_of_repeats():
    random = np.random.default_rng(0)
    curves = [calc.van_deemter(SPEEDS, HEIGHTS * random.normal(1, 0.02, 6)).to_dict() for _ in range(500)]
    for name, unit in (
        ("a", "um"),
        ("b", "um_mm_s"),
        ("c", "um_s_mm"),
        ("optimum_velocity", "mm_s"),
        ("minimum_plate_height", "um"),
    ):
        stated = math.sqrt(np.mean([curve[f"{name}_uncertainty_{unit}"] ** 2 for curve in curves]))
        assert stated == approx(np.std([curve[f"{name}_{unit}"] for curve in curves]), rel=0.12)


def test_three_points_give_no_uncertainty():
    curve = calc.van_deemter(SPEEDS[1:4], HEIGHTS[1:4])
    assert (curve.optimum_velocity_mm_s, curve.a_uncertainty_um) == (approx(1), None)


@pytest.mark.parametrize(("speeds", "side"), [([2, 3, 4, 5], "lower"), ([0.2, 0.3, 0.5, 0.7], "higher")])
def test_an_optimum_outside_the_data_warns(speeds, side):
    [warning] = calc.van_deemter(speeds, [5 + 2 / u + 2 * u for u in speeds]).warnings
    assert "do not bracket" in warning
    assert side in warning


@pytest.mark.parametrize("heights", [(7, 9, 11, 13), (9, 9, 9, 9), (7, 10, 10, 7), (7.2, 8.8, 11.2, 12.9)])
def test_data_without_a_minimum_give_none(heights):
    curve = calc.van_deemter((1, 2, 3, 4), heights)
    assert curve.optimum_velocity_mm_s is curve.minimum_plate_height_um is None
    assert "do not bracket" in curve.warnings[-1]


@pytest.mark.parametrize(("flow", "warns"), [(0.4, True), (1.0, False)])
def test_a_method_below_the_optimum_warns(flow, warns):
    curve = calc.van_deemter(SPEEDS, HEIGHTS, diameter_mm=4.6, flow_ml_min=flow)
    assert curve.optimum_flow_ml_min == approx(0.6, rel=0.005)  # 0.1 mL a cm, at 6 cm a minute
    assert any("below the optimum" in warning for warning in curve.warnings) == warns


@pytest.fixture
def optimum():
    """Exports a flow series, and gives the simulator's own best velocity and flow."""
    Path("runs").mkdir()
    for number, flow in enumerate(FLOWS):
        injection = Injection(Hplc(flow_ml_min=flow, run_min=round(8 / flow)), SystemState(), seed=number)
        Path(f"runs/{number}.txt").write_text(labsolutions_text(injection, "mix", datetime(2025, 1, 1, number)))
    hplc = Hplc()
    _, b, c = hplc.van_deemter
    speed = math.sqrt(b / c) * hplc.diffusion_m2_s / hplc.particle_um * 1e9
    return speed, speed * 0.06 * hplc.porosity * math.pi / 4 * hplc.diameter_mm**2


@pytest.mark.parametrize("choice", [(), ("--k", 1.2)])
def test_a_flow_series_gives_the_simulators_optimum(cli, optimum, choice):
    [curve] = cli(*SERIES, *WITH_FLOWS, "--length-mm", 150, "--diameter-mm", 4.6, "--plot", "c.png", *choice).records
    assert (curve["optimum_velocity_mm_s"], curve["optimum_flow_ml_min"]) == approx(optimum, rel=0.05)
    assert curve["warnings"] == []
    assert Path("c.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("flows", [(), WITH_FLOWS])
def test_the_methods_flow_is_not_taken_for_every_runs(cli, optimum, flows):
    Path("lcvitals.toml").write_text(CONFIG)
    [curve] = cli(*SERIES, *flows).records
    assert (curve["optimum_velocity_mm_s"], curve["optimum_flow_ml_min"]) == approx(optimum, rel=0.05)
    assert "below the optimum" in curve["warnings"][-1]
    assert ("first peak" in curve["warnings"][0]) == (not flows)


@pytest.mark.usefixtures("optimum")
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--k", 7), "no peak has k near 7"),
        (("--flows-ml-min", "1,2"), "2 numbers for 6 runs"),
        (("--flows-ml-min", ",".join(map(str, FLOWS[::-1]))), "their order"),
    ],
)
def test_a_series_that_does_not_fit_is_refused(cli, options, cause):
    assert cause in refusal(cli(*SERIES, "--length-mm", 150, *options))
