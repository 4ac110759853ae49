"""Adds the checks that a run shares with the injections right before it."""

from dataclasses import replace
from datetime import timedelta

from sqlalchemy.engine import Connection

from lcvitals.analysis.suitability.replicates import has_rsd_limits, with_replicate_checks
from lcvitals.history import runs
from lcvitals.history.runs import AnalyzedRun, RunFilter, StoredRun
from lcvitals.service.pipeline.arrival import Arrival
from lcvitals.service.settings import Settings

# Longer than any one injection, and shorter than a night.
_LONGEST_PAUSE = timedelta(hours=4)


def judge_replicates(
    connection: Connection, settings: Settings, arrival: Arrival, analyzed: AnalyzedRun, earlier: StoredRun | None
) -> AnalyzedRun:
    """`earlier` is this same injection, if it is stored already."""
    result = analyzed.result
    method = settings.config.methods.get(result.method or "")
    if method is None or not has_rsd_limits(method) or not result.limits_apply:
        return analyzed
    wanted = RunFilter(instrument=arrival.instrument, until=arrival.time + timedelta(microseconds=1))
    series, time = [], arrival.time
    for before in reversed(list(runs.find(connection, wanted, method.replicates))):
        if time - before.time > _LONGEST_PAUSE:
            break
        if earlier is None or before.id != earlier.id:
            series.append(before.result)
            time = before.time
    return replace(analyzed, result=with_replicate_checks(result, series, method))
