"""`lcvitals calc van-deemter`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from lcvitals.cli import options
from lcvitals.cli.commands.calc import options as shared
from lcvitals.cli.views.calc_view import show
from lcvitals.config import Column, Setup
from lcvitals.config.mistakes import validated
from lcvitals.formats import read_all
from lcvitals.formats.joining import join_signals
from lcvitals.model import InputError


def van_deemter(
    context: typer.Context,
    paths: Annotated[
        list[Path], options.paths_argument("A table of velocity_mm_s and plate_height_um, or runs at several flows.")
    ],
    k: Annotated[float | None, typer.Option(help="Follow the peak with this k. By default, the last.")] = None,
    flows: Annotated[str | None, typer.Option("--flows-ml-min", help="mL/min of each run, in order: 0.5,1,2.")] = None,
    t0s: Annotated[
        str | None, typer.Option("--t0s-min", help="t0 of each run in minutes, where the runs show none.")
    ] = None,
    length_mm: shared.Length = None,
    diameter_mm: shared.Diameter = None,
    particle_um: shared.Particle = None,
    porosity: shared.Porosity = None,
    diffusion_m2_s: shared.Diffusion = None,
    flow_ml_min: shared.Flow = None,
    method_velocity_mm_s: Annotated[float | None, typer.Option(help="In place of the method's flow.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the curve into this .png, .svg or .pdf.")] = None,
    instrument: options.InstrumentName = None,
    column: options.ColumnName = None,
    method: options.MethodName = None,
    channel: options.Channel = None,
    config: options.ConfigPath = None,
    as_json: options.Json = False,
    time_unit: options.TimeUnit = None,
    decimal_mark: options.DecimalMark = None,
) -> None:
    """Fit H = A + B/u + C·u, and find the flow that gives the most plates."""
    from lcvitals import calc
    from lcvitals.formats.tables.plate_heights import read_plate_heights

    is_table, names = len(paths) == 1 and not paths[0].is_dir(), (instrument, column, method)
    # A table does not say where it comes from, so it takes from a config only what is asked for.
    unasked = is_table and not (any(names) or config or context.obj)
    setup = Setup() if unasked else options.choose_setup(options.find_config(context, config), paths[0], *names)
    flags = {"length_mm": length_mm, "diameter_mm": diameter_mm, "particle_um": particle_um, "porosity": porosity}
    size: dict[str, Any] = setup.column.model_dump(exclude={"name"}) if setup.column else {}
    size |= {key: value for key, value in flags.items() if value is not None}
    given = {"diffusion_m2_s": diffusion_m2_s, "flow_ml_min": flow_ml_min, "method_velocity_mm_s": method_velocity_mm_s}
    operation: dict[str, Any] = setup.method.model_dump(include=set(given)) if setup.method else {}
    operation |= {key: value for key, value in given.items() if value is not None}
    if is_table:
        if (k, flows, t0s) != (None, None, None):
            raise InputError(
                "--k, --flows-ml-min and --t0s-min are for runs at several flows, and one file is read as a table"
            )
        size.pop("short", None)
        velocities, heights = read_plate_heights(paths[0], decimal_mark)
        curve = calc.van_deemter(velocities, heights, **size, **operation)
    else:
        if "length_mm" not in size:
            raise InputError("plate heights need the column's length: give --length-mm, or --column with a config")
        settings = options.file_settings(setup, time_unit=time_unit, decimal_mark=decimal_mark)
        curve = calc.van_deemter_of_runs(
            list(join_signals(run for path in paths for run in read_all(path, settings=settings))),
            validated(Column, size, ""),
            method=setup.method,
            k=k,
            flows_ml_min=shared.listed_numbers("--flows-ml-min", flows),
            t0s_min=shared.listed_numbers("--t0s-min", t0s),
            channel=channel,
            **operation,
        )
    show(curve, as_json=as_json)
    if plot:
        from lcvitals.reports.chromatogram import save_figure
        from lcvitals.reports.van_deemter import van_deemter_figure

        save_figure(van_deemter_figure(curve), plot)
