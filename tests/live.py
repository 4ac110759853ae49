"""Monitors simulated instruments inside a test."""

import tomllib
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from lcvitals.config import Config
from lcvitals.config.mistakes import validated
from lcvitals.model.alarm import AlarmEvent
from lcvitals.model.clock import VirtualClock
from lcvitals.service.events import RunFinished
from lcvitals.service.live.monitor import Monitor
from lcvitals.service.live.plans import live_plans
from lcvitals.service.live.station import Pace
from lcvitals.service.pipeline.flow import Pipeline
from lcvitals.simulators.hplc import TEST_MIX, Hplc
from lcvitals.simulators.laboratory import Bench, Sequencer
from lcvitals.simulators.rig import config_text, serve_rig

START = datetime(2030, 1, 1, 8, tzinfo=UTC)
# t0 is 31 s and toluene comes at 127 s.
SHORT = Hplc(length_mm=50, run_min=2.5, compounds=(TEST_MIX[0], TEST_MIX[3]))


class ScriptedClock(VirtualClock):
    """Calls each action once its time has come."""

    def __init__(self):
        super().__init__(START)
        self.actions = {}

    def sleep(self, seconds):
        super().sleep(seconds)
        for time_s in sorted(self.actions):
            if time_s <= self.seconds():
                self.actions.pop(time_s)()


@dataclass
class Session:
    bench: Bench
    servers: dict
    monitor: Monitor = None
    pipeline: Pipeline = None
    events: list = field(default_factory=list)

    @property
    def results(self):
        return [event.result for event in self.events if isinstance(event, RunFinished)]

    @property
    def alarms(self):
        """Each change, its condition and its time in seconds."""
        changes = (event for event in self.events if isinstance(event, AlarmEvent))
        return [(event.change, event.condition.subject.key, (event.at - START).total_seconds()) for event in changes]

    def fail_link(self, role, fault, from_s, to_s):
        for time_s, state in ((from_s, fault), (to_s, None)):
            self.bench.clock.actions[time_s] = lambda state=state: setattr(self.servers[role], "fault", state)


@contextmanager
def session(
    pump="ssi", detector="keysight-34970a", *, sequencer=None, clock=None, runs=1, keys="", delay_s=0, edit=str, **extra
):
    """`keys` are more lines for the instrument, and `extra` more keys for a device."""
    sequencer, clock = sequencer or Sequencer(SHORT), clock or ScriptedClock()
    bench = Bench(sequencer, clock, delay_s)
    with serve_rig(bench, pump, detector) as rig:
        text = edit(config_text(sequencer.hplc, f"{keys}\n{rig.device_lines(**extra)}"))
        config = validated(Config, tomllib.loads(text), "", Path.cwd())
        current = Session(bench, rig.servers)
        plans = live_plans(config, (), clock)
        with Pipeline.opened(config, clock, current.events.append) as current.pipeline:
            current.monitor = Monitor(plans, clock, current.pipeline, runs, Pace(0.5, 5))
            yield current


def monitored(*devices, **settings):
    with session(*devices, **settings) as current:
        current.monitor.run()
    return current
