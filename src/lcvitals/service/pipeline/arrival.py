"""What enters the pipeline."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from lcvitals.history.files import FileState
from lcvitals.model import Run

OLD = timedelta(days=1)
"""An older run is being imported: its sequence is over, and nobody need be woken for it."""


@dataclass(frozen=True)
class Arrival:
    """A run on its way into the history. `time` is when it was acquired, or else when its file was written."""

    run: Run
    instrument: str
    time: datetime
    files: tuple[FileState, ...] = ()
    is_last_of_file: bool = True
