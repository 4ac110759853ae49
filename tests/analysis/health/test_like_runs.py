import numpy as np
import pytest

from tests.analysis.health.built import TIMES, events, peak, runs_of, step
from tests.histories import causes, review

GRADIENT = np.linspace(140, 60, 16)


def sizes(runs):
    return sorted(len(series.runs) for series in review(runs, {}).series)


def test_a_new_name_or_length_is_the_same_series():
    runs = runs_of(file_method=step("old", "new"), length_min=step(10, 14), plates=step(10_000, 7000))
    assert (sizes(runs), sorted(events(runs))) == ([50], [("efficiency_down", 35, -30), ("method_changed", 35, None)])


@pytest.mark.parametrize(
    "other",
    [
        {"channel": lambda n: "UV" if n % 2 else "RI"},
        {"flow_ml_min": lambda n: 1.0 if n % 2 else 1.5, "bar": lambda n: 100 if n % 2 else 150},
        {"bar": lambda n: 100 if n % 2 else GRADIENT},
        {
            "file_method": lambda n: f"m{n % 2}",
            "bar": lambda n: 100 + 20 * (n % 2),
            "stretch": lambda n: 1 + 0.3 * (n % 2),
        },
        {
            "file_method": None,
            "bar": lambda n: 100 + 20 * (n % 2),
            "peaks": lambda n: [peak(3)] if n % 2 else [peak(8)],
        },
    ],
)
def test_methods_that_take_turns_are_two_series(other):
    assert (sizes(runs_of(**other)), events(runs_of(**other))) == ([25, 25], [])


def test_a_gradients_blanks_count_for_its_pressure():
    runs = runs_of(peaks=[], bar=step(GRADIENT, 1.12 * GRADIENT))
    assert (events(runs), causes(review(runs, {}))[0]) == ([("pressure_up", 35, 12)], "blocked_frit")


def test_a_start_pressure_is_never_mixed_with_a_curve():
    assert events(runs_of(bar=step(100, None), start_pressure_bar=step(None, 80))) == []
    assert events(runs_of(bar=None, start_pressure_bar=step(80, 110))) == [("pressure_up", 35, 38)]


def test_a_column_is_followed_onto_another_instrument_but_its_tubing_is_not():
    moved = {"instrument": step("lc1", "lc2", 20)}
    assert events(runs_of(**moved, bar=step(100, 125, 20))) == []
    assert events(runs_of(**moved, bar=lambda n: 100 if n < 20 else 125 if n < 40 else 150)) == [
        ("pressure_up", 40, 20)
    ]
    (event,) = review(runs_of(**moved, plates=step(10_000, 7000, 20)), {}).events
    assert "moved to lc2" in event.evidence


def test_a_flush_and_a_shutdown_are_set_aside():
    odd = {20: ("flush", 170), 30: ("shutdown", np.linspace(100, 0, 16))}
    runs = runs_of(
        file_method=lambda n: odd.get(n, ("assay",))[0],
        bar=lambda n: odd.get(n, (0, 100))[1],
        peaks=lambda n: [] if n in odd else list(map(peak, TIMES)),
    )
    assert (sizes(runs), events(runs), review(runs, {}).set_aside) == ([48], [], {"unlike": 1, "pump_off": 1})


def test_a_pump_that_stops_in_an_ordinary_run_is_an_event():
    assert events(runs_of(bar=lambda n: np.r_[[100] * 8, [0] * 8] if n == 50 else 100)) == [("pump_fault", 50, None)]


@pytest.mark.parametrize("first", [1, 30])
def test_runs_with_no_column_offer_their_pressure(first):
    union = range(first, first + 4)
    runs = runs_of(
        bar=lambda n: 12 if n in union else 100,
        peaks=lambda n: [peak(0.1, 50)] if n in union else list(map(peak, TIMES)),
    )
    found = review(runs, {})
    assert (sizes(runs), events(runs), found.open_incidents) == ([46], [("no_column", first, None)], [])
    assert (found.events[0].runs, found.system_pressure_bar) == (4, pytest.approx(12, abs=0.1))


def test_one_bubble_is_no_event_and_sound_runs_end_a_spell():
    def with_air(numbers, count=50):
        return review(runs_of(count, pressure_faults=lambda n: ("air",) * (n in numbers)), {})

    assert with_air({10, 30}).events == []
    assert (
        causes(with_air({10, 11, 13}, 15)),
        causes(with_air({10, 11, 13})),
        with_air({10, 11, 13}).events[0].runs,
    ) == (["air"], [], 3)
