"""Devices that push a line of numbers for each sample: a microcontroller, or a Runge mikron."""

import math
import re
from collections.abc import Collection
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from lcvitals.config.section import Section
from lcvitals.drivers.driver import START, Driver, Options, Sample, Signal, SignalKind
from lcvitals.drivers.wire.device_time import DeviceTime
from lcvitals.drivers.wire.transport import SMALLEST_BUFFER_BYTES
from lcvitals.model import units

Position = Annotated[int, Field(ge=1)]
Command = Annotated[str, Field(pattern=r"^[ -~]+$")]

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)
_LONGEST_LINE = 1000
_LINES_TO_RESYNC = 3
_BOOT_S = 2.5
_PRESETS: dict[str, dict[str, Any]] = {
    "runge-mikron": {
        "prefix": "SIG:",
        "values": 5,
        "time_column": 5,
        "time_unit": "ms",
        "start_command": "SIG_START",
        "stop_command": "STOP",
        "columns": [
            {"column": 1, "name": "channel 1", "unit": "uAU"},
            {"column": 2, "name": "channel 2", "unit": "uAU"},
        ],
    },
}


class LineColumn(Section):
    """value = (number − offset) × gain, in `unit`. A unit of pressure makes it the pump's pressure."""

    column: Position
    name: str | None = None
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0


class LinesOptions(Options):
    preset: Literal["runge-mikron"] | None = None
    columns: Annotated[tuple[LineColumn, ...], Field(min_length=1)] = (LineColumn(column=1),)
    separator: Annotated[str, Field(min_length=1)] = ","
    prefix: str = ""
    values: Position | None = None
    """How many a whole line has. If not given, the first two equal lines tell."""
    time_column: Position | None = None
    time_unit: Literal["ms", "s", "min"] = "ms"
    cycle_column: Position | None = None
    """A count that falls at each injection."""
    start_command: Command | None = None
    stop_command: Command | None = None
    command_end: Literal["\r", "\n", "\r\n", ""] = "\r"

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, table: Any) -> Any:
        return _PRESETS.get(str(table.get("preset")), {}) | table if isinstance(table, dict) else table


class Lines(Driver[LinesOptions]):
    OPTIONS = LinesOptions
    HIGHEST_RATE_HZ = 1000.0

    def commands(self) -> Collection[str]:
        return set(filter(None, (self.options.start_command, self.options.stop_command)))

    @property
    def poll_interval_s(self) -> float:
        # With no time stamps, a line's time is when it was seen.
        return 0.1 if self.options.time_column else 0.01

    @property
    def kinds(self) -> Collection[SignalKind]:
        return [
            *(signal.kind for signal, _, _ in self._columns()),
            *([START.kind] if self.options.cycle_column else []),
        ]

    def _columns(self) -> list[tuple[Signal, float, LineColumn]]:
        columns = []
        for each in self.options.columns:
            if factor := units.bar_per(each.unit):
                signal = Signal(each.name or "line pressure", "pressure", "bar")
            else:
                unit, factor = units.signal_unit(each.unit)
                signal = Signal(each.name or f"column {each.column}", "detector", unit)
            columns.append((signal, factor, each))
        return columns

    def identify(self) -> str:
        self._rest: bytes | None = None
        self._time: DeviceTime | None = None
        self._values, self._last_count = self.options.values, 0
        self._last_s, self._last_cycle, self._strays = self.clock.seconds(), -math.inf, 0
        self._start()
        # Opening the port restarts some boards, which then miss the command.
        self._start_again_s = self.clock.seconds() + max(_BOOT_S, 2 / self.rate_hz)
        return self.options.preset or "a device that sends lines"

    def _start(self) -> None:
        if self.options.start_command:
            self.link.send(self.options.start_command, end=self.options.command_end)

    def _whole_lines(self) -> list[bytes]:
        arrived = self.link.take()
        *lines, rest = re.split(rb"[\r\n]", (self._rest or b"") + arrived)
        if self._rest is None:  # this may be the middle of a line
            if not lines:
                return []
            lines = lines[1:]
        # After a full buffer, the start of one line would be joined to the end of another.
        self._rest = rest[-_LONGEST_LINE:] if len(arrived) < SMALLEST_BUFFER_BYTES else None
        return lines

    def poll(self) -> list[Sample]:
        rows = [row for line in self._whole_lines() if (row := self._numbers(line.decode("latin-1")))]
        now_s, columns, samples = self.clock.seconds(), self._columns(), []
        if rows:
            self._start_again_s = math.inf
            if self.options.stop_command:
                self.link.send_on_close(self.options.stop_command, end=self.options.command_end)
        elif now_s >= self._start_again_s:
            self._start_again_s = math.inf
            self._start()
        for row, time_s in zip(rows, self._times(rows, now_s), strict=True):
            if time_s is None:
                continue
            for signal, factor, each in columns:
                samples.append(Sample(signal, time_s, (row[each.column - 1] - each.offset) * each.gain * factor))
            if self.options.cycle_column:
                cycle = row[self.options.cycle_column - 1]
                samples.append(Sample(START, time_s, float(cycle < self._last_cycle)))
                self._last_cycle = cycle
        return samples

    def _numbers(self, line: str) -> list[float] | None:
        options = self.options
        if not line.strip() or not line.startswith(options.prefix):
            return None
        cells = [cell.strip() for cell in line.removeprefix(options.prefix).split(options.separator.strip(" ") or None)]
        used = [c.column for c in options.columns] + [c for c in (options.time_column, options.cycle_column) if c]
        if max(used) > len(cells) or not all(_NUMBER.fullmatch(cells[column - 1]) for column in used):
            return None
        if self._values is None and len(cells) == self._last_count:
            self._values = len(cells)
        self._last_count = len(cells)
        if len(cells) != self._values:
            return None
        return [float(cell) if column in used else math.nan for column, cell in enumerate(cells, start=1)]

    def _times(self, rows: list[list[float]], now_s: float) -> list[float | None]:
        if not rows:
            return []
        if self.options.time_column is None:
            # Lines that arrive together were not measured together.
            span_s = min(now_s - self._last_s, len(rows) / self.rate_hz)
            self._last_s = now_s
            return [now_s - span_s * (len(rows) - 1 - index) / len(rows) for index in range(len(rows))]
        seconds = 60 * (units.minutes_per(self.options.time_unit) or 1.0)
        stamps = [row[self.options.time_column - 1] * seconds for row in rows]
        return [self._on_host_clock(stamp, stamps[-1], now_s) for stamp in stamps]

    def _on_host_clock(self, stamp_s: float, newest_s: float, now_s: float) -> float | None:
        """One stamp out of order is a garbled line. Several mean that the device's clock restarted."""
        if self._time is None or self._strays >= _LINES_TO_RESYNC or (self._strays and self.options.cycle_column):
            self._last_s = -math.inf if self._time is None else self._last_s
            self._time, self._strays = DeviceTime(now_s - newest_s), 0
        time_s = self._time.to_host(stamp_s)
        if not self._last_s < time_s < now_s + 5:
            self._strays += 1
            return None
        self._last_s, self._strays = time_s, 0
        self._time.observe(time_s, now_s)
        return time_s
