"""Where text goes. With --json, standard output carries nothing but one object a line."""

import codecs
import json
import re
import shutil
import sys
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any

from lcvitals.model.times import with_times_as_text

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

FAILED, UNUSABLE = 1, 2
STYLES = {
    "ok": "bold green",
    "pass": "bold green",
    "warn": "bold yellow",
    "fail": "bold red",
    "not_evaluated": "bold",
    "unknown": "bold",
}

_SPELLED = {
    "φ": "phi",
    "ν": "nu",
    "α": "alpha",
    "η": "eta",
    "Δ": "d",
    "µ": "u",
    "–": "-",
    "·": ".",
    "°": "",
    "…": "...",
    "√": "sqrt",
    "−": "-",
    "π": "pi",
}
_WIDTH_OF_A_FILE = 140


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)

    def plain(character: str) -> str:
        return unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode() or "?"

    text = "".join(_SPELLED.get(each, plain(each)) for each in error.object[error.start : error.end])
    return text, error.end


codecs.register_error("lcvitals-spell-out", _spell_out)


def printable(text: object) -> str:
    """Text from a file cannot move the cursor or start a new line."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(text))


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else shutil.get_terminal_size((_WIDTH_OF_A_FILE, 24)).columns
    return Console(stderr=stderr, width=width, markup=False, highlight=False, emoji=False)


def plain_table(*headings: str, left: Iterable[int] = (0,)) -> "Table":
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index in left else "right", overflow="fold")
    return table


def print_json(record: Mapping[str, Any]) -> None:
    print(json.dumps(record, allow_nan=False), flush=True)


def print_records(
    records: Iterable[Mapping[str, Any]], headings: Mapping[str, str], *, as_json: bool, if_none: str
) -> None:
    """As JSON, or the fields in `headings` as a table. Times are shown on this PC's clock."""
    if as_json:
        for record in records:
            print_json(with_times_as_text(record))
        return
    from rich.text import Text

    def cell(value: object) -> Text:
        text = f"{value.astimezone():%Y-%m-%d %H:%M}" if isinstance(value, datetime) else "" if value is None else value
        return Text(printable(f"{text:.1f}" if isinstance(text, float) else text), STYLES.get(str(text), ""))

    table = plain_table(*headings.values(), left=range(len(headings)))
    for record in records:
        table.add_row(*(cell(record[key]) for key in headings))
    console().print(table if table.row_count else if_none)


def complain(problem: object) -> None:
    print(f"error: {printable(problem)}", file=sys.stderr, flush=True)
