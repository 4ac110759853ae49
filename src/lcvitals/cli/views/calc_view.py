"""A calculator's answer: each figure with its unit and its formula."""

import re
from typing import TYPE_CHECKING

from lcvitals.cli.views.output import STYLES, console, print_json, printable

if TYPE_CHECKING:
    from lcvitals.calc import Answer

# A field's name ends in its unit. Longer endings come first.
_UNITS = {
    "_um_mm_s": "µm·mm/s",
    "_um_s_mm": "µm·s/mm",
    "_ml_min": "mL/min",
    "_mpa_s": "mPa·s",
    "_m2_s": "m²/s",
    "_mm_s": "mm/s",
    "_percent": "%",
    "_min": "min",
    "_bar": "bar",
    "_ml": "mL",
    "_ul": "µL",
    "_mm": "mm",
    "_um": "µm",
}
_LABELS = {
    "a": "A",
    "b": "B",
    "c": "C",
    "a_uncertainty": "  ±",
    "b_uncertainty": "  ±",
    "c_uncertainty": "  ±",
    "optimum_velocity_uncertainty": "  ±",
    "minimum_plate_height_uncertainty": "  ±",
    "thf": "THF",
    "plates_area": "plates, from the area",
    "reduced_plate_height": "reduced plate height h",
    "reduced_velocity": "reduced velocity ν",
    "flow_resistance": "flow resistance φ",
    "organic_percent_low": "organic share, from",
    "organic_percent_high": "organic share, to",
    "k_low": "new k, from",
    "k_high": "new k, to",
}


def _label_and_unit(name: str) -> tuple[str, str]:
    ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
    stem = name.removesuffix(ending)
    label = _LABELS.get(stem, stem.replace("_", " ").replace("alpha", "α").replace("purnell", "Purnell"))
    return label, _UNITS.get(ending, "%" if "_percent_" in name else "")


def _number(name: str, value: float) -> str:
    if 100 <= abs(value) < 1e9:
        return f"{value:.0f}"
    # What matters in α is what comes after the 1.
    digits = 4 if name in ("alpha", "required_alpha") else 2 if re.search("uncertainty|percent", name) else 3
    return f"{value:.0f}" if digits == 2 and value >= 10 else f"{value:#.{digits}g}".removesuffix(".")


def show(answer: "Answer", *, as_json: bool) -> None:
    if as_json:
        print_json(answer.to_dict())
        return
    from rich.text import Text

    from lcvitals.cli.views.output import plain_table

    table = plain_table("Figure", "Value", "Unit", "Formula", left=(0, 2, 3))
    for name, formula in answer.formulas.items():
        label, unit = _label_and_unit(name)
        table.add_row(label, _number(name, getattr(answer, name)), unit, Text(formula))
    lines = [Text.assemble(("WARN", STYLES["warn"]), " ", printable(warning)) for warning in answer.warnings]
    lines += [Text(printable(note)) for note in answer.notes]
    withheld: dict[str, list[str]] = {}
    for name, reason in answer.missing.items():
        label = _label_and_unit(name)[0].split(",")[0]
        withheld.setdefault(reason, []).append("uncertainty" if "uncertainty" in name else label)
    for reason, labels in withheld.items():
        flags = re.sub(r"\bset (\w+)(?: (or|and) (\w+))?", _as_flags, reason)
        lines.append(Text(f"No {', '.join(dict.fromkeys(labels))}: {flags}.", "dim"))
    console().print(table, *lines, sep="\n")


def _as_flags(found: re.Match[str]) -> str:
    first, word, second = found.groups()
    return (f"give --{first} {word} --{second}" if word else f"give --{first}").replace("_", "-")
