"""What every table of settings has in common."""

import difflib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, model_validator


class KeyMistake(ValueError):
    """A mistake in one key below the table being checked, so that the message can name that key."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


def suggestion(word: str, known: Iterable[str]) -> str:
    """The mend for a name that is not among the `known` ones."""
    names = list(known)
    wanted = word.casefold()
    near = [name for name in names if name.casefold().startswith(f"{wanted}_")]
    near += difflib.get_close_matches(wanted, names, n=1)
    if near:
        return f"did you mean '{near[0]}'?"
    return f"choose from {', '.join(names)}" if names else "none is defined"


def plausible(low: float, high: float, unit: str, hint: str = "") -> AfterValidator:
    """Refuses a value that no HPLC has, which is most often one typed in another unit."""

    def check(value: float) -> float:
        if not low <= value <= high:
            expected = f"{low:g} to {high:g} {unit}".strip()
            raise ValueError(f"{value:g} is not plausible: expected {expected}{hint and '; ' + hint}")
        return value

    return AfterValidator(check)


def _from_config_folder(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", "")) / path


LocalPath = Annotated[Path, AfterValidator(_from_config_folder)]


class Section(BaseModel):
    # Building every schema at import would slow the commands that need no config.
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        for key, value in table.items():
            field = cls.model_fields.get(key)
            if field is None:
                mend = suggestion(str(key), cls.model_fields)
                unset = [name for name, known in cls.model_fields.items() if known.is_required()]
                if cls.model_config["extra"] == "forbid" or any(
                    f"'{name}'" in mend for name in unset if name not in table
                ):
                    raise KeyMistake(key, f"unknown key; {mend}")
            elif value == "" and field.default is None:
                raise KeyMistake(key, "is empty; give it a value, or remove the key")
            elif isinstance(value, bool) and field.annotation is not bool:
                raise KeyMistake(key, "cannot be true or false; give it a value")
        return table


def resolved(path: Path) -> Path:
    """Also where Windows raises for a share that refuses the account."""
    try:
        return path.resolve()
    except OSError:
        return path.absolute()
