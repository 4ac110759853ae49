"""An eluent's viscosity, and what another eluent would do to k."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from lcvitals.analysis.figures.figure import Figure, Missing, derive
from lcvitals.analysis.theory import eluent as liquids
from lcvitals.analysis.theory import rules
from lcvitals.calc.answer import Answer, Sheet
from lcvitals.calc.arguments import positive
from lcvitals.config import Method
from lcvitals.config.mistakes import validated
from lcvitals.model import InputError

VISCOSITY_FORMULA = "Vogel, with a Redlich–Kister term for mixing"
_TEN_POINTS = "ten points lower k two- to threefold"
_TRUSTED_POINTS = 20


@dataclass(frozen=True, kw_only=True)
class Viscosity(Answer):
    viscosity_mpa_s: float
    uncertainty_mpa_s: float | None
    uncertainty_percent: float | None


@dataclass(frozen=True, kw_only=True)
class EluentChange(Answer):
    target_k: float | None
    organic_percent_low: float | None
    organic_percent_high: float | None
    k_low: float | None
    k_high: float | None
    acetonitrile_percent: float | None
    methanol_percent: float | None
    thf_percent: float | None
    approximate: bool = True


def _checked_shares(eluent: Mapping[str, float], temperature_c: float | None = None) -> dict[str, float]:
    return validated(Method, {"eluent": dict(eluent), "temperature_c": temperature_c}, "").eluent or {}


def viscosity(eluent: Mapping[str, float], temperature_c: float = 25, *, pressure_bar: float = 0) -> Viscosity:
    """`eluent` is % by volume before mixing. `pressure_bar` is the liquid's mean pressure: in a column, half of Δp."""
    shares, sheet = _checked_shares(eluent, temperature_c), Sheet()
    state = shares, temperature_c, pressure_bar and positive("pressure_bar", pressure_bar)
    value = sheet.add(
        "viscosity_mpa_s", liquids.viscosity_mpa_s(*state), f"{VISCOSITY_FORMULA}, at {temperature_c:g} °C"
    )
    if isinstance(value, Missing):
        raise InputError(f"no viscosity is known for {' + '.join(shares)}: give one solvent, or water with one other")
    percent = liquids.viscosity_uncertainty_percent(*state)
    sheet.add("uncertainty_mpa_s", derive(lambda share: value * share / 100, percent), "allowance for the fit's error")
    sheet.add("uncertainty_percent", percent, "the same, relative")
    if isinstance(percent, Missing):
        sheet.warnings.append(f"{percent.reason}, so it may be far off")
    return sheet.answer(Viscosity)


def eluent(
    eluent: Mapping[str, float],
    *,
    k: float | None = None,
    k_first: float | None = None,
    target_k: float | None = None,
    to_percent: float | None = None,
) -> EluentChange:
    """For reversed phase. `k` is the last peak's in `eluent`; `to_percent` is an organic share to predict it at."""
    organics = {solvent: share for solvent, share in _checked_shares(eluent).items() if solvent != "water"}
    if len(organics) != 1 or not organics.keys() <= rules.EQUAL_STRENGTH_PERCENT.keys():
        raise InputError("eluent: the rules are for water with one of acetonitrile, methanol and thf")
    [(solvent, percent)], sheet = organics.items(), Sheet()
    if k is not None:
        _add_share(sheet, percent, positive("k", k), k_first, target_k)
        _add_prediction(sheet, percent, k, to_percent)
    elif (k_first, target_k, to_percent) != (None, None, None):
        raise InputError("the ten-point rule needs k, the last peak's in this eluent")
    else:
        for name in ("target_k", "organic_percent_low", "organic_percent_high", "k_low", "k_high"):
            sheet.add(name, Missing("set k"), "")
    for other, anchor in rules.EQUAL_STRENGTH_PERCENT.items():
        own = rules.EQUAL_STRENGTH_PERCENT[solvent]
        equal = _share(percent * anchor / own, f"even pure {other} would be weaker")
        sheet.add(f"{other}_percent", equal, "given" if other == solvent else f"approximate: × {anchor:g}/{own:g}")
    sheet.notes.append(
        "All of this is approximate, and for reversed phase. Equal strength is scaled from one point (50 % "
        "acetonitrile, 60 % methanol, 37 % THF), and is less sure far from it. Another solvent also changes α."
    )
    return sheet.answer(EluentChange)


def _share(percent: float, reason: str) -> Figure:
    return percent if 0 <= percent <= 100 else Missing(reason)


def _add_share(sheet: Sheet, percent: float, k: float, k_first: float | None, target_k: float | None) -> None:
    spread = 1.0 if k_first is None else k / positive("k_first", k_first)
    if spread < 1:
        raise InputError(f"k_first {k_first:g} is more than k {k:g}, which is the last peak's")
    (least, most), (low, high) = rules.K_RANGE, rules.BEST_K_RANGE
    if target_k is None:
        # The last peak may have to stay beyond the best range, to keep the first one retained.
        target = min(max(min(k, high), low, least * spread), most)
        sheet.add("target_k", target, f"{low:g}–{high:g} is best, {least:g}–{most:g} will do")
    else:
        sheet.add("target_k", target := positive("target_k", target_k), "given")
    changes = rules.points_for(k, target)
    for name, points in zip(("organic_percent_low", "organic_percent_high"), changes, strict=True):
        sheet.add(
            name, _share(percent + points, "it would lie outside 0–100 %: try another solvent or phase"), _TEN_POINTS
        )
    _warn_if_far(sheet, max(map(abs, changes)))
    if spread > rules.WIDEST_K_RATIO:
        sheet.warnings.append(f"the last k is {spread:.0f} times the first, too wide for one eluent: use a gradient")
    elif k_first and (first := target / spread) < least and not math.isclose(first, least):
        sheet.warnings.append(f"the first peak would then have k about {first:.2f}, which is under {least:g}")


def _add_prediction(sheet: Sheet, percent: float, k: float, to_percent: float | None) -> None:
    ends: tuple[Figure, Figure] = (Missing("set to_percent"),) * 2
    if to_percent is not None:
        if not 0 <= to_percent <= 100:
            raise InputError(f"to_percent must be from 0 to 100, not {to_percent:g}")
        ends = rules.k_after(k, to_percent - percent)
        _warn_if_far(sheet, abs(to_percent - percent))
    for name, end in zip(("k_low", "k_high"), ends, strict=True):
        sheet.add(name, end, _TEN_POINTS)


def _warn_if_far(sheet: Sheet, points: float) -> None:
    if points > _TRUSTED_POINTS:
        sheet.warnings.append(f"a change of {points:.0f} points stretches the ten-point rule: go in steps, and measure")
