"""Options that several calculators share."""

from typing import Annotated, Literal

import typer

from lcvitals.model import InputError

Times = Annotated[
    Literal["min", "s"], typer.Option("--time-unit", help="Of the times and widths given. Answers are in minutes.")
]
HalfHeight = Annotated[bool, typer.Option("--half-height", help="Widths are at half height, not at the base.")]
DeadTime = Annotated[float | None, typer.Option("--t0", help="The dead time.")]
Length = Annotated[float | None, typer.Option("--length-mm", help="The column's length.")]
Diameter = Annotated[float | None, typer.Option("--diameter-mm", help="The column's inner diameter.")]
Particle = Annotated[float | None, typer.Option("--particle-um", help="The particle size.")]
Porosity = Annotated[float | None, typer.Option("--porosity", help="The total porosity, if known: 0.65.")]
Flow = Annotated[float | None, typer.Option("--flow-ml-min", help="The method's flow.")]
Diffusion = Annotated[float | None, typer.Option("--diffusion-m2-s", help="The solute's Dm, such as 1e-9.")]
Temperature = Annotated[float, typer.Option("--temperature-c", help="The column's temperature.")]
ELUENT = typer.Option("--eluent", help="% by volume: water=40,acetonitrile=60.")


def listed_numbers(flag: str, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(cell) for cell in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} {text}: expected numbers with decimal points, separated by commas") from None
