"""Cuts a sequence into stretches, each with the replicates that vouch for it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import groupby

from lcvitals.analysis.sequences.roles import stated_roles
from lcvitals.analysis.suitability.replicates import has_rsd_limits, sample_family
from lcvitals.config import Method
from lcvitals.config.method import matches
from lcvitals.model.sequence import Injection, Role

_family = lru_cache(maxsize=8192)(sample_family)


@dataclass
class Stretch:
    """From one set of replicates to the next. The first may have too few, or none."""

    series: list[Injection] = field(default_factory=list)
    """The consecutive injections of the standard. The last `replicates` of them count."""
    is_full: bool = False
    before: list[Injection] = field(default_factory=list)
    """The blanks and other standards that lead up to them."""
    after: list[Injection] = field(default_factory=list)
    closer: Injection | None = None
    """The first of the next set, where it also serves as the last bracket of this one."""


@dataclass
class Layout:
    roles: dict[int, Role]
    """By run."""
    stretches: list[Stretch]

    def having(self, role: Role, injections: Sequence[Injection]) -> list[Injection]:
        return [each for each in injections if self.roles[each.run_id] == role]


def replicates_needed(method: Method) -> int:
    """A mean to compare with takes only one."""
    return method.replicates if has_rsd_limits(method) or "replicates" in method.model_fields_set else 1


def lay_out(injections: Sequence[Injection], method: Method) -> Layout:
    roles = dict(zip((each.run_id for each in injections), stated_roles(injections, method), strict=True))
    layout = Layout(roles, [Stretch()])
    series = _series(injections, roles, method)
    sets = _sets(series, layout.having("sample", injections), method)
    starts, members = {each[0].run_id: each for each in sets}, {one.run_id for each in sets for one in each}
    kinds = {standard_kind(each[0]) for each in sets} | {standard_kind(each[-1]) for each in sets}
    has_open_samples = False
    for each in injections:
        stretch, role = layout.stretches[-1], roles[each.run_id]
        if each.run_id in starts:
            if has_open_samples and stretch.is_full and _may_bracket(each, method, kinds):
                stretch.closer = each
            _begin(layout, starts[each.run_id], method)
            has_open_samples = False
        if each.run_id in members:
            roles[each.run_id] = "replicate"
            continue
        if role == "replicate":
            is_bracket = stretch.is_full and _may_bracket(each, method, kinds)
            roles[each.run_id] = role = "bracket" if is_bracket else "standard"
        has_open_samples = role == "sample" or (has_open_samples and role != "bracket")
        stretch.after.append(each)
    return layout


def _begin(layout: Layout, series: list[Injection], method: Method) -> None:
    last = layout.stretches[-1]
    owned = [n for n, each in enumerate(last.after) if layout.roles[each.run_id] in ("sample", "bracket")]
    # A blank straight after replicates shows their carry-over, so it stays with them.
    cut = owned[-1] + 1 if owned else 0
    while last.is_full and cut < len(last.after) and layout.roles[last.after[cut].run_id] == "blank":
        cut += 1
    before, last.after = last.after[cut:], last.after[:cut]
    if not last.series and not last.after:
        layout.stretches.pop()
    layout.stretches.append(Stretch(series, len(series) >= replicates_needed(method), before))


def standard_kind(injection: Injection) -> tuple[str, str | None, str | None]:
    """Replicates have the same name but for their number, and the same signal."""
    return _family(injection.sample), injection.channel, injection.unit


def _may_bracket(injection: Injection, method: Method, kinds: set[tuple[str, str | None, str | None]]) -> bool:
    if method.bracket_samples is not None:
        return matches(injection.sample, method.bracket_samples)
    return method.has_brackets and standard_kind(injection) in kinds


def _series(injections: Sequence[Injection], roles: dict[int, Role], method: Method) -> list[list[Injection]]:
    """Consecutive injections of one standard. A blank or a wash does not part replicates that are still too few."""
    blocks: list[list[Injection]] = [[]]
    for each in injections:
        role = roles[each.run_id]
        # Where one name serves for both, its place tells them apart.
        is_both = role == "bracket" and matches(each.sample, method.suitability_samples or ())
        if role == "replicate" or is_both:
            blocks[-1].append(each)
        elif blocks[-1] and (role not in ("blank", "other") or _ends_full(blocks[-1], method)):
            blocks.append([])
    return [series for block in blocks if block for series in _by_kind(block, method)]


def _ends_full(block: list[Injection], method: Method) -> bool:
    last = block[-method.replicates :]
    return len(last) == method.replicates and len(set(map(standard_kind, last))) == 1


def _by_kind(block: list[Injection], method: Method) -> list[list[Injection]]:
    series = [list(same) for _, same in groupby(block, standard_kind)]
    if len(series) < len(block) or not method.suitability_samples or not has_rsd_limits(method):
        return series
    # No two names are alike, as in "SST a" and "SST b": the pattern that they fit says which belong together.
    patterns = method.suitability_samples
    by_pattern = groupby(block, lambda each: ([matches(each.sample, [p]) for p in patterns], each.channel, each.unit))
    return [list(same) for _, same in by_pattern]


def _sets(series: list[list[Injection]], samples: Sequence[Injection], method: Method) -> list[list[Injection]]:
    """The full series; and where none is ahead of the samples, the best attempt at one."""
    full = [each for each in series if len(each) >= method.replicates]
    ahead = [each for each in series if not samples or each[0].time < samples[0].time] or ([] if full else series[:1])
    best = max(ahead, key=len, default=None)
    return full if best is None or len(best) >= method.replicates else [best, *full]
