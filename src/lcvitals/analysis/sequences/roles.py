"""What each injection is, by the method's patterns, or else by its file's type, or else by its name."""

import re
from collections.abc import Sequence
from functools import lru_cache

from lcvitals.config import Method
from lcvitals.config.method import matches
from lcvitals.model.run import SampleType
from lcvitals.model.sequence import Injection, Role

# Taken for samples, these would raise "samples without replicates" at the start of every sequence.
_BLANK = re.compile(r"(?<![a-z])(blank|blk)(?![a-z])|^(diluent|mobile[ _-]?phase)[\W_\d]*$", re.IGNORECASE)
_CHORE = re.compile(
    r"(column[ _-]?)?(wash|flush|prime|shut[ _-]?down|stand[ _-]?by|conditioning|equilibration)[\W_\d]*", re.IGNORECASE
)
Patterns = tuple[str, ...] | None


def stated_roles(injections: Sequence[Injection], method: Method) -> list[Role]:
    """Whether a `replicate` serves as one, or as a bracket, depends on its place: see `layout`."""
    # Data systems call every injection a sample until told otherwise, so types count once one is a standard.
    types_count = bool(method.bracket_samples) or any(each.sample_type == "standard" for each in injections)
    patterns = (method.blank_samples, method.sensitivity_samples, method.bracket_samples, method.suitability_samples)
    roles = [_role(each.sample, each.sample_type, types_count, *patterns) for each in injections]
    return [
        "other" if each.interrupted and role != "sample" else role for each, role in zip(injections, roles, strict=True)
    ]


@lru_cache(maxsize=8192)
def _role(
    sample: str | None,
    sample_type: SampleType | None,
    types_count: bool,
    blanks: Patterns,
    sensitivity: Patterns,
    brackets: Patterns,
    replicates: Patterns,
) -> Role:
    if matches(sample, blanks or ()):
        return "blank"
    if matches(sample, sensitivity or ()):
        return "standard"
    if matches(sample, brackets or ()):
        return "bracket"
    if matches(sample, replicates or ()):
        return "replicate"
    if sample_type == "blank":
        return "blank"
    if sample_type == "standard":
        return "replicate" if replicates is None or (replicates and not sample) else "standard"
    is_untyped = not (types_count and sample_type)
    if (replicates is None and is_untyped) or (replicates and not sample and sample_type is None):
        return "replicate"
    if blanks is None and _BLANK.search(sample or ""):
        return "blank"
    return "other" if _CHORE.fullmatch(sample or "") else "sample"
