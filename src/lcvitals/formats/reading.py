"""Finds the format of a path, and makes sure that reading it ends in runs or in a ReadError."""

import os
import stat
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np

from lcvitals.config import FileSettings
from lcvitals.formats.joining import join_signals
from lcvitals.formats.source import Format, Source, errors_naming
from lcvitals.formats.tables import plain, xlsx
from lcvitals.formats.unsupported import describe_unsupported
from lcvitals.formats.vendors import andi, asm, chromeleon, clarity, empower, ezchrom, labsolutions, masslynx
from lcvitals.formats.vendors.agilent import chemstation, openlab
from lcvitals.model import InputError, ReadError, Run

_VENDOR_FORMATS = (
    andi.FORMAT,
    chemstation.FOLDER,
    chemstation.SIGNAL_FILE,
    openlab.FORMAT,
    masslynx.FORMAT,
    labsolutions.FORMAT,
    ezchrom.FORMAT,
    chromeleon.FORMAT,
    clarity.FORMAT,
    empower.FORMAT,
    asm.FORMAT,
)
# These would claim any table, so a plug-in is asked before them.
_GENERIC_FORMATS = (xlsx.FORMAT, plain.FORMAT)
# What Windows keeps in a folder, and what ChemStation keeps beside a sequence's runs.
WINDOWS_OWN_FILES = (".ini", ".db", ".lnk")
_BESIDE_RUNS = (".s", ".b", ".log", ".reg", ".acaml", ".acam_", ".mfx", ".xml")

PathLike = str | os.PathLike[str]


def read(path: PathLike, *more: PathLike, settings: FileSettings | None = None) -> Run:
    """The run in a file or data folder. Several paths are joined, as the signals of one injection.

    Of a file with several injections this gives the first, with a note; `read_all` gives them all.
    """
    runs = [run for each in (path, *more) for run in read_all(each, settings=settings)]
    first, *others = join_signals(runs)
    if others and more:
        raise ReadError(f"{path}: these files are not the signals of one injection; read them one by one")
    if others:
        return replace(first, notes=(*first.notes, f"This is the first of {len(others) + 1} injections."))
    return first


def read_all(path: PathLike, *, settings: FileSettings | None = None) -> list[Run]:
    """Every injection in a file, a data folder or a folder of those."""
    return [run for each in expand(Path(path)) for run in _read_one(each, settings)]


def expand(path: Path) -> list[Path]:
    """The paths to read for `path`: itself, or the entries of a folder that is not itself a run."""
    try:
        if not path.is_dir() or _recognise(Source(path)):
            return [path]
        entries = sorted(entry for entry in path.iterdir() if not entry.name.startswith((".", "~$")))
        data = [e for e in entries if e.suffix.lower() == ".dx" or (e.is_dir() and _recognise(Source(e)))]
    except (OSError, ReadError):
        return [path]
    # Result sets keep methods and audit trails beside their runs.
    if path.suffix.lower() in (".d", ".raw", ".rslt", ".sirslt") or any(e.suffix.lower() == ".dx" for e in data):
        return data or [path]
    others = WINDOWS_OWN_FILES + _BESIDE_RUNS if data else WINDOWS_OWN_FILES
    return [e for e in entries if e in data or (e.is_file() and e.suffix.lower() not in others)] or [path]


def _read_one(path: Path, settings: FileSettings | None) -> list[Run]:
    source = Source(path, settings) if settings else Source(path)
    name = "file"
    with errors_naming(path):
        try:
            _check_is_ordinary(path)
            found = _recognise(source)
            if found is None:
                raise ReadError(describe_unsupported(source) or _unknown(source))
            name = f"{found.name} file"
            with np.errstate(all="ignore"):
                outcome = found.read(source)
            runs = [outcome] if isinstance(outcome, Run) else list(outcome)
        except (InputError, OSError):
            raise
        except Exception as error:
            # Decoders from other libraries meet damaged bytes with any exception at all.
            detail = " ".join(str(error).split())[:100] or type(error).__name__
            raise ReadError(f"this {name} is damaged, or of an unknown version ({detail})") from error
        if not runs or not all(run.traces or run.spectra for run in runs):
            raise ReadError(f"this {name} holds no trace; export it again with the chromatogram included")
    return [replace(run, source=str(path), format=found.name) for run in runs]


def _check_is_ordinary(path: Path) -> None:
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError) as error:
        raise ReadError("no such file or folder") from error
    if not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)):
        raise ReadError("not an ordinary file")
    if path.is_file() and status.st_size == 0:
        raise ReadError("the file is empty")


def _unknown(source: Source) -> str:
    if source.path.is_dir():
        return "the folder holds no chromatogram"
    broken = "".join(f"; a plug-in failed to load: {problem}" for problem in _plug_ins()[1])
    return f"not a chromatogram in any known format; export it as text, CSV or AIA (.cdf){broken}"


def _recognise(source: Source) -> Format | None:
    def candidates() -> Iterator[Format]:
        yield from _VENDOR_FORMATS
        yield from _plug_ins()[0]
        if describe_unsupported(source) is None:
            yield from _GENERIC_FORMATS

    return next((candidate for candidate in candidates() if candidate.recognises(source)), None)


@cache
def _plug_ins() -> tuple[list[Format], list[str]]:
    formats, problems = [], []
    for entry in entry_points(group="lcvitals.formats"):
        try:
            loaded = entry.load()
            if not isinstance(loaded, Format):
                raise TypeError("it is not a lcvitals.formats.Format")
            formats.append(loaded)
        except Exception as error:  # one broken package must not stop every other format
            problems.append(f"{entry.name} ({error})")
    return formats, problems
