"""A second model of a column's life, apart from the simulator: another column, and faults of very different sizes.

It applies the textbook's symptoms straight to the peaks and the pressure.
"""

from datetime import timedelta

import numpy as np
from scipy import signal

import lcvitals
from lcvitals.analysis.health import summarize
from lcvitals.config import Method
from lcvitals.model.summary import PastRun
from tests.histories import START, causes, review
from tests.synthetic import TruePeak, chromatogram, time_axis

T0_MIN, K, TIME = 1.1, np.array([0, 1.3, 2.9, 5.2]), time_axis(12, 5)
COLUMN = lcvitals.Column(length_mm=100, diameter_mm=4.6, particle_um=3.5)
PEAKS = [{"name": f"p{n}", "retention_min": T0_MIN * (1 + k), "marks_t0": n == 0} for n, k in enumerate(K.tolist())]
METHOD = Method(flow_ml_min=1, viscosity_mpa_s=0.9, temperature_c=25, peaks=PEAKS, limits={"plates": {"min": 1500}})

# The change at full size, from the mildest history to the worst; as ln(ratio) where the figure is a factor.
EFFECTS = {
    "blocked_frit": {"pressure": (0.18, 0.8), "plates": (0, -0.1), "tau": (0, 0.3)},
    "void": {"plates": (-0.2, -0.7), "tau": (0.3, 1.2), "pressure": (0, 0.02)},
    "phase_loss": {"k": (-0.12, -0.3), "plates": (0, -0.06)},
    "fouling": {"pressure": (0.12, 0.4), "plates": (-0.1, -0.35), "tau": (0.2, 0.7), "k": (0, -0.04)},
    "leak": {"flow": (-0.06, -0.2)},
    "air": {"dips": (0.1, 0.5), "flow": (0, -0.02)},
    "check_valve": {"ripple": (0.025, 0.12), "flow": (-0.01, -0.05)},
    "wrong_eluent": {"k": (0.15, 0.4), "pressure": (0.01, 0.05)},
    "temperature": {"pressure": (-0.1, -0.25), "k": (-0.08, -0.2), "plates": (0, 0.05)},
    "lamp": {"noise": (0.9, 2.2)},
    "overload": {"area": (0.7, 2), "plates": (-0.15, -0.5), "tau": (0.3, 1.2), "k": (-0.01, -0.04)},
    "extra_column": {"outside": (0.012, 0.035)},
}
SUDDEN = ("void", "wrong_eluent", "extra_column", "overload", "air")
GRADUAL = ("phase_loss", "fouling", "lamp")


def _run(random, effect, kelvin, bottle):
    def factor(name):
        return np.exp(effect.get(name, 0))

    times = T0_MIN / factor("flow") * (1 + K * factor("k") * np.exp(bottle - 0.015 * kelvin))
    sigmas = np.hypot(times / np.sqrt(12_000 * factor("plates") * random.normal(1, 0.015)), effect.get("outside", 0))
    area, tau = 300 * factor("area") / factor("flow") * random.normal(1, 0.005), round(0.5 + effect.get("tau", 0), 2)
    peaks = [TruePeak(*each, area / TruePeak(*each, 1, tau).area, tau) for each in zip(times, sigmas, strict=True)]
    swing = (0.003 + effect.get("ripple", 0)) / 2 * np.sin(2 * np.pi * TIME * 60 / 4.3)
    for at in random.uniform(1, 11, 3):
        swing -= effect.get("dips", 0) * np.exp(-(((TIME - at) / 0.04) ** 2))
    pressure = 95 * factor("pressure") * factor("flow") * np.exp(-0.02 * kelvin) * (1 + swing)
    values = chromatogram(TIME, peaks, 0) + random.normal(0, 0.02 * factor("noise"), TIME.size)
    return lcvitals.Run.from_arrays(TIME, values, pressure + random.normal(0, 0.05, TIME.size))


def history(cause, seed):
    """50 runs with the fault in the last 16. `cause` may be None."""
    random = np.random.default_rng(seed)
    size, sign = random.random(), random.choice([-1, 1]) if cause in ("wrong_eluent", "temperature") else 1
    full = {name: sign * (low + size * (high - low)) for name, (low, high) in EFFECTS.get(cause, {}).items()}
    is_gradual = cause in GRADUAL or (cause not in SUDDEN and random.random() < 0.5)
    kelvins, bottles = signal.lfilter([0.5], [1, -0.8], random.normal(size=50)), random.normal(0, 0.015, 5)
    runs = []
    for index in range(50):
        share = 0 if index < 34 else (index - 33) / 16 if is_gradual else 1
        run = _run(random, {name: share * value for name, value in full.items()}, kelvins[index], bottles[index // 12])
        summary = summarize(run, lcvitals.analyze(run, column=COLUMN, method=METHOD), METHOD)
        runs.append(PastRun(index, START + timedelta(hours=8 * index), index + 1, summary))
    return runs


def first_cause(cause, seed):
    return next(iter(causes(review(history(cause, seed)))), "nothing")
