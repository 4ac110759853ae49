"""The calibration file: written by `lcvitals calibrate`, read to give amounts."""

import json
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
        def pairs(table: dict[str, object]) -> list[str]:
            # JSON's strings and numbers are valid TOML.
            return [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in table.items()]

        lines = ["# Written by `lcvitals calibrate`.", *pairs(self.model_dump(exclude={"curves"}))]
        for curve in self.curves:
            lines += ["", "[[curves]]", *pairs(curve.model_dump())]
        return "\n".join(lines) + "\n"


def load_calibration(path: str | os.PathLike[str]) -> Calibration:
    table = read_toml(Path(path))
    if table.get("format_version", _FORMAT_VERSION) != _FORMAT_VERSION:
        raise ConfigError(f"{path}: was written by a newer lcvitals; upgrade, or calibrate again")
    calibration = validated(Calibration, table, f"{path}: ")
    if any(curve.slope <= 0 for curve in calibration.curves):
        raise ConfigError(f"{path}: a curve's slope is not positive; calibrate again")
    return calibration
