"""A column's size and a method's conditions, as they are typed on a command line."""

import re
from typing import Any

from lcvitals.cli.options import eluent_shares
from lcvitals.config import Column, Method
from lcvitals.config.mistakes import validated
from lcvitals.model import InputError

_NUMBER = r"(\d+(?:[.,]\d+)?|\.\d+)"
_COLUMN = re.compile(rf"{_NUMBER}(mm)?[x×*]{_NUMBER}(?:mm)?(?:(?:[x×*]|(?<=mm),){_NUMBER}(?:[uµμ]m)?)?")


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def is_column_size(text: str) -> bool:
    """Also a mistyped one, so that it is not looked for among the config's names."""
    return bool(re.match(rf"(?i)\s*{_NUMBER}\s*(?:[mc]m)?\s*[x×*]\s*[\d.]", text))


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
        mend = f"write {10 * table['length_mm']:g} for it, or {found[1]}mm if it really is that short"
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


def stated_conditions(flow_ml_min: str | None, eluent: str | None, temperature_c: str | None) -> dict[str, Any]:
    """The method's keys for the flags that were given."""
    numbers = {"flow_ml_min": flow_ml_min, "temperature_c": temperature_c}
    stated: dict[str, Any] = {key: parse_number(key, text) for key, text in numbers.items() if text is not None}
    return stated if eluent is None else stated | {"eluent": parse_eluent(eluent)}
