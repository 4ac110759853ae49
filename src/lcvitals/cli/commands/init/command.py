"""`lcvitals init`."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lcvitals.cli import options
from lcvitals.cli.commands.init import answers
from lcvitals.cli.inputs import with_channel
from lcvitals.cli.views.output import console, print_json, printable
from lcvitals.cli.views.progress_bar import progress_bar
from lcvitals.config import DEFAULT_PATH, Column, FileSettings, Instrument, Method, Setup
from lcvitals.formats import read_all
from lcvitals.formats.joining import join_signals
from lcvitals.formats.reading import expand
from lcvitals.model import InputError, Run

if TYPE_CHECKING:
    from lcvitals.service.setup.config_from_folder import FolderConfig
    from lcvitals.service.setup.first_config import FirstConfig
    from lcvitals.service.survey.surveying import Survey

_ASKED = "Asked for on a terminal, if left out"
_MOST_SIGNAL_FILES = 12
_USUAL_EXPORT_FOLDER = "exports"
# By the method's key.
_QUESTIONS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "flow_ml_min": ("Flow in mL/min", partial(answers.parse_number, "flow_ml_min")),
    "elution": ("Isocratic or gradient (i/g)", answers.parse_elution),
    "eluent": ("Eluent at the start, as water=40,acetonitrile=60", answers.parse_eluent),
    "temperature_c": ("Column temperature in °C", partial(answers.parse_number, "temperature_c")),
    "suitability_samples": ("Samples that get a verdict, as SST*", answers.parse_samples),
}


def _asked(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=_ASKED)


def init(
    context: typer.Context,
    paths: Annotated[list[Path], options.paths_argument("A folder of runs; or one good injection of a standard.")],
    column: Annotated[str | None, _asked("--column", "LxDxP", "In mm, mm and µm: 150x4.6x5.")] = None,
    flow_ml_min: Annotated[str | None, _asked("--flow-ml-min", "NUMBER", "By default the file's.")] = None,
    eluent: Annotated[str | None, _asked("--eluent", "SHARES", "% by volume: water=40,acetonitrile=60.")] = None,
    temperature_c: Annotated[str | None, _asked("--temperature-c", "NUMBER", "By default the file's, or 25.")] = None,
    gradient: Annotated[bool | None, _asked("--gradient/--isocratic", "", "By default told from the run.")] = None,
    samples: Annotated[str | None, _asked("--samples", "NAMES", 'Judge only these: "SST*,STD*".')] = None,
    export_folder: Annotated[str | None, _asked("--export-folder", "DIR", "Where new runs will arrive.")] = None,
    channel: options.Channel = None,
    config: Annotated[
        Path | None, typer.Option("--config", help="The file to write.", show_default=str(DEFAULT_PATH))
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace that file if it exists.")] = False,
    as_json: options.Json = False,
    time_unit: options.TimeUnit = None,
    pressure_unit: options.PressureUnit = None,
    decimal_mark: options.DecimalMark = None,
    date_order: options.DateOrder = None,
) -> None:
    """Write a config from a folder of runs, or from one good one: the methods, the standards and their limits."""
    from lcvitals.service.setup.config_from_folder import config_from_folder
    from lcvitals.service.setup.first_config import first_config

    target: Path = config or context.obj or DEFAULT_PATH
    asking = answers.on_terminal() and not as_json
    dimensions = None if column is None else answers.parse_column(column)
    flags = {
        "flow_ml_min": flow_ml_min,
        "elution": None if gradient is None else "gradient" if gradient else "isocratic",
        "eluent": eluent,
        "temperature_c": temperature_c,
        "suitability_samples": samples,
    }
    method = {key: _QUESTIONS[key][1](text) for key, text in flags.items() if text is not None}
    files = options.file_settings(
        Setup(), time_unit=time_unit, pressure_unit=pressure_unit, decimal_mark=decimal_mark, date_order=date_order
    )
    found = _survey(paths, channel, files, dimensions, method) if _are_many(paths, channel, files) else None
    run = found.reader.load(found.found[-1]) if found else _one_run(paths, channel, files)
    if found and len(paths) == 1 and paths[0].is_dir():
        export_folder = export_folder or str(paths[0])
    try:
        replacing = _may_replace(target, paths, force=force, asking=asking)
        if asking:
            console().print("Some things are not in the file. Enter skips a question.")
            dimensions = dimensions or answers.ask("Column in mm, mm and µm, as 150x4.6x5", answers.parse_column)
            method |= _ask_about_method(run, method)
            export_folder = export_folder or answers.ask("Folder that the data system exports to", _unquoted)
    except typer.Abort:
        raise InputError("stopped; nothing was written") from None
    folder = _seen_from(target, export_folder) if export_folder else _USUAL_EXPORT_FOLDER
    made: FirstConfig | FolderConfig
    if found:
        made = config_from_folder(found, paths[0].resolve().name, dimensions, method, Instrument(files=files), folder)
    else:
        made = first_config(run, dimensions, method | {"channel": channel}, Instrument(files=files), folder)
    _write(target, made.text, replacing=replacing)
    advice = _prepare_folder(folder, target)
    if as_json:
        print_json({"config": str(target), "remarks": [*made.remarks, advice], "result": made.result.to_dict()})
    else:
        _show(made, target, advice)


def _are_many(paths: list[Path], channel: str | None, files: FileSettings) -> bool:
    """Several files may still be the signals of one injection."""
    each_file = [each for path in paths for each in expand(path)]
    if len(each_file) == 1 or len(each_file) > _MOST_SIGNAL_FILES:
        return len(each_file) > 1
    try:
        runs = join_signals(run for path in each_file for run in with_channel(read_all(path, settings=files), channel))
    except InputError:
        return any(path.is_dir() for path in paths)  # a folder may hold other files too
    return len({run.source for run in runs}) > 1


def _survey(
    paths: list[Path], channel: str | None, files: FileSettings, column: Column | None, method: dict[str, Any]
) -> "Survey":
    from lcvitals.service.survey.surveying import survey

    conditions = {key: value for key, value in method.items() if key != "suitability_samples"}
    with progress_bar("Reading") as progress:
        return survey(
            paths, Setup(column=column, method=Method(**conditions) if conditions else None), files, channel, progress
        )


def _one_run(paths: list[Path], channel: str | None, files: FileSettings) -> Run:
    runs = (run for path in paths for run in with_channel(read_all(path, settings=files), channel))
    first, *others = join_signals(runs)
    note = f"It learned from the first of the file's {len(others) + 1} injections."
    return replace(first, notes=(*first.notes, note)) if others else first


def _may_replace(target: Path, paths: list[Path], *, force: bool, asking: bool) -> bool:
    if not os.path.lexists(target):
        return False
    if not os.path.isfile(target) or any(target.samefile(path) for path in paths):  # noqa: PTH113  (never raises)
        raise InputError(f"{target}: is not a config file; give --config a name such as {DEFAULT_PATH}")
    if not (force or (asking and typer.confirm(f"{printable(target)} exists. Replace it?"))):
        raise InputError(f"{target}: exists, and was left as it is; replace it with --force, or name another --config")
    return True


def _ask_about_method(run: Run, given: dict[str, Any]) -> dict[str, Any]:
    from lcvitals.analysis.suitability.standards import pattern_of_standard

    recorded = {"flow_ml_min": run.flow_ml_min, "temperature_c": run.temperature_c}
    hints = {"suitability_samples": f" (Enter: {pattern_of_standard(run.sample) or 'let lcvitals choose'})"}
    answered = {
        key: answers.ask(question + hints.get(key, ""), parse)
        for key, (question, parse) in _QUESTIONS.items()
        if key not in given and recorded.get(key) is None
    }
    return {key: answer for key, answer in answered.items() if answer is not None}


def _unquoted(path: str) -> str:
    """Explorer's "Copy as path" adds quotes."""
    return path.strip('"')


def _seen_from(target: Path, folder: str) -> str:
    """A typed path starts at the current folder, but one in a config starts at that config."""
    if PureWindowsPath(folder).is_absolute() or Path(folder).is_absolute():
        return folder
    full, home = Path(os.path.expanduser(folder)).resolve(), target.parent.resolve()  # noqa: PTH111  (never raises)
    return str(full.relative_to(home) if full.is_relative_to(home) else full)


def _write(target: Path, text: str, *, replacing: bool) -> None:
    # A full disk must not cost the config that was there.
    draft = target.with_name(f"{target.name}.{os.getpid()}.tmp") if replacing else target
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("x", encoding="utf-8") as file:
            file.write(text)
        if replacing:
            draft.replace(target)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}") from error


def _prepare_folder(folder: str, target: Path) -> str:
    """Makes the export folder if only it is missing, and says what to do with it."""
    path = target.parent / folder
    if PureWindowsPath(folder).is_absolute() and not Path(folder).is_absolute():
        return f"The export folder {folder} is on Windows; use the config there."
    try:
        is_new = not path.is_dir()
        if is_new:
            path.mkdir()
    except OSError as error:
        return f"The export folder {path} cannot be used ({error.strerror}); make it, or change export_folder."
    return f"Have the data system export each run to {path.resolve()}{', which was made just now' * is_new}."


def _show(made: "FirstConfig | FolderConfig", target: Path, advice: str) -> None:
    from lcvitals.cli.views.result_view import result_view

    screen = console()
    has_names = any(peak.name for peak in made.result.peaks)
    if has_names or made.result.verdict != "not_evaluated":
        screen.print(result_view(made.result, screen.width, everything=False), "", sep="\n")
    name = f'"{target}"' if " " in str(target) else target
    lines = (
        f"Wrote {target}.",
        *(f"  - {remark}" for remark in made.remarks),
        "",
        "Next:",
        f"  1. Look through {target}{', and give the peaks their names' * has_names}.",
        f"  2. {advice}",
        f"  3. Start the monitor and its dashboard: lcvitals serve{f' --config {name}' * (target != DEFAULT_PATH)}",
    )
    screen.print("\n".join(map(printable, lines)), soft_wrap=True)
