"""What a column heading or channel description says: a name, a unit, a wavelength, a role."""

import re
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import NamedTuple

from numpy.typing import ArrayLike

from lcvitals.config import FileSettings
from lcvitals.model import Kind, Trace, units

_BRACKETED = re.compile(r"(.*?)\s*[(\[{]\s*(?:in )?([^()\[\]{}]+?)\s*[)\]}]\s*")
_SUFFIX = re.compile(r"(.*?)(?:^|\s+in\s+|\s*[/,]\s*|[\s_.-]+)(kgf?/cm[2²]|[A-Za-zµμ]+)\.?")
_RATIO = re.compile(r"(?i)(.*?)(?:^|\s*/\s+|[\s_,]+)([mµμu]?l/(?:min|h)|[mµμu]S/cm|cm/h)")
_TIME = re.compile(
    r"(?i)time|zeit|temps|tiempo|tempo\b|tijd|retention|elapsed|時間|时间|시간|время|^(r\.?t\.?|t_?r?|x)$"
)
_PRESSURE = re.compile(r"(?i)press|druck|presi[oó]n|圧力|压力|壓力|압력|давлен")
_NOT_THE_PUMP = re.compile(
    r"(?i)degas|脱[气気]|脫氣|デガッサ|vacuum|ambient|atmos|accumulator|primary|sample|limit|gas\b|nebul|post.?c"
)
_VOLUME = re.compile(r"(?i)(?:(?:elution|retention|accumulated)[ _.]?)?vol(?:ume|umen|\.)?|v_?[er]")
_RESPONSE = re.compile(r"(?i)respon|signal|intensi|absorb|abundance|transmi|detect|fluor|normali")
_MARKS = re.compile(r"(?i)fra[ck]tion|\blog(book)?\b|marks?\b|comment|^(inject(ion)?s?|events?|notes?|rack/tube)$")
_OTHER = re.compile(
    r"(?i)temp(?!s\b|o\b)|flow|fluss|solvent|ratio\b|lamp|volume|tuning|°|^(index|no\.?|nr\.?|#|point|step|ph)$"
)
_OTHER_UNITS = ("°c", "c", "deg c", "cm/h", "ph")
_WAVELENGTH = re.compile(r"(?i)Sig=\s*(\d{3}(?:\.\d+)?)|(?<![\d.])(\d{3}(?:[.,]\d+)?)\s*nm")
_UV = re.compile(r"(?i)(?<![a-zµ])(uv|dad|pda|vwd|mwd|tuv)|absorb")


class Heading(NamedTuple):
    name: str
    unit: str = ""
    description: str = ""

    @property
    def is_time(self) -> bool:
        if self.unit:
            return units.minutes_per(self.unit) is not None and self.name.casefold() != "step"
        return bool(_TIME.search(self.name)) and not self.is_volume

    @property
    def is_volume(self) -> bool:
        if self.unit:
            return units.ml_per(self.unit) is not None or self.in_column_volumes
        return bool(_VOLUME.fullmatch(self.name)) or self.in_column_volumes

    @property
    def in_column_volumes(self) -> bool:
        return (self.unit or self.name).casefold() == "cv"

    @property
    def is_marks(self) -> bool:
        """Fractions, injections or a log: labels, even where they look like numbers."""
        return not is_unit(self.unit) and any(_MARKS.search(text.strip("() ")) for text in (self.name, self.unit))


def is_unit(text: str) -> bool:
    converted = units.signal_unit(text)[0] in ("mAU", "mV")
    return converted or bool(units.minutes_per(text) or units.bar_per(text) or units.ml_per(text))


def read_heading(text: str) -> Heading:
    """'Time (min)', 'Time / min', 'time_min' and '[min]' all give a name and the unit 'min'."""
    text = text.lstrip("# ").strip()
    if bracketed := _BRACKETED.fullmatch(text):
        name, unit = bracketed.groups()
        if unit == "uV" or is_unit(unit) or not re.search(r"\d", unit):
            return Heading(name or unit, unit)
    elif ratio := _RATIO.fullmatch(text):  # "mL/min" is no time
        return Heading(ratio[1] or text, ratio[2])
    elif (suffix := _SUFFIX.fullmatch(text)) and is_unit(suffix[2]):
        name, unit = suffix.groups()
        if units.ml_per(unit) and name and "vol" not in name.casefold() and not _VOLUME.fullmatch(name):
            return Heading(text)  # a concentration, in mg/mL
        # A single letter after a name more often numbers a channel ("Detector H") than gives a unit.
        if unit != "uv" and (len(unit) > 1 or not name or _TIME.search(name) or _VOLUME.fullmatch(name) or "/" in text):
            return Heading(name or text, unit)
    return Heading(text)


def _wavelength_in(description: str) -> float | None:
    found = _WAVELENGTH.search(description)
    if found is None or re.search(r"(?i)\b(ex|em)\W*\d|fld|flr", description):  # fluorescence
        return None
    return float((found[1] or found[2]).replace(",", "."))


def _kind_of(description: str, unit: str) -> Kind:
    if units.bar_per(unit) is not None:
        return "other" if _NOT_THE_PUMP.search(description) else "pressure"
    if units.signal_unit(unit)[0] == "mAU":
        return "detector"
    if "%" in description + unit and not _RESPONSE.search(description):  # a solvent's share
        return "other"
    if unit.casefold() in _OTHER_UNITS or units.ml_per(unit) or units.ml_min_per(unit):
        return "other"
    return "other" if _PRESSURE.search(description) or _OTHER.search(description) else "detector"


def described_trace(
    name: str,
    time_min: ArrayLike,
    values: ArrayLike,
    unit: str,
    settings: FileSettings,
    description: str = "",
) -> Trace:
    """A trace whose role and wavelength are read from its name, its description and its unit."""
    description = f"{name} {description}".strip()
    if not unit and _PRESSURE.search(description):
        unit = settings.pressure_unit or ""
    kind = _kind_of(description, unit)
    return Trace.converted(
        name,
        time_min,
        values,
        unit,
        kind=kind,
        wavelength_nm=_wavelength_in(description) if kind == "detector" else None,
        is_uv=kind == "detector" and bool(_UV.search(description)),
    )


def instrument_trace(
    name: str, time_min: ArrayLike, values: ArrayLike, unit: str, settings: FileSettings, description: str = ""
) -> Trace:
    """What a module records about itself: the pump's pressure or something else, but never a detector's signal."""
    trace = described_trace(name, time_min, values, unit, settings, description)
    return replace(trace, kind="other", is_uv=False, wavelength_nm=None) if trace.kind == "detector" else trace


def unit_notes(traces: tuple[Trace, ...]) -> tuple[str, ...]:
    """A note for each pressure that cannot be used because its unit is unknown."""
    return tuple(
        f"'{trace.name}' has no pressure unit and was not used; set pressure_unit (--pressure-unit)."
        for trace in traces
        if not trace.unit and _PRESSURE.search(trace.name)
    )


def file_stem(windows_path: str | None) -> str | None:
    """A method's or a batch's name, from the path that a data system records for it."""
    name = PureWindowsPath((windows_path or "").strip()).name
    return re.sub(r"(?i)\.(m|lcm|lcb|met|amx|pgm|seq)$", "", name) or None
