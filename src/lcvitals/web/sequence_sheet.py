"""What a sequence's page shows beside its judgement."""

from typing import Any

from fastapi import HTTPException

from lcvitals.history import sequences
from lcvitals.model.sequence import StoredSequence
from lcvitals.web.site import Site

_ATTEMPTS = 10


def stored_sequence(site: Site, sequence_id: int) -> StoredSequence:
    with site.reading() as connection:
        if found := sequences.get(connection, sequence_id):
            return found
    raise HTTPException(404, f"there is no sequence {sequence_id}; a late file may have joined it to another")


def sheet(site: Site, sequence_id: int) -> dict[str, Any]:
    for _ in range(_ATTEMPTS):
        sequence = stored_sequence(site, sequence_id)
        with site.reading() as connection:
            members = sequences.members(connection, sequence_id)
        # Otherwise a run arrived between the two readings.
        if len(members) == len(sequence.judgement.roles):
            break
    else:
        raise HTTPException(503, "runs are being added to this sequence; look again in a moment")
    best_first = sequence.judgement.checks[::-1]
    return {
        "sequence": sequence,
        "injections": list(zip(members, sequence.judgement.roles, strict=True)),
        "runs": {each.run_id: each for each in members},
        "odd": {run_id: check.status for check in best_first for run_id in check.odd_runs},
        "affected": {run_id: check.status for check in best_first for run_id in check.affected_runs},
        "cells": {(run_id, c.peak, c.metric): c.status for c in best_first for run_id in c.odd_runs},
        "closing": {(c.closed_by, c.peak, c.metric): c.status for c in best_first},
    }
