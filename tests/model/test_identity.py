from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from lcvitals import Run, Spectra, Trace
from lcvitals.model.identity import combine

MINUTES = np.arange(3000) / 600
NOISE = 0.02
NOON = datetime(2026, 3, 1, 12)


def signal(seed, noise=NOISE):
    return 100 * np.exp(-0.5 * ((MINUTES - 3) / 0.05) ** 2) + np.random.default_rng(seed).normal(0, noise, MINUTES.size)


def run_of(values, name="UV", **about):
    return Run(traces=(Trace(name=name, time_min=MINUTES[: len(values)], values=values),), **about)


def written(values, form):
    return np.array([float(format(value, form)) for value in values])


def is_same(first, second):
    forwards, backwards = combine(first, second) is not None, combine(second, first) is not None
    assert forwards == backwards
    return forwards


@pytest.mark.parametrize("noise", [0.001, NOISE])
@pytest.mark.parametrize(("one", "other"), [(".3f", ".2f"), (".6f", ".1f"), (".4f", ".4g"), (".3e", ".2f")])
def test_a_run_is_known_however_it_was_rounded(one, other, noise):
    assert is_same(run_of(written(signal(1, noise), one)), run_of(written(signal(1, noise), other)))


@pytest.mark.parametrize(
    ("one", "other"), [(".3f", ".3f"), (".3f", ".2f"), (".6f", ".1f"), (".1f", ".1f"), (".3f", ".0f")]
)
def test_rounding_does_not_make_two_injections_one(one, other):
    assert not is_same(run_of(written(signal(1), one)), run_of(written(signal(2), other)))


@pytest.mark.parametrize(("share_of_noise", "expected"), [(0.1, True), (0.5, False)])
def test_a_copy_may_differ_by_far_less_than_the_noise(share_of_noise, expected):
    wobble = share_of_noise * NOISE * np.sin(np.arange(MINUTES.size))
    assert is_same(run_of(signal(1)), run_of(signal(1) + wobble)) == expected


def test_a_noiseless_run_survives_single_precision():
    assert is_same(run_of(signal(1, 0)), run_of(signal(1, 0).astype(np.float32)))
    assert not is_same(run_of(signal(1, 0)), run_of(signal(1, 0) * 1.00001))


def test_other_channels_are_one_injection_only_with_its_time_and_sample():
    ultraviolet, refraction = run_of(signal(1), acquired=NOON, sample="A"), run_of(signal(2), "RI", acquired=NOON)
    whole = combine(ultraviolet, replace(refraction, sample="A", acquired=NOON.replace(tzinfo=UTC)))
    assert [trace.name for trace in whole.traces] == ["UV", "RI"]
    assert not is_same(ultraviolet, replace(refraction, sample="B"))
    assert not is_same(ultraviolet, replace(refraction, sample="A", acquired=NOON.replace(second=1)))
    assert not is_same(replace(ultraviolet, acquired=None), replace(refraction, sample="A", acquired=None))


def test_one_header_does_not_outweigh_another_signal():
    assert not is_same(*(run_of(signal(seed), acquired=NOON, sample="A") for seed in (1, 2)))


def test_the_longer_of_two_copies_is_kept_and_a_copy_adds_nothing():
    half, whole = run_of([*signal(1)[:1500], 7], sample="half"), run_of(signal(1), sample="whole")
    assert (combine(half, whole).sample, combine(half, whole).detector().values.size) == ("whole", 3000)
    assert combine(whole, half) is whole
    assert combine(whole, run_of(signal(1), "Detector A", format="other")) is whole


def test_spectra_that_come_later_are_added():
    alone = run_of(signal(1), acquired=NOON)
    spectra = Spectra(time_min=MINUTES, wavelength_nm=[254], values=signal(1)[:, None])
    both = combine(alone, replace(alone, spectra=spectra))
    assert both.spectra is spectra
    assert combine(both, replace(alone, spectra=replace(spectra))) is both


def test_a_channel_under_another_name_is_the_same_unless_one_header_lists_both():
    one, other = (run_of(signal(1), name, format="csv") for name in ("UV", "Signal"))
    assert combine(one, other) is one
    twins = combine(*(replace(run, acquired=NOON) for run in (one, other)))
    assert [trace.name for trace in twins.traces] == ["UV", "Signal"]
    elsewhere = replace(one, acquired=NOON)
    assert combine(elsewhere, replace(other, acquired=NOON, format="cdf")) is elsewhere


def test_a_signal_that_joins_its_pressure_leads_and_stored_spectra_stay():
    pump = Trace(name="pump", time_min=MINUTES, values=signal(3), kind="pressure")
    whole = combine(Run(traces=(pump,), acquired=NOON, source="first"), run_of(signal(1), acquired=NOON, source="UV"))
    assert (whole.source, whole.pressure()) == ("UV", pump)
    spectra = Spectra(time_min=MINUTES, wavelength_nm=[254], values=signal(1)[:, None])
    assert combine(Run(spectra=spectra, acquired=NOON), Run(traces=(pump,), acquired=NOON)).spectra is spectra
    assert is_same(Run(spectra=spectra), run_of(signal(1)))
