"""What a file cannot tell `lcvitals init`: read from its flags, or asked for on a terminal."""

import re
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import typer

from lcvitals.cli.options import eluent_shares
from lcvitals.cli.views.output import complain
from lcvitals.config import Column, Method
from lcvitals.config.mistakes import validated
from lcvitals.model import InputError

Answer = TypeVar("Answer")

_NUMBER = r"(\d+(?:[.,]\d+)?|\.\d+)"
_COLUMN = re.compile(rf"{_NUMBER}(mm)?[x×*]{_NUMBER}(?:mm)?(?:(?:[x×*]|(?<=mm),){_NUMBER}(?:[uµμ]m)?)?")


def on_terminal() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stdout.isatty())


def ask(question: str, parse: Callable[[str], Answer]) -> Answer | None:
    """Asks again after a mistake. Enter alone gives None."""
    while text := typer.prompt(question, default="", show_default=False).strip():
        try:
            return parse(text)
        except InputError as error:
            complain(error)
    return None


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def parse_column(text: str) -> Column:
    if (found := _COLUMN.fullmatch(text.lower().replace(" ", ""))) is None:
        raise InputError(f"--column {text}: expected length x diameter x particle size in mm, mm and µm, as 150x4.6x5")
    table = {"length_mm": _number(found[1]), "diameter_mm": _number(found[3])}
    table |= {"particle_um": _number(found[4])} if found[4] else {}
    confirmed = validated(Column, table | {"short": True}, f"--column {text}: ")
    try:
        return validated(Column, table, "")
    except InputError:
        if found[2]:
            return confirmed
        mend = f"write {10 * confirmed.length_mm:g} for it, or {found[1]}mm if it really is that short"
        raise InputError(f"--column {text}: the length looks like cm; {mend}") from None


def _checked(key: str, value: Any, text: str) -> Any:
    """By the config's own rules, with the flag named in place of the key."""
    flag = f"--{key.replace('_', '-')} {text}"
    try:
        return getattr(validated(Method, {key: value}, ""), key)
    except InputError as error:
        raise InputError(f"{flag}: {str(error).removeprefix(key).lstrip('.: ')}") from None


def parse_number(key: str, text: str) -> float:
    return float(_checked(key, text.replace(",", "."), text))


def parse_eluent(text: str) -> dict[str, float]:
    return dict(_checked("eluent", eluent_shares(text), text))


def parse_elution(text: str) -> str:
    for elution in ("isocratic", "gradient"):
        if elution.startswith(text.lower()):
            return elution
    raise InputError(f"{text}: expected isocratic or gradient")


def parse_samples(text: str) -> list[str]:
    if not (patterns := [pattern.strip() for pattern in text.split(",") if pattern.strip()]):
        raise InputError("--samples is empty; give sample names such as SST*")
    return patterns
