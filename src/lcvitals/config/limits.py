"""Acceptance limits."""

from decimal import Decimal
from itertools import combinations
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from lcvitals.config.section import KeyMistake, Section, suggestion
from lcvitals.model.metrics import METRICS


class Limit(Section):
    """Outside `min` or `max` a run fails; outside `warn_min` or `warn_max` it warns. Bounds are inclusive."""

    min: Decimal | None = None
    warn_min: Decimal | None = None
    warn_max: Decimal | None = None
    max: Decimal | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        bounds = [(key, value) for key, value in self if value is not None]
        if not bounds:
            raise ValueError("is empty; give min, max, warn_min or warn_max")
        for (low_key, low), (high_key, high) in combinations(bounds, 2):
            if low > high:
                raise ValueError(f"{low_key} = {low} is above {high_key} = {high}; swap them")
        return self


def _known_metrics(limits: dict[str, Limit]) -> dict[str, Limit]:
    for key in limits:
        if key not in METRICS:
            raise KeyMistake(key, f"no figure has this name; {suggestion(key, METRICS)}")
    return limits


Limits = Annotated[dict[str, Limit], AfterValidator(_known_metrics)]
