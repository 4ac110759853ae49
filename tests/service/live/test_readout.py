from dataclasses import replace
from pathlib import Path

import pytest

from lcvitals.config import Calibration, Curve
from lcvitals.service.events import PeakEluted
from lcvitals.service.live import readout
from lcvitals.simulators.laboratory import Sequencer
from tests.live import SHORT, monitored, session

LONGER = Sequencer(replace(SHORT, run_min=3))


def with_method_keys(keys):
    return lambda text: text.replace("run_min", f"{keys}\nrun_min").replace("min = 2000", "min = 90000")


@pytest.mark.parametrize("formula", ["half_height", "tangent", "area", "foley_dorsey"])
def test_a_failing_peak_is_shown_failing_by_any_formula(formula):
    shown = []
    with session(sequencer=LONGER, edit=with_method_keys(f'plates_formula = "{formula}"')) as current:
        current.bench.clock.actions[175] = lambda: shown.extend(readout.figures(current.monitor.stations[0])[1])
        current.monitor.run()
    (cell,) = (cell for cell in dict(shown)["toluene"] if cell.metric.startswith("plates"))
    (check,) = (check for check in current.results[0].checks if check.metric.startswith("plates"))
    assert (cell.metric, cell.status, cell.limit) == (check.metric, "fail", "≥ 90000")
    assert cell.value == pytest.approx(check.value, rel=0.02)


def test_a_run_in_progress_has_its_blank_and_its_calibration():
    line = {"slope": 2, "intercept": 0, "r_squared": 1, "lowest_amount": 0, "highest_amount": 1e6}
    curve = Curve(peak="toluene", retention_min=2.14, response="area", **line)
    Path("curves.toml").write_text(Calibration(channel="signal", signal_unit="mAU", curves=(curve,)).to_toml())
    # It swings by 2 mAU, so S/N = 2 H/h is the height.
    Path("blank.csv").write_text("time (min),signal (mAU)\n" + "".join(f"{n / 600},{(-1) ** n}\n" for n in range(1801)))
    current = monitored(sequencer=LONGER, edit=with_method_keys('calibration = "curves.toml"\nblank = "blank.csv"'))
    (peak,) = (each.peak for each in current.events if isinstance(each, PeakEluted) and each.peak.name == "toluene")
    assert (peak.amount, peak.signal_to_noise) == pytest.approx((peak.area / 2, peak.height), rel=0.05)
