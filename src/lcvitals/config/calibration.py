"""The calibration file: written by `lcvitals calibrate`, read to give amounts."""

import os
from pathlib import Path
from typing import Literal

from lcvitals.config.mistakes import read_toml, validated
from lcvitals.config.section import Section
from lcvitals.model import ConfigError

_FORMAT_VERSION = 1


class Curve(Section):
    """response = slope × amount + intercept, valid from `lowest_amount` to `highest_amount`."""

    peak: str
    retention_min: float
    response: Literal["area", "height"]
    slope: float
    intercept: float
    r_squared: float
    lowest_amount: float
    highest_amount: float
    amount_unit: str = ""


class Calibration(Section):
    format_version: int = _FORMAT_VERSION
    channel: str
    signal_unit: str
    curves: tuple[Curve, ...]

    def to_toml(self) -> str:
        import tomlkit

        from lcvitals.config.quoting import string

        def items(table: dict[str, object]) -> dict[str, object]:
            return {key: string(value) if isinstance(value, str) else value for key, value in table.items()}

        document = tomlkit.document().add(tomlkit.comment("Written by `lcvitals calibrate`."))
        document.update(items(self.model_dump(exclude={"curves"})))
        document["curves"] = [items(curve.model_dump()) for curve in self.curves]
        return tomlkit.dumps(document)


def load_calibration(path: str | os.PathLike[str]) -> Calibration:
    table = read_toml(Path(path))
    if table.get("format_version", _FORMAT_VERSION) != _FORMAT_VERSION:
        raise ConfigError(f"{path}: was written by a newer lcvitals; upgrade, or calibrate again")
    calibration = validated(Calibration, table, f"{path}: ")
    if any(curve.slope <= 0 for curve in calibration.curves):
        raise ConfigError(f"{path}: a curve's slope is not positive; calibrate again")
    return calibration
