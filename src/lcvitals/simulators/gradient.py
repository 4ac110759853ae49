"""An injection under a linear gradient, by the theory of linear solvent strength."""

import math

import numpy as np

from lcvitals.model import Array
from lcvitals.simulators.hplc import ORGANIC, VISCOSITY, Compound, Injection

_FIRST_ORGANIC, _LAST_ORGANIC = 0.25, 0.9
_RAMP_SHARE = 0.8  # of the run
_DWELL_ML = 0.8


class GradientInjection(Injection):
    @property
    def _ramp_s(self) -> float:
        return _RAMP_SHARE * 60 * self.hplc.run_min

    @property
    def _dwell_s(self) -> float:
        return _DWELL_ML * 1e-6 / self._flow

    def _elution(self, compound: Compound, k: float) -> tuple[float, float]:
        t0_s, decades = self._length / self.velocity_m_s, compound.solvent_sensitivity
        first_k = k * 10 ** (decades * (self.hplc.organic - _FIRST_ORGANIC))
        if first_k * t0_s <= self._dwell_s:
            return first_k, first_k
        steepness = math.log(10) * decades * (_LAST_ORGANIC - _FIRST_ORGANIC) * t0_s / self._ramp_s
        weakening = steepness * (first_k - self._dwell_s / t0_s) + 1
        return math.log(weakening) / steepness + self._dwell_s / t0_s, first_k / weakening

    def pump_pressure_bar(self, time_s: Array) -> Array:
        """It follows the viscosity of what is in the middle of the column."""
        share = (time_s - self._dwell_s - self._length / self.velocity_m_s / 2) / self._ramp_s
        organic = _FIRST_ORGANIC + (_LAST_ORGANIC - _FIRST_ORGANIC) * share.clip(0, 1)
        ratio = np.interp(organic, ORGANIC, VISCOSITY) / np.interp(self.hplc.organic, ORGANIC, VISCOSITY)
        return np.asarray(super().pump_pressure_bar(time_s) * ratio)
