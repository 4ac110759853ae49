"""System suitability of a whole sequence: its injections in order → a judgement."""

from lcvitals.analysis.sequences.injections import injection_of
from lcvitals.analysis.sequences.judging import judge

__all__ = ["injection_of", "judge"]
