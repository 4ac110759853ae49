"""Chromatograms whose true figures are known, from scipy's distributions and not from the code under test."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import optimize, signal, stats

import lcvitals

FWHM = 2 * np.sqrt(2 * np.log(2))


@cache
def _standard(tau):
    """Apex, height and crossings of an exponentially modified Gaussian with σ = 1."""
    pdf = stats.exponnorm(tau).pdf if tau else stats.norm.pdf
    apex = optimize.minimize_scalar(lambda x: -pdf(x), bounds=(-1, 4), options={"xatol": 1e-10}).x

    def half_widths(share):
        def above(x):
            return pdf(x) - share * pdf(apex)

        return apex - optimize.brentq(above, -10, apex), optimize.brentq(above, apex, 60 + 10 * tau) - apex

    return pdf, apex, pdf(apex), {share: half_widths(share) for share in (0.5, 0.1, 0.05)}


@dataclass(frozen=True)
class TruePeak:
    """`tau` is the tail's time constant in sigmas; a negative one makes the peak front."""

    retention_min: float
    sigma_min: float
    height: float = 100.0
    tau: float = 0.0

    def at(self, time_min):
        pdf, apex, top, _ = _standard(abs(self.tau))
        x = (time_min - self.retention_min) / self.sigma_min * (-1 if self.tau < 0 else 1) + apex
        values = np.zeros(x.size)
        near = (x > -12) & (x < 12 + 30 * abs(self.tau))
        values[near] = self.height / top * pdf(x[near])
        return values

    def sides(self, share):
        front, back = np.array(_standard(abs(self.tau))[3][share]) * self.sigma_min
        return (back, front) if self.tau < 0 else (front, back)

    @property
    def width_half_min(self):
        return sum(self.sides(0.5))

    @property
    def plates(self):
        return 5.54 * (self.retention_min / self.width_half_min) ** 2

    @property
    def tailing(self):
        return sum(self.sides(0.05)) / (2 * self.sides(0.05)[0])

    @property
    def area(self):
        return self.height / _standard(abs(self.tau))[2] * self.sigma_min * 60


def with_plates(retention_min, plates=10_000, height=100.0, tau=0.0):
    return TruePeak(retention_min, retention_min / np.sqrt(plates), height, tau)


def time_axis(minutes=10.0, rate_hz=20.0):
    return np.arange(round(minutes * 60 * rate_hz) + 1) / rate_hz / 60


def noise(size, deviation, seed=0, filter_points=0.0, poles=1):
    """White noise, or noise as a detector's time constant leaves it."""
    values = np.random.default_rng(seed).normal(size=size + 1000)
    if filter_points:
        decay = np.exp(-1 / filter_points)
        for _ in range(poles):
            values = signal.lfilter([1 - decay], [1, -decay], values)
    return deviation * values[1000:] / values[1000:].std()


def chromatogram(time_min, peaks, deviation=0.01, seed=0):
    return sum((peak.at(time_min) for peak in peaks), noise(time_min.size, deviation, seed))


def run_of(peaks, deviation=0.01, pressure_bar=None, minutes=10.0, seed=0, sample=None):
    time = time_axis(minutes)
    return lcvitals.Run.from_arrays(time, chromatogram(time, peaks, deviation, seed), pressure_bar, sample=sample)


def peaks_in(time_min, values, **settings):
    return lcvitals.analyze(lcvitals.Run.from_arrays(time_min, values), **settings).peaks
