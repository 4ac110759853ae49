"""Puts a sequence's checks together, and says which samples each one touches."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from lcvitals.analysis.sequences import blanks
from lcvitals.analysis.sequences.brackets import bracket_checks
from lcvitals.analysis.sequences.layout import Layout, Stretch, lay_out, replicates_needed, standard_kind
from lcvitals.analysis.sequences.reference import Reference, as_advice
from lcvitals.analysis.sequences.repeatability import odd_ones, rsd_checks
from lcvitals.config import Method
from lcvitals.model.sequence import (
    WORST_FIRST,
    BracketRow,
    Injection,
    Judgement,
    ReplicateTable,
    Role,
    SequenceCheck,
    Trouble,
    in_words,
)

_NO_STANDARDS = Method.model_construct(suitability_samples=())
_REPEATED = "the set was repeated before any sample"
_NO_LATER_BLANK = "No blank has followed the standards, so carry-over is not checked."


def judge(injections: Sequence[Injection], methods: Mapping[str, Method], signal_of: blanks.SignalOf) -> Judgement:
    """`injections` are in order of time. A batch may hold several methods or columns: each needs its own standards."""
    groups: dict[tuple[str | None, str | None], list[Injection]] = {}
    for each in injections:
        groups.setdefault((each.method, each.column), []).append(each)
    parts = [_Part(group, methods.get(name or "", _NO_STANDARDS), signal_of) for (name, _), group in groups.items()]
    roles: dict[int, Role] = {run_id: role for part in parts for run_id, role in part.layout.roles.items()}
    checks = [replace(check, method=part.method.name) for part in parts for check in part.checks]
    affected = {run_id for check in checks for run_id in check.affected_runs}
    for part, group in zip(parts, groups.values(), strict=True):
        if checks and not part.checks and (unjudged := [each.label for each in part.layout.having("sample", group)]):
            message = f"nothing vouches for {in_words(unjudged)}: no standard with limits shares that method and column"
            checks.append(SequenceCheck(metric="standards", status="warn", message=message))
    checks.sort(key=lambda check: (WORST_FIRST.index(check.status), not check.alarms))
    return Judgement(
        roles=tuple(roles[each.run_id] for each in injections),
        checks=tuple(checks),
        replicates=tuple(table for part in parts for table in part.tables),
        brackets=tuple(row for part in parts for row in part.brackets),
        affected_samples=tuple(dict.fromkeys(each.label for each in injections if each.run_id in affected)),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
    )


class _Part:
    """The injections of one method on one column."""

    def __init__(self, injections: Sequence[Injection], method: Method, signal_of: blanks.SignalOf) -> None:
        self.method, self._signal_of = method, signal_of
        self.layout: Layout = lay_out(injections, method)
        self.checks: list[SequenceCheck] = []
        self.tables: list[ReplicateTable] = []
        self.brackets: list[BracketRow] = []
        self.notes: list[str] = []
        self._vouched_for: dict[int, tuple[int, ...]] = {}
        """By standard: the samples that stand or fall with it."""
        self._repeated: set[int] = set()
        stretches = self.layout.stretches
        for stretch, following in zip(stretches, (*stretches[1:], None), strict=True):
            is_same = following is not None and _is_same_standard(stretch, following)
            self._judge_stretch(stretch, is_repeated=is_same and not self.layout.having("sample", stretch.after))
        self.checks += self._own_limits(injections)
        if not method.compares_injections:
            self.checks = [replace(check, alarms=False) for check in self.checks]
        elif method.has_limit("carryover_percent") and all(c.metric != "carryover_percent" for c in self.checks):
            self.notes.append(_NO_LATER_BLANK)

    def _judge_stretch(self, stretch: Stretch, *, is_repeated: bool) -> None:
        method, layout = self.method, self.layout
        samples = layout.having("sample", stretch.after)
        sample_ids = tuple(each.run_id for each in samples)
        everything = (*stretch.before, *stretch.series, *stretch.after)
        self._vouched_for |= dict.fromkeys((each.run_id for each in everything), sample_ids)
        reference = Reference(stretch.series[-method.replicates :], method) if stretch.series else None
        if reference and (method.suitability_samples or method.compares_injections):
            self.tables.append(reference.table)
        if reference is None or not stretch.is_full:
            if method.compares_injections or (method.has_brackets and method.suitability_samples != ()):
                self.checks.append(_too_few(reference, samples, method))
            return
        last = reference.replicates[-1].run_id
        of_set = [replace(check, closed_by=last) for check in rsd_checks(reference)]
        of_set += self._of_blanks(stretch, reference)
        of_set = [replace(check, affected_runs=sample_ids) if check.status == "fail" else check for check in of_set]
        if is_repeated:
            of_set = [as_advice(check, _REPEATED) for check in of_set if check.status != "pass"]
        self.checks += (*of_set, *self._of_earlier_attempts(stretch))
        if method.compares_injections and (is_repeated or samples):
            self._repeated |= {each.run_id for each in stretch.series[: None if is_repeated else -method.replicates]}
        checks, rows, closed = bracket_checks(layout, stretch, reference)
        scattered = {check.peak for check in of_set if (check.metric, check.status) == ("area_rsd_percent", "fail")}
        self.checks += (_unless_scattered(check, scattered) for check in checks)
        self.brackets += rows
        self._vouched_for |= closed

    def _of_blanks(self, stretch: Stretch, reference: Reference) -> Iterator[SequenceCheck]:
        earlier, later = (self.layout.having("blank", each) for each in (stretch.before, stretch.after))
        # Blanks are repeated until the system is clean, so only the last before the standards counts.
        for blank in earlier[-1:]:
            yield from blanks.interference_checks(blank, reference)
        for blank in later:
            yield from blanks.carryover_checks(blank, reference)
        others = self.layout.having("standard", (*stretch.before, *stretch.after))
        standards = [each for each in (*others, *reference.replicates) if each.verdict != "not_evaluated"]
        yield from blanks.signal_to_noise_checks(standards, (*reversed(earlier), *later), reference, self._signal_of)

    def _of_earlier_attempts(self, stretch: Stretch) -> list[SequenceCheck]:
        """Injecting until the last few agree must not go unseen."""
        count = self.method.replicates
        if len(stretch.series) <= count:
            return []
        start = max(len(stretch.series) - 2 * count, 0)
        earlier = rsd_checks(Reference(stretch.series[start : start + count], self.method))
        remark = f"only the last {count} of {len(stretch.series)} injections count"
        failed = (replace(check, message=f"earlier, {check.message}") for check in earlier if check.status == "fail")
        return [as_advice(check, remark) for check in failed]

    def _own_limits(self, injections: Sequence[Injection]) -> Iterator[SequenceCheck]:
        """One check for each kind of trouble. These have raised their own alarms."""
        roles = self.layout.roles
        standards = [
            each
            for each in injections
            if each.verdict != "not_evaluated" and roles[each.run_id] in ("replicate", "bracket", "standard")
        ]
        found: dict[tuple[str, str | None, str, bool], list[tuple[Injection, Trouble]]] = {}
        for each in standards:
            for trouble in each.troubles:
                key = (trouble.metric, trouble.peak, trouble.status, each.run_id in self._repeated)
                found.setdefault(key, []).append((each, trouble))
        for (*_, is_repeated), cases in found.items():
            (first, trouble), others = cases[0], [each.label for each, _ in cases[1:]]
            message = f"{first.label}: {trouble.message}" + f" (likewise {in_words(others)})" * bool(others)
            vouched = {self._vouched_for.get(each.run_id, ()) for each, _ in cases} if trouble.status == "fail" else ()
            check = SequenceCheck(
                **trouble._replace(message=message)._asdict(),
                odd_runs=tuple(each.run_id for each, _ in cases),
                affected_runs=tuple(sorted({run_id for samples in vouched for run_id in samples})),
            )
            yield as_advice(check, _REPEATED) if is_repeated else check
        if good := sum(each.verdict == "pass" for each in standards):
            message = f"{good} of {len(standards)} standards are within all their own limits"
            yield SequenceCheck(metric="standards", status="pass", message=message)


def _unless_scattered(check: SequenceCheck, scattered: set[str | None]) -> SequenceCheck:
    """A good bracket is not to be blamed for a mean that a bad replicate has spoiled."""
    if check.metric != "bracket_difference_percent" or check.peak not in scattered or check.status != "fail":
        return check
    return replace(as_advice(check, "but the replicates failed, so their mean is in doubt"), odd_runs=())


def _is_same_standard(stretch: Stretch, following: Stretch) -> bool:
    return bool(stretch.series) and standard_kind(stretch.series[-1]) == standard_kind(following.series[-1])


def _too_few(reference: Reference | None, samples: Sequence[Injection], method: Method) -> SequenceCheck:
    count, needed = len(reference.replicates) if reference else 0, replicates_needed(method)
    message = f"{count} of {needed} replicates so far"
    if samples:
        message = f"samples began after {count} of {needed} replicates"
    known = [series for _, series in reference.peaks if series.area_rsd_percent is not None] if reference else []
    if reference and known:
        worst = max(known, key=lambda series: series.area_rsd_percent or 0.0)
        message += f"; the area RSD of {worst.name} over these is {worst.area_rsd_percent:.2f} %"
        odd, remark = odd_ones(reference.replicates, worst.areas, "area_rsd_percent")
        limit = next(peak for peak, series in reference.peaks if series is worst).limits.get("area_rsd_percent")
        if odd and limit and reference.check("area_rsd_percent", "", worst.area_rsd_percent, limit).status != "pass":
            message += f"; {remark}"
    affected = tuple(each.run_id for each in samples)
    return SequenceCheck(
        metric="replicates",
        value=count,
        status="incomplete",
        message=message,
        affected_runs=affected,
        alarms=bool(samples),
    )
