"""What every calculator returns, and the sheet on which it is worked out."""

from dataclasses import dataclass
from typing import Any, TypeVar

from lcvitals.analysis.figures.figure import Figure, Missing, as_fields
from lcvitals.model.result import record_to_dict


@dataclass(frozen=True, kw_only=True)
class Answer:
    """Each figure has its formula in `formulas`; or it is None, and has its reason in `missing`."""

    formulas: dict[str, str]
    missing: dict[str, str]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The answer as JSON-ready data, the figures first."""
        record = record_to_dict(self)
        return dict(sorted(record.items(), key=lambda item: item[0] in Answer.__dataclass_fields__))


Kind = TypeVar("Kind", bound=Answer)


class Sheet:
    def __init__(self) -> None:
        self._figures: dict[str, Figure] = {}
        self._formulas: dict[str, str] = {}
        self.warnings: list[str] = []
        self.notes: list[str] = []

    def add(self, name: str, figure: Figure, formula: str) -> Figure:
        if isinstance(figure, Missing):
            # The analysis's reasons point to tables of the config, which a calculator does not have.
            figure = Missing(figure.reason.replace(" in the method", "").replace(" in the column", ""))
        self._figures[name], self._formulas[name] = figure, formula
        return figure

    def answer(self, kind: type[Kind], **others: Any) -> Kind:
        fields = as_fields(self._figures)
        formulas = {name: formula for name, formula in self._formulas.items() if name in fields}
        figures: dict[str, Any] = dict.fromkeys(self._figures) | fields
        return kind(formulas=formulas, warnings=tuple(self.warnings), notes=tuple(self.notes), **figures, **others)
