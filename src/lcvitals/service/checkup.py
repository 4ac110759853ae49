"""Tests what a config refers to: its files, its folders and its devices."""

import math
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from lcvitals.alarms.notifier import Notifier
from lcvitals.config import Config, Setup
from lcvitals.drivers import Driver, ReplyError, Sample
from lcvitals.history import logbook, runs
from lcvitals.history.database import History
from lcvitals.model import DeviceError, InputError, LcvitalsError
from lcvitals.model.clock import Clock
from lcvitals.service.analyzer import Analyzer
from lcvitals.service.plans import check_ports, plan_for, sole_use

_WAIT_FOR_READING_S = 4.0


@dataclass(frozen=True)
class Outcome:
    subject: str
    ok: bool
    message: str


def check_config(config: Config, clock: Clock) -> Iterator[Outcome]:
    counts = (f"{len(getattr(config, kind + 's'))} {kind}(s)" for kind in ("instrument", "column", "method"))
    yield Outcome("config", True, f"{config.path}: {', '.join(counts)}")
    yield _attempt("history", partial(_open_history, config, clock))
    if config.notifications:
        yield _attempt("notifications", partial(_load_notifications, config))
    for name, method in config.methods.items():
        if method.blank or method.calibration:
            yield _attempt(f"method {name}", partial(_load_files, Setup(method=method)))
    for name, instrument in config.instruments.items():
        if instrument.export_folder:
            yield _attempt(f"{name} export folder", partial(_list_folder, instrument.export_folder))
        if instrument.devices:
            yield from _check_devices(config, name, clock)


def _attempt(subject: str, test: Callable[[], str]) -> Outcome:
    try:
        return Outcome(subject, True, test())
    except LcvitalsError as error:
        return Outcome(subject, False, str(error))


def _open_history(config: Config, clock: Clock) -> str:
    with History.of(config) as history, history.writing() as connection:
        book, count = logbook.entries(connection), len(runs.find_ids(connection, runs.RunFilter()))
    remarks = (
        f"; by the logbook {name} has column {installed or 'none'}, not the config's {instrument.column}"
        for name, instrument in config.instruments.items()
        if (installed := logbook.installed(book, name, clock.now(), instrument.column)) != instrument.column
    )
    return f"{history.name}: {count} run(s){''.join(remarks)}"


def _load_notifications(config: Config) -> str:
    Notifier(config)
    return f"{', '.join(config.notifications)}; send a message with `lcvitals alarms test`"


def _load_files(setup: Setup) -> str:
    Analyzer(setup)
    return "its blank and calibration can be read"


def _list_folder(folder: Path) -> str:
    try:
        with os.scandir(folder) as entries:
            return f"{folder}: {sum(1 for _ in entries)} entries"
    except OSError as error:
        raise InputError(f"{folder}: cannot be opened: {error.strerror}") from error


def _check_devices(config: Config, name: str, clock: Clock) -> list[Outcome]:
    try:
        check_ports(config, list(config.instruments))
        plan = plan_for(config, name, clock)
        with sole_use(plan), ThreadPoolExecutor() as pool:
            subjects = [f"{name} {role}" for role in plan.drivers]
            tests = [partial(_read_once, driver, clock) for driver in plan.drivers.values()]
            return list(pool.map(_attempt, subjects, tests))
    except LcvitalsError as error:
        return [Outcome(name, False, str(error))]


def _read_once(driver: Driver[Any], clock: Clock) -> str:
    try:
        identity = driver.connect()
        problem, deadline_s = "it sends nothing", clock.seconds() + _WAIT_FOR_READING_S + 2 / driver.rate_hz
        while clock.seconds() < deadline_s:
            try:
                if samples := driver.poll():
                    latest = {sample.signal: sample for sample in samples}
                    return f"{identity}: {', '.join(map(describe_sample, latest.values()))}"
            except ReplyError as error:
                problem = str(error)
            clock.sleep(min(driver.poll_interval_s, 0.5))
        raise DeviceError(f"{identity}: {problem}")
    finally:
        driver.close()


def describe_sample(sample: Sample) -> str:
    name, kind, unit, _ = sample.signal
    if kind == "start":
        return f"start {'active' if sample.value else 'at rest'}"
    if kind == "spectra":
        return f"a spectrum of {len(sample.spectrum)} wavelengths"
    if not math.isfinite(sample.value):
        return f"{name} over the range"
    return f"{name} {sample.value:.{1 if kind == 'pressure' else 2}f} {unit}".strip()
