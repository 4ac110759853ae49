"""What a file says about its injection, in each data system's own words → the Run's."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from lcvitals.formats.parsing.numbers import header_number
from lcvitals.model import Array, Trace, units
from lcvitals.model.run import Elution, SampleType

_SAMPLE_TYPES: dict[SampleType, str] = {
    "blank": r"blank|blind|^matrix$|^solvent$",
    "standard": r"standard|\bstd\b|[ck]alib|validat|suitab|checkout",
    "sample": r"unknown|unbekannt|sample|probe|control|spiked|analyte",
}
_SOLVENT_SHARE = re.compile(
    r"(?i)^%? ?[A-D]\d?$|% ?[A-D]\b|\b[A-D] ?%|solvent|composition|gradient|^conc\b|[B-D]\W?conc"
)
# Less than this is a pump's own trimming; the shallowest gradients in use span a few per cent.
_LEAST_GRADIENT_PERCENT = 0.5


def sample_type_of(text: str | None) -> SampleType | None:
    return next((kind for kind, words in _SAMPLE_TYPES.items() if re.search(words, text or "", re.IGNORECASE)), None)


def positive(value: float | None) -> float | None:
    """Data systems write 0 or −1 for a figure that they do not have."""
    return float(value) if value is not None and 0 < value < np.inf else None


def volume_ul(text: str | None, unit: str = "") -> float | None:
    """An injection's volume, which is in µL unless a unit says otherwise."""
    volume = positive(header_number(text))
    written = re.search(r"(?i)[mµμu]l\b", f"{text} {unit}")
    return volume and float(f"{volume * 1000 * (units.ml_per(written[0] if written else 'ul') or 0):.6g}")


def elution_of(shares_percent: Iterable[Sequence[float] | Array]) -> Elution | None:
    """From each solvent's share in the course of the run."""
    spans = [np.ptp(shares) for shares in shares_percent if len(shares)]
    if not spans:
        return None
    return "gradient" if max(spans) >= _LEAST_GRADIENT_PERCENT else "isocratic"


def is_solvent_share(description: str, unit: str) -> bool:
    return "%" in description + unit and bool(_SOLVENT_SHARE.search(description) or _SOLVENT_SHARE.search(unit))


def after_injection(trace: Trace) -> Array:
    """Without the first reading, which may still be the last run's."""
    values: Array = trace.values[trace.time_min >= 0]
    return values[1:]


def recorded_elution(traces: Iterable[Trace]) -> Elution | None:
    return elution_of(after_injection(t) for t in traces if t.kind == "other" and is_solvent_share(t.name, t.unit))
