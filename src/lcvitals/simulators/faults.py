"""What can go wrong with the simulated HPLC, as changes to its physical state."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from lcvitals.model import InputError


@dataclass
class SystemState:
    """The state of the hardware and the eluent. The defaults are a healthy system."""

    frit_resistance: float = 0.0
    """Added to the bed's flow resistance, as a share of it."""
    flow_delivered: float = 1.0
    organic_error: float = 0.0
    temperature_error_c: float = 0.0
    phase_left: float = 1.0
    bed_dispersion: float = 1.0
    """Multiplies the plate height."""
    bed_tail: float = 0.0
    """Added to every peak's tail, in units of its own width."""
    silanol_tail: float = 0.0
    void_share: float = 0.0
    mixing_volume_ul: float = 0.0
    load: float = 1.0
    noise: float = 1.0
    air: float = 0.0
    valve_slip: float = 0.0


def _blocked_frit(state: SystemState, size: float) -> None:
    state.frit_resistance += 0.8 * size


def _void(state: SystemState, size: float) -> None:
    state.bed_dispersion *= 1 + 0.9 * size
    state.bed_tail += 1.2 * size
    state.void_share += 0.01 * size


def _phase_loss(state: SystemState, size: float) -> None:
    state.phase_left *= 0.82**size
    state.silanol_tail += 0.5 * size


def _fouling(state: SystemState, size: float) -> None:
    state.frit_resistance += 0.3 * size
    state.bed_dispersion *= 1 + 0.45 * size
    state.bed_tail += 0.6 * size


def _leak(state: SystemState, size: float) -> None:
    state.flow_delivered *= 0.88**size


def _air(state: SystemState, size: float) -> None:
    state.air += size


def _check_valve(state: SystemState, size: float) -> None:
    state.valve_slip += min(0.14 * size, 0.8)


def _wrong_eluent(state: SystemState, size: float) -> None:
    state.organic_error += 0.025 * size


def _temperature(state: SystemState, size: float) -> None:
    state.temperature_error_c += 8 * size


def _lamp(state: SystemState, size: float) -> None:
    state.noise *= 1 + 4 * size


def _overload(state: SystemState, size: float) -> None:
    state.load *= 1 + 7 * size


def _extra_column(state: SystemState, size: float) -> None:
    state.mixing_volume_ul += 40 * size


CAUSES: dict[str, Callable[[SystemState, float], None]] = {
    "blocked_frit": _blocked_frit,
    "void": _void,
    "phase_loss": _phase_loss,
    "fouling": _fouling,
    "leak": _leak,
    "air": _air,
    "check_valve": _check_valve,
    "wrong_eluent": _wrong_eluent,
    "temperature": _temperature,
    "lamp": _lamp,
    "overload": _overload,
    "extra_column": _extra_column,
}
_EITHER_WAY = ("wrong_eluent", "temperature")


@dataclass(frozen=True)
class Fault:
    """Starts in `first_run` (from 1) and grows over `runs`. Size 1 is plain to any chromatographer."""

    cause: str
    first_run: int = 1
    runs: int = 1
    size: float = 1.0

    @classmethod
    def parse(cls, text: str) -> "Fault":
        """CAUSE[@FIRST[-LAST]][=SIZE], as in leak@20 or fouling@30-90=1.5."""
        match = re.fullmatch(r"(\w+)(?:@(\d+)(?:-(\d+))?)?(?:=(-?\d+(?:\.\d+)?))?", text)
        if match is None or match[1] not in CAUSES:
            raise InputError(f"--fault {text}: expected CAUSE[@FIRST[-LAST]][=SIZE], with one of {', '.join(CAUSES)}")
        first, size = int(match[2] or 1), float(match[4] or 1)
        last, least = int(match[3] or first), -3 if match[1] in _EITHER_WAY else 0
        if last < first or not least <= size <= 5:
            raise InputError(f"--fault {text}: LAST cannot be before FIRST, and SIZE goes from {least} to 5")
        return cls(match[1], first, last - first + 1, size)


def condition_in(run: int, faults: Iterable[Fault]) -> SystemState:
    state = SystemState()
    for fault in faults:
        if run >= fault.first_run:
            CAUSES[fault.cause](state, fault.size * min((run - fault.first_run + 1) / fault.runs, 1.0))
    return state
