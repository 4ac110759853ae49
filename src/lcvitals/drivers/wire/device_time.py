"""A device's own time stamps, placed on the PC's clock."""

import math

# Two crystals differ by up to about 100 ppm: a minute a week. The correction is too slow to show in a peak.
_FASTEST_SLEW = 2e-4
_TOLERANCE_S = 0.1
_WINDOW_S = 60


class DeviceTime:
    def __init__(self, zero_s: float) -> None:
        """`zero_s` is the PC's time at the device's time 0."""
        self._offset_s = zero_s
        self._slew = 0.0
        self._slewed_to_s = self._window_start_s = math.nan
        self._least_lag_s = math.inf

    def to_host(self, device_s: float) -> float:
        if self._slew:
            self._offset_s += self._slew * (device_s - self._slewed_to_s)
        self._slewed_to_s = device_s
        return self._offset_s + device_s

    def observe(self, newest_s: float, now_s: float) -> None:
        """Compare the clocks, given the newest stamp's time on the PC's. Its least delay is their difference."""
        self._least_lag_s = min(self._least_lag_s, now_s - newest_s)
        if not now_s - self._window_start_s < _WINDOW_S:
            off = abs(self._least_lag_s) > _TOLERANCE_S and not math.isnan(self._window_start_s)
            self._slew = math.copysign(_FASTEST_SLEW, self._least_lag_s) if off else 0.0
            self._window_start_s, self._least_lag_s = now_s, math.inf
