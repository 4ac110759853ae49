"""`lcvitals inspect`."""

from collections.abc import Sequence
from typing import Any

import typer

from lcvitals.cli import options
from lcvitals.cli.conditions import stated_conditions
from lcvitals.cli.inputs import Inputs
from lcvitals.cli.views.output import UNUSABLE, console, print_json, printable
from lcvitals.config import Setup
from lcvitals.model import Run, Trace

_TOLD = (
    *("sequence", "sample_type", "injection_volume_ul", "elution", "eluent"),
    *("start_pressure_bar", "lamp_hours", "lamp_on_hours"),
)


def inspect(
    context: typer.Context,
    paths: options.Paths,
    instrument: options.InstrumentName = None,
    flow_ml_min: options.FlowMlMin = None,
    config: options.ConfigPath = None,
    as_json: options.Json = False,
    time_unit: options.TimeUnit = None,
    pressure_unit: options.PressureUnit = None,
    decimal_mark: options.DecimalMark = None,
    date_order: options.DateOrder = None,
) -> None:
    """What the reader sees in a file: its format, sample, time and channels."""
    flags = {
        "time_unit": time_unit,
        "pressure_unit": pressure_unit,
        "decimal_mark": decimal_mark,
        "date_order": date_order,
    }
    inputs = Inputs(options.find_config(context, config), flags=dict(flags))
    stated_flow = stated_conditions(flow_ml_min, None, None).get("flow_ml_min")
    for path in paths:
        known = instrument or (inputs.config and (inputs.config.owner_of(path) or len(inputs.config.instruments) == 1))
        setup = options.choose_setup(inputs.config, path, instrument, None, None) if known else Setup()
        for found in inputs.files([path], setup):
            runs = [run.at_flow(stated_flow or (setup.method.flow_ml_min if setup.method else None)) for run in found]
            if as_json:
                print_json(_describe(runs))
            else:
                for run in runs:
                    _show(run)
    raise typer.Exit(UNUSABLE if inputs.any_unusable else 0)


def _channel(trace: Trace) -> dict[str, Any]:
    return {
        "name": trace.name,
        "kind": trace.kind,
        "unit": trace.unit,
        "axis": "mL" if trace.by_volume else "min",
        "points": trace.values.size,
        "first_min": float(trace.time_min[0]),
        "last_min": float(trace.time_min[-1]),
        "minimum": float(trace.values.min()),
        "maximum": float(trace.values.max()),
        "wavelength_nm": trace.wavelength_nm,
    }


def _describe(runs: Sequence[Run]) -> dict[str, Any]:
    """One file. If it has several injections, the fields are the first's, and each channel names its own sample."""
    first, default = runs[0], runs[0].detector()
    channels = []
    for run in runs:
        bands = [run.spectra.extract(nm) for nm in run.spectra.wavelength_nm.tolist()] if run.spectra else []
        channels += [_channel(trace) | {"sample": run.sample} for trace in (*run.traces, *bands)]
    return {
        "source": first.source,
        "format": first.format,
        "injections": len(runs),
        "sample": first.sample,
        "acquired": first.acquired and first.acquired.isoformat(timespec="seconds"),
        "method_name": first.method_name,
        "flow_ml_min": first.flow_ml_min,
        "temperature_c": first.temperature_c,
        **{fact: getattr(first, fact) for fact in _TOLD},
        "default_channel": default and default.name,
        "channels": channels,
        "notes": list(dict.fromkeys(note for run in runs for note in run.notes)),
    }


def _show(run: Run) -> None:
    from rich.text import Text

    from lcvitals.cli.views.output import plain_table

    screen, default = console(), run.detector()
    facts = {
        "format": run.format,
        "sample": run.sample,
        "type": run.sample_type,
        "injected": run.injection_volume_ul and f"{run.injection_volume_ul:g} µL",
        "sequence": run.sequence,
        "acquired": run.acquired and run.acquired.isoformat(" ", "seconds"),
        "method": run.method_name,
        "elution": run.elution,
        "eluent": " + ".join(f"{percent:g} % {solvent}" for solvent, percent in (run.eluent or {}).items()),
        "flow": run.flow_ml_min and f"{run.flow_ml_min:g} mL/min",
        "oven": run.temperature_c and f"{run.temperature_c:g} °C",
        "start pressure": run.start_pressure_bar and f"{run.start_pressure_bar:.1f} bar",
        "lamp": run.lamp_hours and f"{run.lamp_hours:.0f} h",
        "vendor's peaks": len(run.vendor_peaks),
    }
    screen.print(Text(printable(run.source), "bold"))
    screen.print(printable(", ".join(f"{label}: {value}" for label, value in facts.items() if value)))
    axis = "mL" if any(trace.by_volume for trace in run.traces) else "min"
    headings = ("Channel", "Kind", "Unit", "Points", f"From {axis}", f"To {axis}", "Lowest", "Highest")
    table = plain_table(*headings, left=(0, 1, 2))
    for trace in (*run.traces, *([default] if default and default not in run.traces else [])):
        row = _channel(trace)
        name = printable(trace.name) + (" (default)" if trace is default else "")
        times, values = (
            (f"{row[k]:.3f}" for k in ("first_min", "last_min")),
            (f"{row[k]:.6g}" for k in ("minimum", "maximum")),
        )
        table.add_row(Text(name), trace.kind, Text(printable(trace.unit)), str(row["points"]), *times, *values)
    screen.print(table)
    if run.spectra:
        nm = run.spectra.wavelength_nm
        screen.print(f"Spectra: {nm.size} wavelengths from {nm[0]:g} to {nm[-1]:g} nm; choose one with --channel.")
    for note in run.notes:
        screen.print(Text(printable(note), "dim"))
    screen.print()
