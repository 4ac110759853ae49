"""`lcvitals calc adjust`."""

from typing import Annotated

import typer

from lcvitals.cli.commands.calc.options import listed_numbers
from lcvitals.cli.conditions import parse_column
from lcvitals.cli.options import Json
from lcvitals.cli.views.calc_view import show
from lcvitals.cli.views.output import STYLES, console
from lcvitals.model import InputError

Pair = tuple[float, float] | None


def adjust(
    column: Annotated[str, typer.Option(help="The monograph's, in mm, mm and µm: 150x4.6x5.")],
    to_column: Annotated[str, typer.Option(help="The one to be used.")],
    flow_ml_min: Annotated[float, typer.Option(help="The monograph's.")],
    to_flow_ml_min: Annotated[float | None, typer.Option(help="The one to be used. By default, the scaled.")] = None,
    injection_volume_ul: Annotated[float | None, typer.Option(help="The monograph's.")] = None,
    gradient_min: Annotated[str | None, typer.Option(help="The times of the gradient's table: 0,20,25.")] = None,
    temperature_c: Annotated[Pair, typer.Option(help="The monograph's, and the one to be used.")] = None,
    core_shell_plates: Annotated[Pair, typer.Option(help="Measured on the porous and the core-shell column.")] = None,
    as_json: Json = False,
) -> None:
    """Whether USP <621> and Ph. Eur. 2.2.46 allow another column and flow, and the scaled method."""
    from rich.text import Text

    from lcvitals import calc

    try:
        new_column = parse_column(to_column)
    except InputError as error:
        raise InputError(str(error).replace("--column", "--to-column", 1)) from None
    answer = calc.adjust(
        parse_column(column),
        new_column,
        flow_ml_min=flow_ml_min,
        to_flow_ml_min=to_flow_ml_min,
        injection_volume_ul=injection_volume_ul,
        gradient_min=listed_numbers("--gradient-min", gradient_min) or (),
        temperature_c=temperature_c,
        core_shell_plates=core_shell_plates,
    )
    if not as_json:
        screen = console()
        screen.print(Text("ALLOWED", STYLES["pass"]) if answer.allowed else Text("NOT ALLOWED", STYLES["fail"]))
        for check in answer.checks:
            screen.print(Text.assemble((check.status.upper(), STYLES[check.status]), " ", check.message))
        if answer.scaled_gradient_min:
            screen.print(
                f"The gradient's times become {', '.join(f'{t:.2f}' for t in answer.scaled_gradient_min)} min."
            )
        screen.print()
    show(answer, as_json=as_json)
