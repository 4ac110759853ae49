"""Takes in the paths that a data system's post-run hook names."""

from collections.abc import Callable, Sequence
from pathlib import Path

from lcvitals.acquisition import folder
from lcvitals.config import Config
from lcvitals.config.section import resolved
from lcvitals.formats.reading import expand
from lcvitals.history.files import FileState
from lcvitals.model import ConfigError, HistoryError, InputError, ReadError, Result
from lcvitals.service.chores import finish_chores
from lcvitals.service.events import Notice
from lcvitals.service.exports import intake
from lcvitals.service.pipeline.arrival import Arrival
from lcvitals.service.pipeline.flow import Pipeline


def by_instrument(config: Config, paths: Sequence[Path], named: str | None) -> dict[str, list[Path]]:
    """Where no instrument is named, a path belongs to the one in whose export folder it lies."""
    if not config.instruments:
        raise ConfigError(f"{config.path}: a stored run needs its instrument; add an [instruments.NAME] table")
    owned: dict[str, list[Path]] = {}
    for path in paths:
        if (owner := config.setup(named or config.owner_of(path)).instrument) and owner.name:
            owned.setdefault(owner.name, []).append(path)
    return owned


def ingest_all(pipeline: Pipeline, owned: dict[str, list[Path]], reject: Callable[[InputError], None]) -> list[Result]:
    pipeline.settings.now.check(owned)
    results = [result for name, paths in owned.items() for result in _ingest(pipeline, name, paths, reject)]
    finish_chores(pipeline)
    return results


def _ingest(
    pipeline: Pipeline, instrument: str, paths: Sequence[Path], reject: Callable[[InputError], None]
) -> list[Result]:
    intake.take_up_waiting(pipeline, instrument)
    arrivals: list[Arrival] = []
    for path in (each for given in paths for each in expand(given)):
        try:
            state = FileState(_name_of(pipeline, instrument, path), folder.stamp(path))
            arrivals += intake.read_arrivals(pipeline.config, instrument, path, state)
        except InputError as error:
            pipeline.reject(instrument, state, str(error))
            reject(error)
        except OSError as error:
            reject(ReadError(f"{path}: {'no such file or folder' if not path.exists() else error.strerror}"))
    results, together = [], intake.joined(arrivals)
    for arrival in together:
        try:
            results.append(pipeline.submit(arrival, urgent=len(together) == 1))
        except InputError as error:
            pipeline.reject(instrument, arrival.files[0], str(error))
            reject(error)
        else:
            if pipeline.outage:
                _set_aside(pipeline, arrival)
    pipeline.review()
    return results


def _name_of(pipeline: Pipeline, instrument: str, path: Path) -> str:
    """As the watcher would name it, if it lies in the export folder."""
    export_folder, whole = pipeline.config.instruments[instrument].export_folder, resolved(path)
    root = export_folder and resolved(export_folder)
    return (whole.relative_to(root) if root and whole.is_relative_to(root) else whole).as_posix()


def _set_aside(pipeline: Pipeline, arrival: Arrival) -> None:
    try:
        path = intake.set_aside(pipeline.config, arrival)
    except OSError as error:
        raise HistoryError(
            f"{pipeline.outage}; nor can the run be set aside ({error.strerror}): ingest it again"
        ) from error
    pipeline.listener(Notice(arrival.instrument, f"the run waits in {path.parent}, for the next ingest or watch"))
