"""What a file cannot tell `lcvitals init`: read from its flags, or asked for on a terminal."""

import sys
from collections.abc import Callable
from typing import TypeVar

import typer

from lcvitals.cli.conditions import parse_column, parse_eluent, parse_number
from lcvitals.cli.views.output import complain
from lcvitals.model import InputError

__all__ = ["ask", "on_terminal", "parse_column", "parse_eluent", "parse_elution", "parse_number", "parse_samples"]

Answer = TypeVar("Answer")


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


def parse_elution(text: str) -> str:
    for elution in ("isocratic", "gradient"):
        if elution.startswith(text.lower()):
            return elution
    raise InputError(f"{text}: expected isocratic or gradient")


def parse_samples(text: str) -> list[str]:
    if not (patterns := [pattern.strip() for pattern in text.split(",") if pattern.strip()]):
        raise InputError("--samples is empty; give sample names such as SST*")
    return patterns
