"""Finds the stored run of an arrival's injection, so that each injection is stored once."""

from dataclasses import replace
from typing import NamedTuple

from sqlalchemy.engine import Connection

from lcvitals.history import files, lookalikes, runs
from lcvitals.history.runs import StoredRun
from lcvitals.model import identity
from lcvitals.service.pipeline.arrival import Arrival


class Match(NamedTuple):
    earlier: StoredRun | None
    whole: Arrival | None
    """All that is now known of the injection. None if the arrival is only a copy."""


def match_with_stored(connection: Connection, arrival: Arrival) -> Match:
    by_path = (files.run_of(connection, arrival.instrument, state.path) for state in arrival.files)
    by_content = lookalikes.candidates(connection, arrival.instrument, arrival.run)
    for run_id in dict.fromkeys((*filter(None, by_path), *by_content)):
        stored = runs.load_run(connection, run_id)
        if (whole := identity.combine(stored, arrival.run)) is None:
            continue
        earlier = runs.all_revisions(connection, run_id)[-1]
        if identity.is_flat(arrival.run) and earlier.time != arrival.time:
            continue
        if whole is stored:
            return Match(earlier, None)
        return Match(earlier, replace(arrival, run=whole, time=arrival.time if whole.acquired else earlier.time))
    return Match(None, arrival)
