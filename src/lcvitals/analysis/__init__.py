"""Run → Result. Pure: arrays and settings in, results out."""

from lcvitals.analysis.run import analyze_run

__all__ = ["analyze_run"]
