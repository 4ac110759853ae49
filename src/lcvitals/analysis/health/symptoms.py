"""The joint pattern of a column's trends, as statements that hold from 0 to 1, or None where the runs cannot tell."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from lcvitals.analysis.health.onset import onset_of
from lcvitals.model.health import Trend

Truth = float | None

# The figures that speak of one thing. φ and Δp are pressure over again; h, w½ and Rs follow the plates.
GROUPS = {
    "pressure": ("pressure_bar", "column_pressure_bar", "flow_resistance"),
    "t0": ("t0_min",),
    "k": ("k", "retention_min"),
    "alpha": ("alpha",),
    "plates": ("plates", "reduced_plate_height", "width_half_min"),
    "tailing": ("tailing",),
    "resolution": ("resolution",),
    "area": ("area",),
    "ripple": ("pressure_ripple_percent",),
    "noise": ("noise",),
}


class Events(NamedTuple):
    """The shares of the latest runs that show each."""

    air: float
    check_valve: float
    split: float
    missing: float


class _Move(NamedTuple):
    change: float
    strength: float


def _between(value: float, no: float, yes: float) -> float:
    return min(max((value - no) / (yes - no), 0.0), 1.0)


def _up(move: _Move | None) -> Truth:
    return None if move is None else _between(move.strength, 0.35, 1.0)


def _down(move: _Move | None) -> Truth:
    return None if move is None else _between(-move.strength, 0.35, 1.0)


def _either(*truths: Truth) -> Truth:
    return max((truth for truth in truths if truth is not None), default=None)


def _moves(trends: Sequence[Trend], metric: str) -> list[_Move]:
    return [_Move(trend.change, trend.strength) for trend in trends if trend.metric == metric]


def _typical(moves: Sequence[_Move]) -> _Move | None:
    return _Move(*map(statistics.median, zip(*moves, strict=True))) if moves else None


def _strongest(moves: Sequence[_Move]) -> _Move | None:
    return max(moves, key=lambda move: abs(move.strength), default=None)


def _in_step(pressure: _Move | None, k: _Move | None) -> Truth:
    """Warmth lowers the viscosity by about 2 % a kelvin and k by 1–2 %. Solvent moves k far more than the pressure."""
    if pressure is None or k is None:
        return None
    ratio = pressure.change / k.change if k.change else 0.0
    return min(_between(ratio, 0.3, 0.55), _between(ratio, 4.0, 2.7), _between(abs(k.strength), 0.2, 0.45))


def _early_worst(plates: Sequence[_Move]) -> Truth:
    """Tubing adds the same variance to every peak, which hardly shows in a late one. A bad bed widens all alike."""
    if len(plates) < 2:
        return None
    return (
        _between(plates[-1].change / plates[0].change, 0.75, 0.5) * (_down(plates[0]) or 0.0)
        if plates[0].change
        else 0.0
    )


def _suddenness(trends: Sequence[Trend], *groups: str) -> Truth:
    metrics = {metric for group in groups for metric in GROUPS[group]}
    leader = max((each for each in trends if each.metric in metrics), key=lambda each: abs(each.strength), default=None)
    return None if leader is None or abs(leader.strength) < 0.5 else _between(onset_of(leader).abruptness, 0.4, 0.7)


def _not(truth: Truth) -> Truth:
    return None if truth is None else 1 - truth


def symptoms_of(trends: Sequence[Trend], events: Events) -> dict[str, Truth]:
    """`trends` are those with a baseline, and with the peaks in order of elution."""
    pressure, t0 = _typical(_moves(trends, "pressure_bar")), _typical(_moves(trends, "t0_min"))
    k = _typical(_moves(trends, "k") or _moves(trends, "retention_min"))
    if t0 is None and pressure and k and pressure.change < 0 and 0.6 < k.change / -pressure.change < 2.5:
        # With no t0 measured, a lower flow shows as more retention at less pressure.
        t0, k = _Move(-pressure.change, k.strength), _Move(0.0, 0.0)
    plates = _moves(trends, "plates") or [_Move(-2 * c, -s) for c, s in _moves(trends, "width_half_min")]
    all_plates, tailing, area = (
        _typical(plates),
        _strongest(_moves(trends, "tailing")),
        _strongest(_moves(trends, "area")),
    )
    ripple = _typical(_moves(trends, "pressure_ripple_percent"))
    rise, loss = (max(pressure.change, 0.0) if pressure else 0.0), (max(-all_plates.change, 0.0) if all_plates else 0.0)
    pressure_share = rise / (rise + loss) if pressure and all_plates and rise + loss else None
    split, missing = _between(events.split, 0.2, 0.6), _between(events.missing, 0.2, 0.6)
    shape_worse = _either(_down(_strongest(plates)), _up(tailing), _down(tailing), split or None)
    return {
        "pressure up": _up(pressure),
        "pressure down": _down(pressure),
        "pressure moved": _either(_up(pressure), _down(pressure)),
        "pressure moves with k": _in_step(pressure, k),
        "pressure rises far more than plates fall": None
        if pressure_share is None
        else _between(pressure_share, 0.58, 0.75),
        "plates fall far more than pressure rises": None
        if pressure_share is None
        else _between(pressure_share, 0.27, 0.12),
        "t0 up": _up(t0),
        "t0 down": _down(t0),
        "k down": _down(k),
        "k moved": _either(_up(k), _down(k), missing or None),
        "k jumped": _suddenness(trends, "k"),
        "k drifted": _not(_suddenness(trends, "k")),
        "peak shape worse": shape_worse,
        "peak shape jumped": _suddenness(trends, "plates", "tailing"),
        "early peaks worst": _early_worst(plates),
        "area up": _up(area),
        "area down": _down(area),
        "ripple up": _either(_up(ripple), _between(events.check_valve, 0.2, 0.6)),
        "air in the trace": _between(events.air - events.check_valve, 0.1, 0.4),
        "noise up": _up(_typical(_moves(trends, "noise"))),
    }
