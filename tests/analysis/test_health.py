from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

import lcvitals
from lcvitals.analysis.health import ReferenceRuns, review_column
from lcvitals.config import Method
from lcvitals.history.runs import summary_of
from lcvitals.model.health import PastRun
from lcvitals.simulators.faults import CAUSES, Fault
from tests.corpus import CORPUS, needs_corpus
from tests.histories import START, history, review

METHOD = Method(limits={"pressure_bar": {"max": 200}}, peaks=[{"name": "a", "retention_min": 4}])


def series(count=50, **figures):
    """Runs of one peak, two a day. Each figure is a function of the run's number."""
    random, runs = np.random.default_rng(1), []
    for number in range(1, count + 1):
        values = {"pressure_bar": 100, "t0_min": 1, "k": 3, "plates": 10_000, "tailing": 1.1, "area": 500}
        values |= {key: function(number) for key, function in figures.items()}
        values = {key: value * random.normal(1, 0.002) for key, value in values.items()}
        run = {key: values.pop(key) for key in ("pressure_bar", "t0_min")}
        run |= {"verdict": "pass", "method": "m", "t0_source": "marker"}
        run["peaks"] = [values | {"name": "a", "retention_min": 4}]
        runs.append(PastRun(number, START + timedelta(hours=12 * number), number, run))
    return runs


def reviewed(runs, baseline=None):
    return review_column(runs, {"m": METHOD}, baseline or ReferenceRuns())[0]


def causes(found):
    return [finding.cause for finding in found.findings]


def step(before, after, at=35):
    return lambda number: after if number >= at else before


@pytest.mark.parametrize("cause", CAUSES)
def test_a_simulated_fault_is_named(cause):
    runs = history(1, 26, Fault(cause, 15, 12 if cause in ("phase_loss", "fouling", "lamp") else 1))
    assert causes(review(runs))[0] == cause


def test_a_leak_is_found_although_flow_resistance_cannot_see_it():
    (finding,) = reviewed(series(pressure_bar=step(100, 90), t0_min=step(1, 1 / 0.9))).findings
    assert (finding.cause, finding.at_fault, finding.onset) == ("leak", "instrument", "sudden")
    assert finding.began == START + timedelta(hours=12 * 35)
    assert all(words in finding.evidence for words in ("(+11 %)", "(-10 %)", "steady: k, plates"))


def test_a_warm_week_one_odd_run_and_an_improvement_are_no_findings():
    assert not causes(reviewed(series(pressure_bar=step(100, 95), k=step(3, 2.88))))
    assert not causes(reviewed(series(pressure_bar=lambda number: 180 if number == 50 else 100)))
    assert not causes(reviewed(series(plates=step(10_000, 13_000))))


def test_two_causes_that_fit_are_both_given_and_none_is_unexplained():
    assert set(causes(reviewed(series(plates=step(10_000, 6000))))) == {"void", "extra_column"}
    assert causes(reviewed(series(area=step(500, 900)))) == ["unexplained"]


def test_a_drift_is_forecast_and_a_step_is_not():
    # 1 bar a run from run 20 reaches 200 bar at run 120.
    forecast = reviewed(series(60, pressure_bar=lambda number: 100 + max(number - 20, 0))).forecast
    assert (forecast.metric, forecast.limit) == ("pressure_bar", 200)
    assert forecast.low < 60 < forecast.high
    assert (forecast.estimate, forecast.days_estimate) == pytest.approx((60, 30), abs=2)
    assert reviewed(series(pressure_bar=step(100, 150))).forecast is None
    assert reviewed(series()).forecast is None


def test_the_baseline_is_frozen_until_it_starts_anew():
    runs = series(400, pressure_bar=step(100, 130))
    assert causes(reviewed(runs))[0] == "blocked_frit"
    assert not causes(reviewed(runs, ReferenceRuns(since=runs[40].time)))
    assert "Too few runs" in reviewed(runs, ReferenceRuns(since=runs[-8].time)).note


def test_runs_without_peaks_trend_on_pressure_against_like_runs():
    def bare(run, method):
        return run._replace(figures=run.figures | {"peaks": [], "verdict": "not_evaluated", "file_method": method})

    blocked = [bare(run, "gradient") for run in series(pressure_bar=step(100, 140))]
    assert causes(reviewed(blocked))[0] == "blocked_frit"
    washes = series(pressure_bar=step(100, 140))
    assert not causes(reviewed([bare(run, "wash" if run.id >= 35 else "assay") for run in washes]))


def test_a_weaker_standard_is_no_leak():
    runs = series(area=step(500, 250))
    assert causes(reviewed(runs)) == ["leak"]
    named = [r._replace(figures=r.figures | {"sample": f"STD {50 if r.id >= 35 else 100} {r.id}"}) for r in runs]
    assert not causes(reviewed(named))


def test_later_runs_of_another_method_clear_the_pump():
    air = {"method": "purge", "pressure_faults": ["air"], "pressure_ripple_percent": 9}
    runs = [run._replace(figures=run.figures | air) if run.id <= 4 else run for run in series(10)]
    assert causes(reviewed(runs[:4])) == ["air"]
    assert not any(map(causes, review_column(runs, {"m": METHOD}, ReferenceRuns())))


@needs_corpus
@pytest.mark.parametrize("peaks", [[], [{"name": "acetate", "retention_min": 15.3}]])
def test_a_real_healthy_series_never_has_a_finding(peaks):
    method = Method(peaks=peaks, suitability_samples=["STD*"])
    read = sorted(map(lcvitals.read, CORPUS.glob("shimadzu_ascii/tolonen/2024_*")), key=lambda run: run.acquired)
    results = (replace(lcvitals.analyze(run, method=method), method="m") for run in read)
    runs = [PastRun(n, each.acquired, n, summary_of(each.to_dict())) for n, each in enumerate(results, start=1)]
    reviews = [review_column(runs[:count], {"m": method}, ReferenceRuns())[0] for count in range(1, 93)]
    assert reviews[-1].note is None
    assert not any(map(causes, reviews))
