"""Files dropped on a page. They are analysed and shown, and never enter the history."""

import re
import secrets
import tempfile
import threading
from dataclasses import replace
from pathlib import Path

from fastapi import HTTPException

from lcvitals.formats import read
from lcvitals.model import InputError, Result, Run
from lcvitals.service.analyzer import Analyzer
from lcvitals.service.pipeline.flow import Pipeline

LARGEST_MB = 100
_KEPT = 5


class Uploads:
    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline, self._lock = pipeline, threading.Lock()
        self._kept: dict[str, tuple[Run, Result]] = {}

    def add(self, name: str, data: bytes, instrument: str | None) -> str:
        """Gives the key under which it is kept. It is judged as a run of the instrument would be today."""
        pipeline = self._pipeline
        setup = pipeline.config.setup(instrument)
        # Some channels are named after their file.
        safe_name = re.sub(r"[^A-Za-z0-9._-]", "_", name)[-80:].strip(".")
        if not safe_name or re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", safe_name):  # devices on Windows
            safe_name = f"_{safe_name}"
        # One at a time, as a large file takes several times its size to read.
        with self._lock, tempfile.TemporaryDirectory() as folder:
            path = Path(folder, safe_name)
            path.write_bytes(data)
            try:
                run = replace(read(path, settings=setup.instrument.files if setup.instrument else None), source=name)
            except InputError as error:
                raise InputError(str(error).replace(str(path), name)) from error
            owner = setup.instrument and setup.instrument.name
            analyzer = pipeline.analyzer_for(owner, run) if owner else Analyzer(setup)
            key = secrets.token_hex(8)
            self._kept = dict(list(self._kept.items())[1 - _KEPT :]) | {key: (run, analyzer.analyze(run))}
        return key

    def get(self, key: str) -> tuple[Run, Result]:
        if (found := self._kept.get(key)) is None:
            raise HTTPException(404, "that file is no longer kept; drop it on the page again")
        return found
