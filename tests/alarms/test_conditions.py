from datetime import UTC, datetime, timedelta

import numpy as np

import lcvitals
from lcvitals.alarms import lifecycle
from lcvitals.alarms.conditions import conditions_of_run, observations_of
from lcvitals.history.database import History
from lcvitals.model import Gap
from tests.synthetic import chromatogram, time_axis, with_plates

NOW = datetime(2030, 1, 1, tzinfo=UTC)
METHOD = {
    "run_min": 10,
    "peaks": [{"name": "a", "retention_min": 4}, {"name": "b", "retention_min": 8}],
    "limits": {"plates": {"min": 5000}},
}


def result_of(peaks, *, signal_until_min=10):
    minutes = time_axis(rate_hz=10)
    minutes = minutes[: np.searchsorted(minutes, signal_until_min)]
    trace = lcvitals.Trace.converted("UV", minutes, chromatogram(minutes, peaks), "mAU")
    gaps = (Gap(channel="UV", start_min=signal_until_min, end_min=10),) * (signal_until_min < 10)
    return lcvitals.analyze(lcvitals.Run(traces=(trace,), gaps=gaps), method=METHOD)


def test_a_gap_is_blamed_only_for_the_peak_that_it_hides():
    conditions = conditions_of_run(result_of([], signal_until_min=7))
    assert [(each.subject.key, "cable" in each.action) for each in conditions] == [
        ("check::gaps:", True),
        ("check::retention_min:a", False),
    ]


def test_a_run_with_a_gap_clears_only_what_it_saw():
    worn = result_of([with_plates(time, plates=3000) for time in (4, 8)])
    cut = result_of([with_plates(4)], signal_until_min=7)
    with History.in_memory() as history, history.writing() as connection:
        for minutes, result in enumerate((worn, cut)):
            for observation in observations_of(result, "lc1", NOW + timedelta(minutes=minutes)):
                lifecycle.observe(connection, observation, NOW + timedelta(hours=1))
        active = [alarm.subject.key for alarm in lifecycle.listed(connection) if alarm.is_active]
    assert active == ["check::plates:b", "check::gaps:"]


def test_an_overlapping_compound_is_not_blamed_on_the_column():
    (plates,) = (
        each
        for each in conditions_of_run(result_of([with_plates(t) for t in (4, 4.13, 8)]))
        if "plates" in each.subject.key
    )
    assert "suspect the sample" in plates.action
