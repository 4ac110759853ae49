"""Gathers the column health report from the history, and writes its files."""

import io
import json
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path

from sqlalchemy.engine import Connection

from lcvitals.alarms import lifecycle
from lcvitals.alarms.conditions import conditions_of_run
from lcvitals.analysis.health.trends import LEAST_BASELINE_RUNS, RECENT_RUNS, is_good, is_suitability
from lcvitals.config import Config
from lcvitals.history import files, logbook, runs
from lcvitals.history.runs import RunFilter
from lcvitals.model import InputError, Result, Run
from lcvitals.model.health import Finding, Review
from lcvitals.reports import charts, document
from lcvitals.reports.content import ColumnHealth, OpenAlarm, Report
from lcvitals.service.columns.health import RUNS_AT_EACH_END, reviews_of
from lcvitals.service.queries import tables

_MOST_RUNS_LISTED = 40
_MOST_TREND_CHARTS = 2
_CSV_COLUMNS = ("column", "instrument", "runs", "status", "summary", "cause", "evidence", "action")
_CSV_COLUMNS_LEFT = ("injections_left_low", "injections_left_estimate", "injections_left_high")


def gather(connection: Connection, config: Config, as_of: datetime) -> Report:
    usage = logbook.usage(connection, as_of)
    book = [entry for entry in logbook.entries(connection) if entry.time <= as_of]
    columns = [
        _column_health(connection, config, name, as_of, usage.get(name, logbook.Usage()))
        for name in logbook.column_names(book, config.columns, usage)
    ]
    columns.sort(
        key=lambda c: (
            c.is_retired,
            not c.is_in_use,
            ("fail", "warn", "ok").index(c.status),
            c.forecast.estimate if c.forecast else 10**9,
        )
    )
    last_day = RunFilter(since=as_of - timedelta(days=1), until=as_of)
    ids, failed = runs.find_ids(connection, last_day), runs.find_ids(connection, replace(last_day, verdict="fail"))
    listed = tuple(islice(dict.fromkeys((*reversed(failed), *reversed(ids))), _MOST_RUNS_LISTED))
    return Report(
        as_of=as_of,
        columns=columns,
        alarms=[
            OpenAlarm(a.id, a.place, a.column, a.severity, a.message, a.action, a.raised_at, a.acknowledged_by)
            for a in lifecycle.listed(connection, closed_too=True)
            if a.raised_at <= as_of and (a.cleared_at is None or a.cleared_at > as_of)
        ],
        last_day=list(runs.find(connection, RunFilter(ids=listed))) if listed else [],
        last_day_count=len(ids),
        bad_files=[file for file in files.bad_files(connection) if file.seen_at <= as_of],
    )


def health_of_column(connection: Connection, config: Config, name: str, now: datetime) -> ColumnHealth | None:
    """Quickly, as the alarms see it, and with no charts. None if there is no such column."""
    usage = logbook.usage(connection, now, name).get(name, logbook.Usage())
    is_known = usage.injections or name in logbook.column_names(logbook.entries(connection), config.columns)
    return _column_health(connection, config, name, now, usage, is_brief=True) if is_known else None


def _column_health(
    connection: Connection, config: Config, name: str, as_of: datetime, usage: logbook.Usage, *, is_brief: bool = False
) -> ColumnHealth:
    reviews = reviews_of(connection, config, name, as_of, ends=RUNS_AT_EACH_END if is_brief else None)
    book = [entry for entry in logbook.entries(connection) if entry.time <= as_of]
    places = logbook.places(book, {key: each.column for key, each in config.instruments.items()}, as_of)
    entries = tuple(entry for entry in book if entry.column == name)
    is_retired = any(entry.event == "retire" for entry in entries)
    # Runs with named peaks tell causes apart better than a pressure alone, so their findings lead.
    reviews.sort(key=lambda review: (not review.findings, not any(trend.peak for trend in review.trends)))
    findings: dict[str, Finding] = {}
    for finding in (finding for review in reviews for finding in review.findings):
        findings.setdefault(finding.cause, finding)
    is_trended = any(review.note is None for review in reviews)
    latest = _latest(connection, name, as_of)
    failures = [each for each in conditions_of_run(latest) if each.severity == "fail"] if latest else []
    # Another PC's config may have it installed.
    is_elsewhere = latest is not None and latest.instrument not in config.instruments
    return ColumnHealth(
        column=name,
        instrument=places.get(name),
        is_retired=is_retired,
        is_in_use=not is_retired and (name in places or is_elsewhere),
        action_on_failure=failures[0].action if failures else None,
        usage=usage,
        latest=latest,
        findings=tuple(findings.values()),
        forecast=min(filter(None, (r.forecast for r in reviews)), key=lambda each: each.estimate, default=None),
        notes=tuple(_notes(config, reviews, usage, latest, is_trended=is_trended)),
        is_trended=is_trended,
        logbook=entries,
        charts=() if is_retired or is_brief else tuple(_charts(connection, config, reviews, entries)),
    )


def _notes(
    config: Config, reviews: Sequence[Review], usage: logbook.Usage, latest: Result | None, *, is_trended: bool
) -> Iterator[str]:
    """What is not being trended or judged, and why."""
    of_peaks = [trend for review in reviews for trend in review.trends if trend.peak]
    if not is_trended:
        yield from (review.note for review in reviews[:1] if review.note)
    elif of_peaks and not any(trend.baseline for trend in of_peaks):
        needed = LEAST_BASELINE_RUNS + RECENT_RUNS
        yield f"Only the pressure is trended so far: the peaks need {needed} good suitability runs."
    if usage.injections and not reviews:
        yield "Too few runs to trend: there has been none since its baseline started anew."
    method = config.methods.get(latest.method or "") if latest else None
    if latest and method and not method.judges(latest.sample) and usage.injections >= LEAST_BASELINE_RUNS:
        patterns = ", ".join(method.suitability_samples or ())
        yield f"None of its runs has had a verdict: no sample's name fits suitability_samples ({patterns})."


def _latest(connection: Connection, column: str, as_of: datetime) -> Result | None:
    wanted = RunFilter(column=column, until=as_of)
    stored = runs.last_judged(connection, wanted) or next(runs.find(connection, wanted, limit=1), None)
    return stored.result if stored else None


def _charts(
    connection: Connection, config: Config, reviews: Sequence[Review], entries: Sequence[logbook.Entry]
) -> Iterator[tuple[str, bytes]]:
    def load(run_id: int) -> tuple[Run, Result]:
        return runs.load_run(connection, run_id), runs.all_revisions(connection, run_id)[-1].result

    for review in reviews[:_MOST_TREND_CHARTS]:
        if image := charts.trend_chart(review, entries):
            key = "Shaded: the ordinary range about the baseline. Dashed: a limit. Dotted: a logbook entry."
            yield f"{' on '.join(filter(None, (review.method, review.instrument)))}. {key}", image
    for review in reviews[:1]:
        method = config.methods.get(review.method or "")
        like = [run for run in review.runs if is_suitability(run, method)] or review.runs
        first = next((run for run in like[:-1] if is_good(run)), None)
        caption = f"Blue: the latest run, {like[-1].time.astimezone():%Y-%m-%d %H:%M}."
        caption += f" Grey: the baseline's first, {first.time.astimezone():%Y-%m-%d %H:%M}." if first else ""
        yield caption, charts.overlay_chart(load(like[-1].id), load(first.id) if first else None)


def write(report: Report, folder: Path) -> Path:
    """The page, with CSV and JSON beside it. Each file appears whole or not at all."""
    records = [column.to_dict() for column in report.columns]
    rows = (
        {key: (next(iter(record["findings"]), {}) | record).get(key) for key in _CSV_COLUMNS}
        | dict(zip(_CSV_COLUMNS_LEFT, (record["injections_left"] or {}).values(), strict=False))
        for record in records
    )
    tables.write_csv(rows, (*_CSV_COLUMNS, *_CSV_COLUMNS_LEFT), sheet := io.StringIO())
    page = folder / f"column-health-{report.as_of.astimezone():%Y-%m-%d}.html"
    contents = {
        ".html": document.render(report),
        ".json": json.dumps(records, indent=1),
        ".csv": "\ufeff" + sheet.getvalue(),
    }
    for suffix, text in contents.items():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _write_whole(page.with_suffix(suffix), text, report.as_of)
        except OSError as error:
            raise InputError(f"{page.with_suffix(suffix)}: cannot be written: {error.strerror}") from error
    return page


def _write_whole(path: Path, text: str, as_of: datetime) -> None:
    partly = path.with_suffix(f".{uuid.uuid4().hex[:8]}.part")
    try:
        partly.write_text(text, encoding="utf-8", errors="replace", newline="")
        try:
            partly.replace(path)
        except PermissionError:
            if path.suffix != ".csv":
                raise
            # Excel locks the table that it shows.
            partly.replace(path.with_stem(f"{path.stem}-{as_of.astimezone():%H%M%S}"))
    finally:
        partly.unlink(missing_ok=True)
