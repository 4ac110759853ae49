"""`lcvitals analyze`."""

from pathlib import Path
from typing import Annotated

import typer

from lcvitals.cli import options
from lcvitals.cli.conditions import stated_conditions
from lcvitals.cli.inputs import Inputs
from lcvitals.cli.views.output import FAILED, UNUSABLE, console, print_json
from lcvitals.config import load_calibration
from lcvitals.model import InputError, Result, Run


def analyze(
    context: typer.Context,
    paths: options.Paths,
    instrument: options.InstrumentName = None,
    column: options.ColumnNameOrSize = None,
    method: options.MethodName = None,
    channel: options.Channel = None,
    flow_ml_min: options.FlowMlMin = None,
    eluent: options.Eluent = None,
    temperature_c: options.TemperatureC = None,
    gradient: Annotated[bool, typer.Option("--gradient", help="Whatever the method says: no k, N or h.")] = False,
    isocratic: Annotated[bool, typer.Option("--isocratic", help="Even if the file declares a gradient.")] = False,
    plot: Annotated[Path | None, typer.Option(help="Draw the chromatogram into this .png, .svg or .pdf.")] = None,
    compare: Annotated[bool, typer.Option("--compare", help="Show the vendor's own peak table beside ours.")] = False,
    all_peaks: Annotated[bool, typer.Option("--all", help="List every peak and every figure.")] = False,
    blank: Annotated[Path | None, typer.Option(help="A blank run, for the noise in S/N.")] = None,
    calibration: Annotated[Path | None, typer.Option(help="A file from `lcvitals calibrate`, for amounts.")] = None,
    config: options.ConfigPath = None,
    as_json: options.Json = False,
    time_unit: options.TimeUnit = None,
    pressure_unit: options.PressureUnit = None,
    decimal_mark: options.DecimalMark = None,
    date_order: options.DateOrder = None,
) -> None:
    """Figures and verdict for exported runs. Stores nothing, and works with no config."""
    if gradient and isocratic:
        raise InputError("give --gradient or --isocratic, not both")
    conditions = stated_conditions(flow_ml_min, eluent, temperature_c)
    inputs = Inputs(
        options.find_config(context, config),
        (instrument, column, method),
        {
            "time_unit": time_unit,
            "pressure_unit": pressure_unit,
            "decimal_mark": decimal_mark,
            "date_order": date_order,
        },
        blank,
        load_calibration(calibration) if calibration else None,
        gradient,
        conditions=conditions | ({"elution": "isocratic"} if isocratic else {}),
    )
    any_failed = False
    for number, (run, result) in enumerate(inputs.results(paths, channel), start=1):
        any_failed |= result.verdict == "fail"
        _show(run, result, as_json=as_json, compare=compare, everything=all_peaks)
        if plot:
            try:
                _plot(run, result, plot if number == 1 else plot.with_stem(f"{plot.stem}-{number}"))
            except InputError as error:
                inputs.reject(error)
    raise typer.Exit(UNUSABLE if inputs.any_unusable else FAILED if any_failed else 0)


def _show(run: Run, result: Result, *, as_json: bool, compare: bool, everything: bool) -> None:
    from lcvitals.analysis.comparing.vendor_table import compare_with_vendor

    pairs = compare_with_vendor(run, result) if compare else None
    if as_json:
        print_json(result.to_dict() | ({} if pairs is None else {"vendor_peaks": [pair.to_dict() for pair in pairs]}))
        return
    from lcvitals.cli.views.result_view import comparison_view, result_view

    screen = console()
    screen.print(result_view(result, screen.width, everything=everything))
    if pairs is not None:
        screen.print(comparison_view(pairs))
    screen.print()


def _plot(run: Run, result: Result, path: Path) -> None:
    from lcvitals.reports.chromatogram import chromatogram_figure, save_figure

    save_figure(chromatogram_figure(run, result), path)
