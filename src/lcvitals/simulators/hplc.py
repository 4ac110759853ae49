"""The physics: one injection on a reversed-phase column. SI units inside."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal, special

from lcvitals.model import Array
from lcvitals.simulators.faults import SystemState

# Measured viscosities of acetonitrile in water at 25 °C, mPa·s by volume fraction.
ORGANIC = (0.0, 0.244, 0.421, 0.555, 0.660, 0.744, 0.814, 0.872, 0.921, 1.0)
VISCOSITY = (0.890, 0.940, 0.861, 0.751, 0.649, 0.561, 0.491, 0.437, 0.398, 0.345)
_VISCOSITY_PER_K = -0.016
_VISCOSITY_PER_PA = 0.28e-8
_NOISE_RATE_HZ = 50
_DETECTOR_CEILING_MAU = 3000
_CHANNEL_NM = 254.0


@dataclass(frozen=True)
class Compound:
    name: str
    k: float
    """At 60 % acetonitrile and 25 °C."""
    area_mau_s: float
    bands: tuple[tuple[float, float, float], ...]
    """Centre and width in nm, and relative height."""
    solvent_sensitivity: float = 3.5
    """Decades of k lost from water to pure acetonitrile."""
    is_base: bool = False

    def absorptivity(self, wavelength_nm: ArrayLike) -> Array:
        """Relative to that at 254 nm."""

        def spectrum(nm: Array) -> Array:
            bells = (size * np.exp(-0.5 * ((nm - centre) / width) ** 2) for centre, width, size in self.bands)
            return sum(bells, np.zeros(nm.shape))

        return spectrum(np.asarray(wavelength_nm, dtype=float)) / spectrum(np.array(_CHANNEL_NM))


TEST_MIX = (
    Compound("uracil", 0.0, 250, ((203, 12, 1.0), (259, 15, 0.9))),
    Compound("acetophenone", 1.2, 900, ((200, 10, 1.6), (245, 13, 1.0), (282, 14, 0.1)), 2.9),
    Compound("dimethylaniline", 2.3, 700, ((203, 11, 1.5), (251, 13, 1.0), (297, 14, 0.15)), 3.2, is_base=True),
    Compound("toluene", 3.1, 500, ((208, 9, 3.0), (261, 12, 1.0)), 3.4),
)


@dataclass(frozen=True)
class Hplc:
    """The settings and the hardware when new."""

    length_mm: float = 150
    diameter_mm: float = 4.6
    particle_um: float = 5
    porosity: float = 0.62
    flow_resistance: float = 680
    van_deemter: tuple[float, float, float] = (1.3, 4.0, 0.11)
    """A, B and C of the reduced form."""
    flow_ml_min: float = 1.0
    organic: float = 0.6
    temperature_c: float = 25
    diffusion_m2_s: float = 1e-9
    system_pressure_bar: float = 12
    extra_column_volume_ul: float = 15
    extra_column_spread_ul: float = 4
    noise_mau: float = 0.02
    drift_mau_h: float = 0.6
    ripple: float = 0.004
    stroke_s: float = 4.7
    run_min: float = 8
    compounds: tuple[Compound, ...] = TEST_MIX


class Band(NamedTuple):
    """An exponentially modified Gaussian."""

    compound: Compound
    centre_s: float
    sigma_s: float
    tail_s: float
    area_mau_s: float

    def at(self, time_s: Array) -> Array:
        z = (time_s - self.centre_s) / self.sigma_s
        ratio = self.sigma_s / self.tail_s
        logarithm = ratio**2 / 2 - ratio * z + special.log_ndtr(z - ratio)
        values: Array = self.area_mau_s / self.tail_s * np.exp(logarithm)
        return values


class TruePeak(NamedTuple):
    name: str
    retention_min: float
    plates: float
    """At half height, on the noise-free band."""


class Injection:
    def __init__(self, hplc: Hplc, condition: SystemState, seed: int = 0, dose: float = 1.0) -> None:
        self.hplc, self.condition, self._dose = hplc, condition, dose
        self._random = np.random.default_rng(seed)
        self._bubbles = self._make_bubbles()
        lost = condition.valve_slip / 4 + sum(size * 2.5 * width for _, width, size in self._bubbles) / (
            60 * hplc.run_min
        )
        self._pumped = hplc.flow_ml_min * condition.flow_delivered * 1e-6 / 60
        self._flow = self._pumped * (1 - min(lost, 0.5))
        self._organic = hplc.organic + condition.organic_error
        self._warming = hplc.temperature_c + condition.temperature_error_c - 25
        self._length, self._particle = hplc.length_mm * 1e-3, hplc.particle_um * 1e-6
        self._open_area = hplc.porosity * math.pi * (hplc.diameter_mm * 1e-3) ** 2 / 4
        self.velocity_m_s = self._flow / self._open_area
        self.column_pressure_bar, self.viscosity_mpa_s = self._darcy()
        tubing = hplc.system_pressure_bar * self._pumped * 6e7 * self._viscosity(0) / VISCOSITY[0]
        self.pressure_bar = self.column_pressure_bar + tubing
        self.bands = [self._band(compound) for compound in hplc.compounds]

    def _viscosity(self, pressure_pa: float) -> float:
        at_25 = float(np.interp(self._organic, ORGANIC, VISCOSITY))
        return at_25 * math.exp(_VISCOSITY_PER_K * self._warming) * (1 + _VISCOSITY_PER_PA * pressure_pa)

    def _darcy(self) -> tuple[float, float]:
        permeability = self._particle**2 / (self.hplc.flow_resistance * (1 + self.condition.frit_resistance))
        drop_pa = viscosity = 0.0
        for _ in range(3):  # the pressure raises the viscosity, which raises the pressure
            viscosity = self._viscosity(drop_pa / 2)
            drop_pa = viscosity * 1e-3 * self._pumped / self._open_area * self._length / permeability
        return drop_pa / 1e5, viscosity

    def _elution(self, compound: Compound, k: float) -> tuple[float, float]:
        """The k that sets its time, and the k with which it leaves the column, which sets its width."""
        return k, k

    def _band(self, compound: Compound) -> Band:
        hplc, state = self.hplc, self.condition
        k = (
            compound.k
            * 10 ** (-compound.solvent_sensitivity * (self._organic - 0.6))
            * math.exp(-0.014 * self._warming)
        )
        k *= state.phase_left ** (0.6 if compound.is_base else 1.0)  # bare silanols hold a base back
        area = compound.area_mau_s * self._dose * state.load * hplc.flow_ml_min * 1e-6 / 60 / self._flow
        saturation = (state.load - 1) * compound.area_mau_s / 6000 * k / (1 + k)
        t0_s, ks = self._length / self.velocity_m_s, self._elution(compound, k * (1 - 0.03 * saturation))
        held_s, as_if_held_s = (t0_s * (1 + state.void_share + each) for each in ks)
        a, b, c = hplc.van_deemter
        speed = self.velocity_m_s * self._particle / (hplc.diffusion_m2_s * math.exp(0.02 * self._warming))
        height = self._particle * (a + b / speed + c * speed) * state.bed_dispersion
        in_bed_s = as_if_held_s * math.sqrt(height / self._length)
        seconds_per_ul = 1e-9 / self._flow
        tail = 0.45 + state.bed_tail + 2.5 * saturation + (0.15 + 2 * state.silanol_tail) * compound.is_base
        return Band(
            compound,
            held_s + hplc.extra_column_volume_ul * seconds_per_ul,
            math.hypot(in_bed_s, hplc.extra_column_spread_ul * seconds_per_ul),
            math.hypot(tail * in_bed_s, state.mixing_volume_ul * seconds_per_ul),
            area,
        )

    def _make_bubbles(self) -> list[tuple[float, float, float]]:
        """Time, width and depth of each stroke that draws air. They come in two bursts."""
        if not self.condition.air:
            return []
        duration_s, depth = 60 * self.hplc.run_min, min(0.25 * self.condition.air, 0.7)
        bursts = self._random.uniform((0.15, 0.55), (0.35, 0.75)) * duration_s
        return [
            (
                float(start) + stroke * self.hplc.stroke_s * 2,
                1.2,
                depth * float(self._random.uniform(0.4, 1.2)),
            )
            for start in bursts
            for stroke in range(int(self._random.integers(3, 7)))
        ]

    @cached_property
    def _noise(self) -> Array:
        """Unit noise through the detector's time constant of 0.1 s."""
        white = self._random.normal(size=int(60 * self.hplc.run_min * _NOISE_RATE_HZ) + 50)
        decay = math.exp(-1 / (0.1 * _NOISE_RATE_HZ))
        return np.asarray(signal.lfilter([math.sqrt(1 - decay**2)], [1, -decay], white), dtype=float)

    def _noise_at(self, time_s: Array, stream: ArrayLike = 0) -> Array:
        """Each `stream` is independent of the others."""
        points = (time_s * _NOISE_RATE_HZ).astype(int) + 977 * np.asarray(stream, dtype=int)
        noise: Array = self._noise[points % self._noise.size]
        return noise

    def absorbance_mau(self, time_s: Array, wavelength_nm: ArrayLike = _CHANNEL_NM) -> Array:
        """Either argument may be an array, or both if their shapes broadcast."""
        total = self.hplc.noise_mau * self.condition.noise * self._noise_at(time_s, wavelength_nm)
        total = total + self.hplc.drift_mau_h * time_s / 3600
        for band in self.bands:
            offsets = time_s - band.centre_s
            if offsets.max() > -8 * band.sigma_s and offsets.min() < 8 * band.sigma_s + 20 * band.tail_s:
                total = total + band.at(time_s) * band.compound.absorptivity(wavelength_nm)
        return np.minimum(total, _DETECTOR_CEILING_MAU)

    def pump_pressure_bar(self, time_s: Array) -> Array:
        stroke = np.sin(2 * math.pi * time_s / self.hplc.stroke_s)
        share = 1 + self.hplc.ripple * stroke - self.condition.valve_slip * np.maximum(stroke, 0) ** 2
        # The valve cuts in a loop at atmospheric pressure.
        share -= 0.2 * np.exp(-np.maximum(time_s, 0) / min(1.5, self.hplc.run_min)) * (time_s >= 0)
        for at_s, width_s, depth in self._bubbles:
            share -= depth * np.exp(-0.5 * ((time_s - at_s) / width_s) ** 2)
        pressure: Array = self.pressure_bar * share + 0.03 * self._noise_at(time_s, 1)
        return pressure

    def true_peaks(self) -> list[TruePeak]:
        peaks = []
        for band in self.bands:
            time_s = band.centre_s + np.linspace(-4 * band.sigma_s, 4 * band.sigma_s + 2 * band.tail_s, 20_001)
            values = band.at(time_s)
            above = time_s[values >= values.max() / 2]
            apex_s = float(time_s[values.argmax()])
            sigma_s = float(above[-1] - above[0]) / math.sqrt(8 * math.log(2))
            peaks.append(TruePeak(band.compound.name, apex_s / 60, (apex_s / sigma_s) ** 2))
        return peaks
