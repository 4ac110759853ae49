"""`lcvitals calc`."""

from typing import Annotated

import typer

from lcvitals.analysis.theory.rules import COMPLETE_RESOLUTION
from lcvitals.cli.commands.calc import options as shared
from lcvitals.cli.commands.calc.adjust import adjust
from lcvitals.cli.commands.calc.van_deemter import van_deemter
from lcvitals.cli.options import Json, eluent_shares
from lcvitals.cli.views.calc_view import show
from lcvitals.config.column import Packing

app = typer.Typer(no_args_is_help=True, help="Calculators: what to expect of a column, and what to change.")


@app.command()
def resolution(
    retention: Annotated[tuple[float, float], typer.Option(help="Of the two peaks, the earlier first.")],
    width: Annotated[tuple[float, float], typer.Option(help="Of the two peaks, between the tangents at the base.")],
    half_height: shared.HalfHeight = False,
    t0: shared.DeadTime = None,
    length_mm: shared.Length = None,
    target: Annotated[float, typer.Option(help="The resolution wanted.")] = COMPLETE_RESOLUTION,
    time_unit: shared.Times = "min",
    as_json: Json = False,
) -> None:
    """The resolution of two peaks, and the plates, α or k that a target needs."""
    from lcvitals import calc

    answer = calc.resolution(
        retention, width, half_height=half_height, t0=t0, length_mm=length_mm, target=target, time_unit=time_unit
    )
    show(answer, as_json=as_json)


@app.command()
def peak(
    retention: Annotated[float, typer.Option(help="The retention time.")],
    width: Annotated[float | None, typer.Option(help="Between the tangents at the base.")] = None,
    half_height: shared.HalfHeight = False,
    t0: shared.DeadTime = None,
    length_mm: shared.Length = None,
    height: Annotated[float | None, typer.Option(help="In any signal unit.")] = None,
    area: Annotated[float | None, typer.Option(help="In the height's unit × seconds.")] = None,
    front: Annotated[float | None, typer.Option(help="The front half width at 10 % height.")] = None,
    back: Annotated[float | None, typer.Option(help="The back half width at 10 % height.")] = None,
    time_unit: shared.Times = "min",
    as_json: Json = False,
) -> None:
    """k, plates, plate height and asymmetry of one peak."""
    from lcvitals import calc

    answer = calc.peak(
        retention,
        width,
        half_height=half_height,
        t0=t0,
        length_mm=length_mm,
        height=height,
        area=area,
        front=front,
        back=back,
        time_unit=time_unit,
    )
    show(answer, as_json=as_json)


@app.command()
def column(
    length_mm: Annotated[float, typer.Option(help="The column's length.")],
    diameter_mm: shared.Diameter = None,
    particle_um: shared.Particle = None,
    porosity: shared.Porosity = None,
    packing: Annotated[Packing, typer.Option(help="Sets the usual porosity.")] = "porous",
    short: Annotated[bool, typer.Option("--short", help="Confirm a length that looks like centimetres.")] = False,
    flow_ml_min: shared.Flow = None,
    eluent: Annotated[str | None, shared.ELUENT] = None,
    temperature_c: shared.Temperature = 25,
    viscosity_mpa_s: Annotated[float | None, typer.Option(help="In place of the eluent's.")] = None,
    diffusion_m2_s: shared.Diffusion = None,
    t0_min: Annotated[float | None, typer.Option("--t0-min", "--t0", help="Measured.")] = None,
    plates: Annotated[float | None, typer.Option(help="Measured.")] = None,
    pressure_bar: Annotated[float | None, typer.Option(help="Measured, over the column alone.")] = None,
    as_json: Json = False,
) -> None:
    """The dead volume, t0, plates and pressure to expect; from measurements, h, ν, φ and porosity."""
    from lcvitals import calc

    answer = calc.column(
        length_mm=length_mm,
        diameter_mm=diameter_mm,
        particle_um=particle_um,
        porosity=porosity,
        packing=packing,
        short=short,
        flow_ml_min=flow_ml_min,
        eluent=None if eluent is None else eluent_shares(eluent),
        temperature_c=temperature_c,
        viscosity_mpa_s=viscosity_mpa_s,
        diffusion_m2_s=diffusion_m2_s,
        t0_min=t0_min,
        plates=plates,
        pressure_bar=pressure_bar,
    )
    show(answer, as_json=as_json)


@app.command()
def viscosity(
    eluent: Annotated[str, shared.ELUENT],
    temperature_c: shared.Temperature = 25,
    pressure_bar: Annotated[float, typer.Option(help="The liquid's mean pressure: in a column, half of Δp.")] = 0,
    as_json: Json = False,
) -> None:
    """An eluent's viscosity, with its uncertainty."""
    from lcvitals import calc

    show(calc.viscosity(eluent_shares(eluent), temperature_c, pressure_bar=pressure_bar), as_json=as_json)


@app.command()
def eluent(
    eluent: Annotated[str, shared.ELUENT],
    k: Annotated[float | None, typer.Option(help="Of the last peak, in this eluent.")] = None,
    k_first: Annotated[float | None, typer.Option(help="Of the first peak, so that it stays retained.")] = None,
    target_k: Annotated[float | None, typer.Option(help="The k wanted. By default, the nearest in 2–5.")] = None,
    to_percent: Annotated[float | None, typer.Option(help="Predict k at this organic share.")] = None,
    as_json: Json = False,
) -> None:
    """The organic share that brings k into range, and eluents of equal strength. Approximate."""
    from lcvitals import calc

    answer = calc.eluent(eluent_shares(eluent), k=k, k_first=k_first, target_k=target_k, to_percent=to_percent)
    show(answer, as_json=as_json)


@app.command()
def capacity(
    plates: Annotated[float | None, typer.Option(help="The column's plate count.")] = None,
    k_max: Annotated[float | None, typer.Option(help="k of the last peak.")] = None,
    retention: Annotated[tuple[float, float] | None, typer.Option(help="Of the first and the last peak.")] = None,
    width: Annotated[tuple[float, float] | None, typer.Option(help="Of those two, at the base.")] = None,
    t0: shared.DeadTime = None,
    last_retention: Annotated[float | None, typer.Option(help="The end of the useful time.")] = None,
    mean_width: Annotated[float | None, typer.Option(help="At the base, where all peaks are alike.")] = None,
    time_unit: shared.Times = "min",
    as_json: Json = False,
) -> None:
    """Peak capacity, isocratic and at constant width, and the number of possible peaks."""
    from lcvitals import calc

    answer = calc.capacity(
        plates=plates,
        k_max=k_max,
        retention=retention,
        width=width,
        t0=t0,
        last_retention=last_retention,
        mean_width=mean_width,
        time_unit=time_unit,
    )
    show(answer, as_json=as_json)


@app.command()
def distribution(
    mobile_ml: Annotated[float, typer.Option(help="The mobile phase's volume in the column.")],
    stationary_ml: Annotated[float, typer.Option(help="The stationary phase's volume.")],
    k: Annotated[float | None, typer.Option(help="The retention factor, to get K.")] = None,
    distribution_constant: Annotated[float | None, typer.Option(help="K, to get k.")] = None,
    as_json: Json = False,
) -> None:
    """The distribution constant K from k, or k from K."""
    from lcvitals import calc

    answer = calc.distribution(
        mobile_ml=mobile_ml, stationary_ml=stationary_ml, k=k, distribution_constant=distribution_constant
    )
    show(answer, as_json=as_json)


app.command()(van_deemter)
app.command()(adjust)
