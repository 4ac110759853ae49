"""One good run → the peaks to name, and limits around what was measured."""

from lcvitals.analysis.learning.learned_method import LearnedMethod, learn
from lcvitals.analysis.learning.margins import LearnedLimit
from lcvitals.analysis.learning.selection import NoSoundPeakError

__all__ = ["LearnedLimit", "LearnedMethod", "NoSoundPeakError", "learn"]
