"""`lcvitals precision` and `lcvitals calibrate`: the commands that take several injections as one series."""

import re
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from lcvitals.cli import options
from lcvitals.cli.conditions import stated_conditions
from lcvitals.cli.inputs import Inputs
from lcvitals.cli.views.output import FAILED, UNUSABLE, console, print_json, printable
from lcvitals.config import Calibration, Config, Method
from lcvitals.config.mistakes import validated
from lcvitals.model import InputError, Result, Run, identity

if TYPE_CHECKING:
    from lcvitals.analysis.comparing.calibration import Fit

PeakTimes = Annotated[
    list[float] | None,
    typer.Option("--retention-min", help="Follow the peak at this time, in place of the method's. May be repeated."),
]
_AMOUNT_IN_NAME = re.compile(r"(\d+(?:[.,]\d+)?) ?([mµun]?M|ppm|ppb|[mµun]g)?$")


def _inputs(
    config: Config | None, instrument: str | None, method: str | None, flow_ml_min: str | None, time_unit: str | None
) -> Inputs:
    conditions = stated_conditions(flow_ml_min, None, None)
    return Inputs(config, (instrument, None, method), {"time_unit": time_unit}, conditions=conditions)


def _analyze_series(
    inputs: Inputs, paths: list[Path], channel: str | None, times: list[float] | None, **changes: Any
) -> tuple[list[Result], Method]:
    """The results under one method, with `changes` from the flags. A series with a file missing is no series."""
    from lcvitals.analysis.figures.lost_data import DATA_LOST

    setup = inputs.setup_for(paths[0])
    table = setup.method.model_dump(exclude_unset=True) if setup.method else {}
    limits = changes.pop("limits", {})
    overruled = {*limits, *(["area_rsd_percent"] if "assay_upper_percent" in changes else [])}
    for owner in (table, *table.get("peaks", ())):  # a flag wins over the method, and over a peak's own limit
        owner["limits"] = {key: limit for key, limit in owner.get("limits", {}).items() if key not in overruled}
    table["limits"] |= limits
    if times:
        table.pop("relative_retention_to", None)
        table["peaks"] = [{"name": f"peak at {time:g} min", "retention_min": time} for time in times]
    method = validated(Method, table | changes, "")
    analyzed = list(inputs.results_under(replace(setup, method=method), paths, channel))
    results = [result for _, result in analyzed]
    if inputs.any_unusable:
        raise typer.Exit(UNUSABLE)
    for result in results:
        if lost := next((check for check in result.checks if check.metric == DATA_LOST), None):
            raise InputError(f"{result.source}: {lost.message}")
    _refuse_copies([run for run, result in analyzed if result.peaks])
    return results, method


def _refuse_copies(runs: list[Run]) -> None:
    for earlier, run in combinations(runs, 2):
        if identity.combine(earlier, run) is not None:
            raise InputError(f"{run.source} holds the same injection as {earlier.source}; give each one once")


def precision(
    context: typer.Context,
    paths: options.Paths,
    max_area_rsd: Annotated[str | None, typer.Option(help="The limit in %, as the monograph writes it: 2.0.")] = None,
    max_retention_rsd: Annotated[str | None, typer.Option(help="The limit in %.")] = None,
    assay_upper_percent: Annotated[
        float | None,
        typer.Option(help="The upper content limit, such as 102: gives the pharmacopoeial RSD limit."),
    ] = None,
    round_to_limit: Annotated[bool, typer.Option("--round", help="Round to the limit's decimals first.")] = False,
    retention_min: PeakTimes = None,
    instrument: options.InstrumentName = None,
    method: options.MethodName = None,
    channel: options.Channel = None,
    flow_ml_min: options.FlowMlMin = None,
    config: options.ConfigPath = None,
    as_json: options.Json = False,
    time_unit: options.TimeUnit = None,
) -> None:
    """%RSD of area and retention time over replicate injections."""
    from rich.text import Text

    from lcvitals.analysis.suitability import replicates
    from lcvitals.cli.views.output import plain_table
    from lcvitals.cli.views.result_view import check_lines, figure_text, verdict_text

    inputs = _inputs(options.find_config(context, config), instrument, method, flow_ml_min, time_unit)
    stated = {"area_rsd_percent": max_area_rsd, "retention_rsd_percent": max_retention_rsd}
    changes: dict[str, Any] = {"assay_upper_percent": assay_upper_percent, "round_to_limit": round_to_limit}
    changes["limits"] = {key: {"max": limit} for key, limit in stated.items() if limit}
    found = replicates.precision(
        *_analyze_series(inputs, paths, channel, retention_min, **{k: v for k, v in changes.items() if v})
    )
    if as_json:
        print_json(found.to_dict())
    else:
        keys = ("retention_min", "retention_rsd_percent", "area", "area_rsd_percent")
        table = plain_table("Peak", "Mean tR min", "RSD %", "Mean area", "RSD %")
        for peak in found.peaks:
            table.add_row(Text(printable(peak.name)), *(figure_text(key, getattr(peak, key)) for key in keys))
        reasons = [printable(f"{p.name}: {reason}.") for p in found.peaks for reason in set(p.missing.values())]
        passed = [printable(check.message) for check in found.checks if check.status == "pass"]
        heading = Text.assemble(verdict_text(found.verdict), f"  {found.injections} injections")
        console().print(heading, table, *check_lines(found.checks), *passed, *reasons, sep="\n")
    raise typer.Exit(FAILED if found.verdict == "fail" else 0)


def calibrate(
    context: typer.Context,
    paths: options.Paths,
    amounts: Annotated[
        str | None,
        typer.Option(help="One for each standard, in order: 0.1,0.2,0.5. By default, from the files' names."),
    ] = None,
    unit: Annotated[str | None, typer.Option(help="Of the amounts, such as mg/L.")] = None,
    response: Annotated[Literal["area", "height"], typer.Option(help="The response to fit.")] = "area",
    out: Annotated[Path | None, typer.Option(help="Save the calibration, for `analyze --calibration`.")] = None,
    retention_min: PeakTimes = None,
    instrument: options.InstrumentName = None,
    method: options.MethodName = None,
    channel: options.Channel = None,
    flow_ml_min: options.FlowMlMin = None,
    config: options.ConfigPath = None,
    as_json: options.Json = False,
    time_unit: options.TimeUnit = None,
) -> None:
    """Fit a straight line to standards, and show r² and the residuals."""
    from lcvitals.analysis.comparing import calibration

    inputs = _inputs(options.find_config(context, config), instrument, method, flow_ml_min, time_unit)
    results, used = _analyze_series(inputs, paths, channel, retention_min, calibration=None)
    values, named_unit = (_listed_amounts(amounts, len(results)), "") if amounts else _amounts_from_names(results)
    fits = calibration.calibrate(results, values, used, response, unit or named_unit)
    for fit in fits:
        if as_json:
            print_json(fit.to_dict())
        else:
            _show_fit(fit)
    if out:
        curves = tuple(fit.curve for fit in fits)
        _save(
            Calibration(channel=results[0].channel or "", signal_unit=results[0].unit or "", curves=curves),
            out,
        )
        console(stderr=as_json).print(f"Saved. Use it with --calibration {out}, or as calibration in the method.")


def _listed_amounts(text: str, standards: int) -> list[float]:
    cells = text.split(",")
    if not all(re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?\s*", cell) for cell in cells):
        raise InputError(f"--amounts {text}: expected numbers with decimal points, separated by commas")
    if len(cells) != standards:
        raise InputError(f"--amounts has {len(cells)} numbers for {standards} standards")
    return [float(cell) for cell in cells]


def _amounts_from_names(results: list[Result]) -> tuple[list[float], str]:
    matches = []
    for result in results:
        if (match := _AMOUNT_IN_NAME.search(Path(result.source or "").stem)) is None:
            raise InputError(f"{result.source}: its name does not end in an amount; give them all with --amounts")
        matches.append(match)
    if len({match[2] for match in matches}) > 1:
        raise InputError("the files' names give their amounts in different units; give them all with --amounts")
    console(stderr=True).print("The amounts are taken from the files' names; --amounts gives others.")
    return [float(match[1].replace(",", ".")) for match in matches], matches[0][2] or ""


def _save(calibration: Calibration, path: Path) -> None:
    try:
        # Only an earlier calibration is replaced, never a config or a run named by mistake.
        if path.exists() and b"[[curves]]" not in path.read_bytes():
            raise InputError(f"{path}: exists and is no calibration; choose another name")
        path.write_text(calibration.to_toml(), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error


def _show_fit(fit: "Fit") -> None:
    from rich.text import Text

    from lcvitals.cli.views.output import plain_table
    from lcvitals.cli.views.result_view import figure_text

    curve = fit.curve
    line = f"{curve.response} = {curve.slope:.5g} × amount {curve.intercept:+.4g}   r² = {curve.r_squared:.5f}"
    amount = printable(f"Amount {curve.amount_unit}".strip())
    table = plain_table("Standard", amount, curve.response.capitalize(), "Residual", "Found", "Off by %")
    for each in sorted(fit.standards, key=lambda standard: standard.amount):
        numbers = (figure_text("area", value) for value in (each.response, each.residual, each.found_amount))
        off = "" if each.residual_percent is None else f"{each.residual_percent:+.1f}"
        table.add_row(Text(printable(Path(each.source or "").name)), f"{each.amount:g}", *numbers, off)
    console().print(Text(printable(curve.peak), "bold"), line, table, "", sep="\n")
