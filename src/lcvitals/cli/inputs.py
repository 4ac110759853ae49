"""Reads and analyses the paths of a command line. A bad one is reported, and does not stop the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from lcvitals.cli.conditions import is_column_size, parse_column
from lcvitals.cli.options import choose_setup, file_settings
from lcvitals.cli.views.output import complain
from lcvitals.config import Calibration, Config, Method, Setup
from lcvitals.formats import read, read_all
from lcvitals.formats.joining import join_signals
from lcvitals.formats.reading import expand
from lcvitals.model import InputError, ReadError, Result, Run
from lcvitals.service.analyzer import Analyzer


@dataclass
class Inputs:
    config: Config | None
    names: tuple[str | None, str | None, str | None] = (None, None, None)
    flags: dict[str, str | None] = field(default_factory=dict)
    blank: Path | None = None
    calibration: Calibration | None = None
    gradient: bool = False
    any_unusable: bool = False
    conditions: dict[str, Any] = field(default_factory=dict)
    """Keys that overrule the method's, as `stated_conditions` gives them."""

    def setup_for(self, path: Path) -> Setup:
        """The config's setup for a path, with the column and the conditions of the command line."""
        instrument, column, method = self.names
        config = self.config
        if column and is_column_size(column) and not (config and column in config.columns):
            sized = parse_column(column).model_copy(update={"name": column})
            if config is None:
                return self._overruled(replace(choose_setup(None, path, instrument, None, method), column=sized))
            config = config.model_copy(update={"columns": config.columns | {column: sized}})
        return self._overruled(choose_setup(config, path, *self.names))

    def _overruled(self, setup: Setup) -> Setup:
        stated = self.conditions | ({"elution": "gradient"} if self.gradient else {})
        if "eluent" in stated:  # a measured viscosity is that of the method's own eluent
            stated["viscosity_mpa_s"] = None
        return replace(setup, method=(setup.method or Method()).model_copy(update=stated)) if stated else setup

    def reject(self, error: InputError) -> None:
        complain(error)
        self.any_unusable = True

    def files(self, paths: Sequence[Path], setup: Setup) -> Iterator[list[Run]]:
        for path in (each for given in paths for each in expand(given)):
            try:
                yield read_all(path, settings=file_settings(setup, **self.flags))
            except ReadError as error:
                self.reject(error)

    def results(self, paths: Sequence[Path], channel: str | None) -> Iterator[tuple[Run, Result]]:
        for setup, own_paths in self._by_setup(paths):
            yield from self.results_under(setup, own_paths, channel, may_switch=True)

    def results_under(
        self, setup: Setup, paths: Sequence[Path], channel: str | None, *, may_switch: bool = False
    ) -> Iterator[tuple[Run, Result]]:
        """With `may_switch`, each run gets the method that its file calls for."""
        blank = read(self.blank, settings=file_settings(setup, **self.flags)) if self.blank else None
        analyzers = {setup.method.name if setup.method else None: self._analyzer(setup, blank)}
        for run in join_signals(run for runs in self.files(paths, setup) for run in with_channel(runs, channel)):
            own = setup
            if self.config and may_switch and not self.names[2]:
                own = self.config.setup_for_run(setup, run.method_name, run.sample, keep_column=bool(self.names[1]))
            if (name := own.method.name if own.method else None) not in analyzers:
                analyzers[name] = self._analyzer(own, blank)
            used = analyzers[name].setup.method
            timed = run.at_flow(used.flow_ml_min if used else None)
            try:
                yield timed, analyzers[name].analyze(timed, channel)
            except InputError as error:
                self.reject(error)

    def _analyzer(self, setup: Setup, blank: Run | None) -> Analyzer:
        return Analyzer(self._overruled(setup), blank, self.calibration)

    def _by_setup(self, paths: Sequence[Path]) -> list[tuple[Setup, list[Path]]]:
        groups: list[tuple[Setup, list[Path]]] = []
        for path in paths:
            setup = self.setup_for(path)
            if not groups or groups[-1][0] != setup:
                groups.append((setup, []))
            groups[-1][1].append(path)
        return groups


def with_channel(runs: list[Run], channel: str | None) -> list[Run]:
    """Of the injections in one file, those that have the channel; or all, so that the error names the choices."""
    wanted = (channel or "").casefold()
    return [run for run in runs if any(wanted in trace.name.casefold() for trace in run.traces)] or runs
