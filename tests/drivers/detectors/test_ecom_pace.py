"""Spectra share one line with the wavelength channels."""

import time
from collections import Counter

from lcvitals.acquisition.poller import Poller
from lcvitals.drivers.detectors.ecom import Ecom, EcomOptions
from lcvitals.model.clock import VirtualClock
from tests.live import START

SPECTRUM = b"SArX0FEY100N6:0003FF200032400000:00039A\n"
FULL_SPECTRUM_S = 0.32  # 601 points at 115200 baud


class Line:
    """A detector whose spectrum takes `spectrum_s`."""

    def __init__(self, sleep, spectrum, spectrum_s):
        self.replies = {b"#WLr\n": b"WLrA254\n", b"#ABr\n": b"ABrA+001023:0\n", b"#SAr\n": spectrum}
        self.sleep, self.spectrum_s = sleep, spectrum_s
        self.asked, self.parts = Counter(), []

    def open(self):
        pass

    def write(self, data):
        self.asked[data] += 1
        reply = self.replies.get(data, b"ERR\n")
        self.parts = [(0, reply[-1:]), (self.spectrum_s * (data == b"#SAr\n"), reply[:-1])]

    def read(self, timeout_s):
        seconds, data = self.parts.pop() if self.parts else (0, b"")
        self.sleep(seconds)
        return data


def watch(seconds, spectrum, spectrum_s, spectra_rate_hz):
    clock, samples = VirtualClock(START), []
    line = Line(clock.sleep, spectrum, spectrum_s)
    driver = Ecom(line, EcomOptions(spectra_rate_hz=spectra_rate_hz, timeout_s=0.05, baud=4_000_000), clock, 20)
    poller = Poller("detector", driver, clock, samples.extend)
    while clock.seconds() < seconds:
        clock.sleep(poller.due_s - clock.seconds())
        poller.step()
    return Counter(sample.signal.kind for sample in samples), line.asked


def test_the_channels_keep_two_thirds_of_the_line():
    counts, _ = watch(60, SPECTRUM, FULL_SPECTRUM_S, spectra_rate_hz=5)
    assert counts["detector"] >= 60 * 20 * 2 / 3
    assert counts["spectra"] >= 60


def test_a_detector_that_never_sends_a_spectrum_is_asked_less_and_less():
    counts, asked = watch(120, b"", 1.5, spectra_rate_hz=1)
    assert counts["detector"] > 0.9 * 120 * 20
    assert 3 <= asked[b"#SAr\n"] <= 6


def test_a_spectrum_is_given_the_time_that_its_baud_needs():
    line = Line(time.sleep, SPECTRUM, 0.2)
    driver = Ecom(line, EcomOptions(spectra_rate_hz=1, timeout_s=0.1, baud=38_400), VirtualClock(START))
    driver.connect()
    assert [sample.signal.kind for sample in driver.poll()] == ["detector", "spectra"]
