"""How laboratories name their standards."""

import glob
import re

_STANDARD = re.compile(r"(?<![a-z])(sst|std|standard|qc|(sys(tem)?[ _-]?)?suit(ability)?)(?![a-z])", re.IGNORECASE)


def pattern_of_standard(sample: str | None) -> str | None:
    """If the name is one that laboratories give their standards, a pattern for its kind."""
    found = _STANDARD.search(sample or "")
    return found and f"{'*' * bool(found.start())}{found[0]}*"


def pattern_of_name(sample: str, *, with_any_number: bool = False) -> str:
    """For this very name, or for it with any number at its end."""
    stem = re.sub(r"[\d.,]+$", "", sample) if with_any_number else sample
    return f"{glob.escape(stem)}[0-9]*" if stem and stem != sample else glob.escape(sample)
