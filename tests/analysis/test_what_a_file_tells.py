from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import lcvitals
from lcvitals import InputError, Trace
from lcvitals.analysis.figures.lost_data import lost_share
from lcvitals.history.packing import pack, unpack
from tests.synthetic import run_of, with_plates

RUN = run_of([with_plates(1.5, height=20), with_plates(6.2)], pressure_bar=80.0, sample="A1")
ASSAY = {"peaks": [{"name": "A", "retention_min": 6.2}], "limits": {"plates": {"min": 5000}}}


def with_signal(values):
    signal, pump = RUN.traces
    return replace(RUN, traces=(replace(signal, time_min=signal.time_min[: len(values)], values=values), pump))


def losing(points):
    return with_signal(np.delete(RUN.detector().values, slice(3000, 3000 + points)))


def test_lost_data_are_the_runs_one_message():
    run = losing(1657)  # of 12,000
    assert lost_share(run, run.detector()) == approx(1657 / 12_000)
    result = lcvitals.analyze(run, method=ASSAY)
    assert ([check.metric for check in result.checks], result.verdict) == (["data_lost"], "fail")
    assert all(peak.plates is None and "data_lost" in peak.flags for peak in result.peaks)
    assert "lost data" in result.peaks[-1].missing["plates"]
    unjudged = lcvitals.analyze(run)
    assert ([check.status for check in unjudged.checks], unjudged.verdict) == (["warn"], "not_evaluated")


@pytest.mark.parametrize("end_min", [7, 8.5, 9.83])
def test_a_detector_with_a_stop_time_of_its_own_has_lost_nothing(end_min):
    run = with_signal(RUN.detector().values[: round(end_min * 1200) + 1])
    assert lost_share(run, run.detector()) is None


def test_run_min_vouches_for_an_odd_stop_time():
    run = with_signal(RUN.detector().values[: round(7.3 * 1200)])
    assert lcvitals.analyze(run, method=ASSAY).verdict == "fail"
    assert lcvitals.analyze(run, method=ASSAY | {"run_min": 7.3}).verdict == "pass"


def test_a_declared_gradient_counts_unless_the_method_states_its_elution():
    run = replace(RUN, elution="gradient")
    for method in (None, {"flow_ml_min": 1}):
        result = lcvitals.analyze(run, method=method)
        assert (result.elution, result.peaks[-1].plates, result.checks) == ("gradient", None, ())
    stated = lcvitals.analyze(run, method=ASSAY | {"elution": "isocratic"})
    assert (stated.elution, stated.verdict) == ("isocratic", "pass")


@pytest.mark.parametrize(
    ("patterns", "sample", "kind", "judged"),
    [
        (None, "A1", "blank", False),
        (None, "A1", "sample", True),
        (None, "A1", "standard", True),
        (["A*"], "A1", "blank", True),
        (["SST*"], "A1", "standard", False),
        (["SST*"], None, "standard", True),
        (["SST*"], None, "sample", False),
        (["SST*"], None, None, True),
    ],
)
def test_the_files_type_counts_where_the_method_does_not_say(patterns, sample, kind, judged):
    run = replace(RUN, sample=sample, sample_type=kind)
    result = lcvitals.analyze(run, method=ASSAY | {"suitability_samples": patterns})
    assert (result.limits_apply, result.verdict) == (judged, "pass" if judged else "not_evaluated")


def test_the_files_eluent_gives_a_viscosity_and_the_methods_wins():
    run = replace(RUN, eluent={"water": 100.0}, temperature_c=25)
    assert lcvitals.analyze(run).viscosity_mpa_s == approx(0.890, rel=0.02)
    other = lcvitals.analyze(run, method={"eluent": {"acetonitrile": 100}})
    assert other.viscosity_mpa_s == approx(0.35, rel=0.08)
    assert any("water 100 %" in note for note in other.notes)


def test_a_start_pressure_is_not_the_runs_pressure():
    assert lcvitals.analyze(replace(RUN, traces=RUN.traces[:1], start_pressure_bar=70.0)).pressure_bar is None


def test_a_volume_axis_needs_a_flow():
    run = replace(RUN, traces=(replace(RUN.traces[0], by_volume=True),))
    with pytest.raises(InputError, match="--flow-ml-min"):
        lcvitals.analyze(run)
    assert lcvitals.analyze(run, method={"flow_ml_min": 0.5}).peaks[-1].retention_min == approx(12.4, abs=0.01)


def test_the_default_channel_moves():
    time = RUN.traces[0].time_min
    unused = Trace(name="UV", time_min=time, values=0 * time, is_uv=True)
    assert replace(RUN, traces=(unused, *RUN.traces)).detector().name == "signal"


def test_what_a_file_told_is_stored():
    told = {"sequence": "b", "sample_type": "blank", "eluent": {"water": 100.0}, "lamp_hours": 8.5}
    stored = unpack(pack(replace(RUN, **told)))
    assert {key: getattr(stored, key) for key in told} == told
