"""The accuracy targets, and the trials that measure them. Shared by the tests and the benchmark."""

from typing import NamedTuple

import numpy as np

from tests.synthetic import FWHM, TruePeak, noise, peaks_in, time_axis, with_plates

HEIGHT = 100.0


class Case(NamedTuple):
    """S/N here is height over the noise's standard deviation, about 2.7 times harder than 2H/h."""

    targets_percent: tuple[float, float, float]
    signal_to_noise: float = 1000
    filter_points: float = 0
    points_per_width: float | None = None
    curved: bool = False
    step: float = 0


CASES = {
    "S/N 1000": Case((0.1, 0.2, 0.2)),
    "S/N 30": Case((1, 1.5, 1), signal_to_noise=30),
    "filtered noise": Case((1, 1.5, 1), signal_to_noise=300, filter_points=10),
    "8 points a width": Case((0.3, 0.5, 0.3), points_per_width=8),
    "curved baseline": Case((0.5, 1, 1), curved=True),
    "coarse steps": Case((0.5, 1, 1), step=1.0),
}


def _trial(case, seed, with_peaks):
    random = np.random.default_rng(seed)
    time = time_axis(10, 20)
    taus = random.choice([0, 0.5, 1, 1.5], 4)
    times = np.array([2.5, 4.3, 6.3, 8.5]) + random.uniform(-0.1, 0.1, 4)
    peaks = [with_plates(t, 10_000, HEIGHT, tau) for t, tau in zip(times, taus, strict=True)]
    if case.points_per_width:
        time = time_axis(10, case.points_per_width / (0.04 * FWHM * 60))
        peaks = [
            TruePeak(p.retention_min, 0.04**2 * FWHM / TruePeak(0, 0.04, tau=p.tau).width_half_min, HEIGHT, p.tau)
            for p in peaks
        ]
    peaks = peaks if with_peaks else []
    values = sum((p.at(time) for p in peaks), noise(time.size, HEIGHT / case.signal_to_noise, seed, case.filter_points))
    if case.curved:
        values += 20 * np.sin(time / random.uniform(1.5, 3) + random.uniform(0, 6)) + 0.5 * time**2
    if case.step:
        values = np.round((values + random.uniform(0, 1) + 0.2 * time) / case.step) * case.step
    return peaks, peaks_in(time, values)


def measure(case, seeds):
    """Median errors in % of plates, tailing and area; then the missed peaks and the false ones."""
    errors, missed, false = [], 0, 0
    for seed in seeds:
        truth, found = _trial(case, seed, with_peaks=True)
        matched = 0
        for true in truth:
            near = [peak for peak in found if abs(peak.retention_min - true.retention_min) < true.sigma_min]
            missed, matched = missed + (not near), matched + bool(near)
            if near:
                figures = ("plates", "tailing", "area")
                errors.append([(getattr(near[0], key) or np.inf) / getattr(true, key) - 1 for key in figures])
        false += len(found) - matched + len(_trial(case, seed, with_peaks=False)[1])
    return 100 * np.median(np.abs(errors), axis=0), missed, false
