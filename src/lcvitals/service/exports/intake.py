"""From exported files to arrivals."""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from lcvitals.acquisition import folder, journal
from lcvitals.config import Config
from lcvitals.formats import read_all
from lcvitals.formats.joining import join_signals
from lcvitals.history import packing
from lcvitals.history.files import FileState
from lcvitals.model import InputError
from lcvitals.model.times import time_of_run
from lcvitals.service.pipeline.arrival import Arrival
from lcvitals.service.pipeline.flow import Pipeline


def read_arrivals(config: Config, instrument: str, path: Path, state: FileState) -> list[Arrival]:
    """Raises ReadError for a file that is bad, and OSError for one that is out of reach for now."""
    try:
        runs = read_all(path, settings=config.instruments[instrument].files)
    except InputError as error:
        if isinstance(error.__cause__, OSError) and error.__cause__.errno:
            raise error.__cause__ from None
        folder.stamp(path)  # raises if its share has dropped out, which is no fault of the file
        raise
    state, written = replace(state, sha256=folder.sha256(path)), datetime.fromtimestamp(folder.modified_s(path), UTC)
    return [
        Arrival(run, instrument, time_of_run(run, written), (state,), is_last_of_file=run is runs[-1]) for run in runs
    ]


def joined(arrivals: Sequence[Arrival]) -> list[Arrival]:
    """In order of time, with the signal files of one injection as one arrival."""
    together: list[Arrival] = []
    for arrival in sorted(arrivals, key=lambda each: each.time):
        last = together[-1] if together and arrival.is_last_of_file and together[-1].is_last_of_file else None
        if last and len(runs := join_signals([last.run, arrival.run])) == 1:
            together[-1] = replace(last, run=runs[0], files=last.files + arrival.files)
        else:
            together.append(arrival)
    return together


def set_aside(config: Config, arrival: Arrival) -> Path:
    """Keep a run on disk until the history is back: its own file may be gone by then."""
    about = {
        "time": arrival.time.isoformat(),
        "files": [{"path": each.path, "signature": each.stamp, "sha256": each.sha256} for each in arrival.files],
    }
    data = json.dumps(about).encode() + b"\n" + packing.pack(arrival.run)
    path = (
        journal.instrument_folder(config.journal.folder, arrival.instrument)
        / f"{hashlib.sha256(data).hexdigest()[:16]}.waiting"
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    with (partly := path.with_suffix(".part")).open("wb") as file:
        file.write(data)
        os.fsync(file.fileno())
    return partly.replace(path)


def _set_aside_runs(config: Config, instrument: str) -> Iterator[tuple[Arrival, Path]]:
    for path in journal.instrument_folder(config.journal.folder, instrument).glob("*.waiting"):
        with suppress(OSError):  # another process has taken it, or a virus scanner holds it
            head, _, data = path.read_bytes().partition(b"\n")
            about = json.loads(head)
            states = tuple(FileState(each["path"], each["signature"], each["sha256"]) for each in about["files"])
            yield Arrival(packing.unpack(data), instrument, datetime.fromisoformat(about["time"]), states), path


def take_up_waiting(pipeline: Pipeline, instrument: str) -> None:
    """Store the runs that were set aside."""
    if pipeline.outage is None:
        for arrival, path in sorted(_set_aside_runs(pipeline.config, instrument), key=lambda entry: entry[0].time):
            with suppress(InputError):  # the settings have changed since; it keeps waiting
                pipeline.store_quietly(arrival, partial(journal.delete, path))
