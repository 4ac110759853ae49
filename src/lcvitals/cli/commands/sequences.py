"""`lcvitals sequences`."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from lcvitals.cli import options
from lcvitals.cli.views.output import STYLES, console, print_records, printable
from lcvitals.model import InputError
from lcvitals.model.times import moment

if TYPE_CHECKING:
    from lcvitals.model.sequence import StoredSequence

_USUAL_LIMIT = 30
_HEADINGS = {
    "id": "No.",
    "first": "From",
    "instrument": "Instrument",
    "name": "Sequence",
    "runs": "Runs",
    "verdict": "Verdict",
    "text": "May its results be used?",
}


def sequences(
    context: typer.Context,
    number: Annotated[int | None, typer.Argument(help="Show every check of this one.")] = None,
    instrument: Annotated[str | None, typer.Option()] = None,
    method: Annotated[str | None, typer.Option()] = None,
    verdict: Annotated[Literal["pass", "warn", "fail", "incomplete", "not_evaluated"] | None, typer.Option()] = None,
    since: Annotated[str | None, typer.Option(help="A date, or a date and time.")] = None,
    until: Annotated[str | None, typer.Option(help="A date, or a date and time.")] = None,
    limit: Annotated[int | None, typer.Option(min=1, max=10**9, help="Only the latest so many. On screen, 30.")] = None,
    config: options.ConfigPath = None,
    as_json: options.Json = False,
) -> None:
    """The stored sequences, and whether their results may be used."""
    from lcvitals.history import sequences as stored
    from lcvitals.service.sequences.bringing_in import group_all

    span = {"since": moment(since), "until": moment(until, end_of_day=True)}
    wanted = stored.SequenceFilter(instrument=instrument, method=method, verdict=verdict, **span)
    with options.open_history(context, config) as (settings, history):
        group_all(history, settings)
        with history.reading() as connection:
            if number is None:
                found = stored.newest(connection, wanted, limit or (None if as_json else _USUAL_LIMIT))[::-1]
            elif one := stored.get(connection, number):
                found = [one]
            else:
                raise InputError(f"there is no sequence {number} in the history")
    if number is not None and not as_json:
        _show(found[0])
        return
    records = (each.to_dict() | ({} if as_json else {"text": each.summary}) for each in found)
    print_records(
        records, _HEADINGS, as_json=as_json, if_none="No stored sequence matches. `watch` and `ingest` store runs."
    )


def _show(sequence: "StoredSequence") -> None:
    from rich.text import Text

    def line(status: str, words: str) -> Text:
        word = status.upper().replace("_", " ")
        return Text.assemble((word, STYLES.get(status, "bold")), " ", printable(words))

    about = f"{sequence.name} on {sequence.instrument}, {sequence.runs} runs. {sequence.answer}"
    checks = (line(check.status, check.message) for check in sequence.judgement.checks)
    console().print(line(sequence.verdict, about), "", *checks, *sequence.judgement.notes, sep="\n")
