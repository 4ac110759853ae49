"""Options that several commands share, and the settings that they lead to."""

import getpass
import glob
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from lcvitals.config import DEFAULT_PATH, Config, FileSettings, Setup, load_config
from lcvitals.model import ConfigError, InputError

if TYPE_CHECKING:
    from lcvitals.history.database import History

_SHARE = r"([^=,\s][^=,]*?)\s*=\s*(-?\d+(?:[.,]\d+)?|\.\d+)\s*%?"
_FILES = "For files that leave it unsaid"


def _with_wildcards(paths: list[Path]) -> list[Path]:
    """Windows' shells leave * and ? to the program. A name that exists, or fits nothing, stays as it was typed."""

    def fitting(path: Path) -> list[str]:
        pattern = os.path.expanduser(path).replace("[", "[[]")  # noqa: PTH111  (never raises)
        return [] if os.path.lexists(path) else sorted(glob.glob(pattern))  # noqa: PTH207

    return [Path(each) for path in paths for each in fitting(path) or [str(path)]]


def paths_argument(text: str) -> Any:
    return typer.Argument(help=text, readable=False, callback=_with_wildcards)


def _condition(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="In place of the method's or the file's")


Paths = Annotated[list[Path], paths_argument("Exported files, data folders, or folders of those.")]
ConfigPath = Annotated[Path | None, typer.Option("--config", help="The settings file.", show_default=str(DEFAULT_PATH))]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")]
InstrumentName = Annotated[str | None, typer.Option("--instrument", help="An instrument in the config.")]
ColumnName = Annotated[
    str | None, typer.Option("--column", help="A column in the config, in place of the instrument's.")
]
ColumnNameOrSize = Annotated[
    str | None, typer.Option("--column", help="A column in the config, or its size in mm, mm and µm: 150x4.6x5.")
]
FlowMlMin = Annotated[str | None, _condition("--flow-ml-min", "NUMBER", "Also turns a volume axis into time.")]
Eluent = Annotated[str | None, _condition("--eluent", "SHARES", "% by volume: water=40,acetonitrile=60.")]
TemperatureC = Annotated[str | None, _condition("--temperature-c", "NUMBER", "Of the column.")]
MethodName = Annotated[
    str | None, typer.Option("--method", help="A method in the config, in place of the instrument's.")
]
Who = Annotated[str | None, typer.Option("--by", help="Your name. By default, your account's.")]
Note = Annotated[str | None, typer.Option("--note", help="A remark to keep with it.")]
Channel = Annotated[
    str | None,
    typer.Option("--channel", help="The channel's name or a unique part of it; for spectra, 254nm or 254nm/4."),
]
TimeUnit = Annotated[Literal["min", "s", "ms", "h"] | None, typer.Option("--time-unit", rich_help_panel=_FILES)]
PressureUnit = Annotated[
    Literal["bar", "psi", "MPa", "kPa", "kgf/cm2"] | None,
    typer.Option("--pressure-unit", rich_help_panel=_FILES),
]
DecimalMark = Annotated[Literal["point", "comma"] | None, typer.Option("--decimal-mark", rich_help_panel=_FILES)]
DateOrder = Annotated[Literal["dmy", "mdy"] | None, typer.Option("--date-order", rich_help_panel=_FILES)]


def find_config(context: typer.Context, path: Path | None) -> Config | None:
    """The file named before or after the command, or else the one in this folder, if there is one."""
    path = path or context.obj
    return load_config(path or DEFAULT_PATH) if path or DEFAULT_PATH.exists() else None


def require_config(context: typer.Context, path: Path | None) -> Config:
    if (config := find_config(context, path)) is None:
        raise ConfigError(
            f"there is no {DEFAULT_PATH} in this folder; make one with `lcvitals init RUN`, or name one with --config"
        )
    return config


@contextmanager
def open_history(context: typer.Context, path: Path | None) -> "Iterator[tuple[Config, History]]":
    from lcvitals.history.database import History

    config = require_config(context, path)
    with History.of(config) as history:
        yield config, history


def eluent_shares(text: str) -> dict[str, float]:
    if not re.fullmatch(rf"\s*{_SHARE}(?:\s*,\s*{_SHARE})*\s*", text):
        raise InputError(f"--eluent {text}: expected each solvent's % by volume, as water=40,acetonitrile=60")
    shares: dict[str, float] = {}
    for solvent, percent in re.findall(_SHARE, text):
        if solvent in shares:
            raise InputError(f"--eluent names {solvent} twice")
        shares[solvent] = float(percent.replace(",", "."))
    return shares


def user_name(given: str | None) -> str:
    try:
        return given or getpass.getuser()
    except (OSError, KeyError):
        raise ConfigError("who you are cannot be told; give your name with --by") from None


def choose_setup(config: Config | None, path: Path, *names: str | None) -> Setup:
    """`names` are of the instrument, the column and the method. A file in an export folder names its instrument."""
    instrument, column, method = names
    if config is None:
        if any(names):
            raise ConfigError(
                f"'{next(filter(None, names))}' needs a config; make {DEFAULT_PATH} with `lcvitals init RUN`"
            )
        return Setup()
    return config.setup(instrument or config.owner_of(path), column, method)


def file_settings(setup: Setup, **flags: str | None) -> FileSettings:
    """The instrument's, overridden by the flags that were given."""
    settings = setup.instrument.files if setup.instrument else FileSettings.model_construct()
    return settings.model_copy(update={key: value for key, value in flags.items() if value})
