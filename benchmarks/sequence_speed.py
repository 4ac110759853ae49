"""Storing a run late in a sequence of 500, in a history of 100,000, against storing its first. About four minutes."""

import statistics
import tempfile
import time
from contextlib import chdir
from datetime import UTC, timedelta

import sqlalchemy as sa

import lcvitals
from benchmarks.measuring import report
from lcvitals.history import schema, sequences
from lcvitals.model.clock import SystemClock
from lcvitals.service.pipeline.arrival import Arrival
from lcvitals.service.pipeline.flow import Pipeline
from tests import qc

PLAN = [*qc.GOOD[:7], *((f"BRK-{n}" if n % 11 == 0 else f"Lot {n}", 1.0) for n in range(1, 494))]
COPIES = 200


def store(pipeline, start):
    """The CPU time for each run, without its analysis."""
    seconds = []
    for number, (name, size) in enumerate(PLAN):
        run = lcvitals.read(qc.export(name, size, start + timedelta(minutes=number)))
        arrival = Arrival(run, "lc1", run.acquired.astimezone(UTC))
        analyzed, started = pipeline.analyze(arrival), time.process_time()
        pipeline.submit(arrival, analyzed=analyzed)
        seconds.append(time.process_time() - started)
    return seconds


def repeat_history(connection):
    tables = (schema.runs, schema.sequences, schema.injections)
    runs, (sequence,), injections = (connection.execute(sa.select(table)).mappings().all() for table in tables)
    for copy in range(1, COPIES):
        shift, earlier = copy * len(runs), timedelta(days=copy)
        moved = [
            {**r, "id": r.id + shift, "time": r.time - earlier, "probe_1": r.probe_1 + copy, "stated_time": None}
            for r in runs
        ]
        connection.execute(schema.runs.insert(), moved)
        span = {"id": 1 + copy, "first": sequence["first"] - earlier, "last": sequence["last"] - earlier}
        connection.execute(schema.sequences.insert(), {**sequence, **span})
        placed = [{**r, "run_id": r.run_id + shift, "sequence_id": 1 + copy} for r in injections]
        connection.execute(schema.injections.insert(), placed)


def main():
    qc.set_up()
    with Pipeline.opened(lcvitals.load_config(), SystemClock(), lambda _: None) as pipeline:
        first = statistics.median(store(pipeline, qc.START - timedelta(days=2))[1:20])
        with pipeline.history.writing() as connection:
            repeat_history(connection)
        last = statistics.median(store(pipeline, qc.START)[-20:])
        with pipeline.history.reading() as connection:
            assert sequences.newest(connection, sequences.SequenceFilter(), 1)[0].runs == len(PLAN)
    detail = f"{1000 * last:.0f} ms against {1000 * first:.0f} ms"
    report(
        "the 500th run of a sequence, against the first in an empty history", last / first, at_most=10, detail=detail
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        main()
