"""How laboratories name their standards."""

import re

_STANDARD = re.compile(r"(?<![a-z])(sst|std|standard|qc|(sys(tem)?[ _-]?)?suit(ability)?)(?![a-z])", re.IGNORECASE)


def pattern_of_standard(sample: str | None) -> str | None:
    """If the name is one that laboratories give their standards, a pattern for its kind."""
    found = _STANDARD.search(sample or "")
    return found and f"{'*' * bool(found.start())}{found[0]}*"
