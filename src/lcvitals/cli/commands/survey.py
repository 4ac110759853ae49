"""`lcvitals survey`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lcvitals.cli import options
from lcvitals.cli.conditions import is_column_size, stated_conditions
from lcvitals.cli.inputs import Inputs
from lcvitals.cli.views.output import STYLES, console, print_json, printable
from lcvitals.cli.views.progress_bar import progress_bar
from lcvitals.config import Setup

if TYPE_CHECKING:
    from lcvitals.service.survey.surveying import Survey

_MOST_PROBLEMS_SHOWN = 3
_STATES = {"ok": "SOUND", "warn": "CHANGED", "unknown": "NOT KNOWN"}


def survey(
    context: typer.Context,
    paths: options.Paths,
    out: Annotated[Path, typer.Option(help="The folder for the page.")] = Path(),
    column: options.ColumnNameOrSize = None,
    flow_ml_min: options.FlowMlMin = None,
    eluent: options.Eluent = None,
    temperature_c: options.TemperatureC = None,
    channel: options.Channel = None,
    config: options.ConfigPath = None,
    as_json: options.Json = False,
    time_unit: options.TimeUnit = None,
    pressure_unit: options.PressureUnit = None,
    decimal_mark: options.DecimalMark = None,
    date_order: options.DateOrder = None,
) -> None:
    """Tell the story of the columns behind a folder of old runs. Needs no config, and stores nothing."""
    from lcvitals.service.survey import page, surveying

    known = options.find_config(context, config) if column and not is_column_size(column) else None
    inputs = Inputs(
        None, (None, None if known else column, None), conditions=stated_conditions(flow_ml_min, eluent, temperature_c)
    )
    setup = inputs.setup_for(paths[0])
    if known and column:
        setup = replace(setup, column=known.column_named(column))
    files = options.file_settings(
        Setup(), time_unit=time_unit, pressure_unit=pressure_unit, decimal_mark=decimal_mark, date_order=date_order
    )
    with progress_bar("Reading") as progress:
        found = surveying.survey(paths, setup, files, channel, progress)
    _show(found, as_json=as_json)
    written = page.write(found, paths, out)
    console(stderr=as_json).print(printable(f"Open {written} for the timeline and the chromatograms."), soft_wrap=True)


def _show(found: "Survey", *, as_json: bool) -> None:
    from rich.text import Text

    from lcvitals.reports.content import sentence
    from lcvitals.reports.survey import headline_of, largest_first, set_aside_sentences, status_of

    screen = console(stderr=as_json)
    for series in largest_first(found.review):
        if as_json:
            print_json(series.to_dict() | {"system_pressure_bar": found.review.system_pressure_bar})
            continue
        first, last = (f"{run.time.astimezone():%Y-%m-%d}" for run in (series.runs[0], series.runs[-1]))
        about = f"  {', '.join(series.method_names) or series.title}: {len(series.runs)} runs, {first} to {last}"
        status = status_of(series)
        screen.print(
            Text.assemble((_STATES[status], STYLES[status]), printable(about)),
            Text(printable(headline_of(series)), "bold"),
            sep="\n",
        )
        for event in series.events:
            screen.print(printable(f"  {event.time.astimezone():%Y-%m-%d}  {sentence(event.evidence)}"))
        screen.print(Text(printable(" ".join(series.notes)) + "\n" * bool(series.notes), "dim"))
    hidden = len(found.problems) - _MOST_PROBLEMS_SHOWN
    problems = [f"Not used: {each}" for each in found.problems[:_MOST_PROBLEMS_SHOWN]]
    for line in (*set_aside_sentences(found.review), *problems, *[f"The page lists {hidden} more."] * (hidden > 0)):
        screen.print(printable(line))
