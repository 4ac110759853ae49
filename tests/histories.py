"""Simulated column histories, taken through the real analysis of each run. Shared by the tests and the benchmark."""

import tomllib
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import islice

import numpy as np

import lcvitals
from lcvitals.analysis.health import ColumnLife, summarize
from lcvitals.config import Config
from lcvitals.config.mistakes import validated
from lcvitals.model.summary import PastRun
from lcvitals.simulators.faults import Fault
from lcvitals.simulators.hplc import Hplc
from lcvitals.simulators.laboratory import ORDINARY_ROOM, Sequencer
from lcvitals.simulators.rig import config_text
from lcvitals.simulators.working_laboratory import ASSAY, WorkingLaboratory

HPLC = Hplc(run_min=9)
START = datetime(2030, 1, 1, tzinfo=UTC)
SECONDS = np.arange(9 * 60 * 4 + 1) / 4
# What each cause does in a real laboratory: builds up, happens at once, or either.
GRADUAL, SUDDEN = ("phase_loss", "fouling", "lamp"), ("void", "wrong_eluent", "extra_column", "overload", "air")


@cache
def config():
    return validated(Config, tomllib.loads(config_text(HPLC, "")), "")


def simulated_run(sequencer, number):
    injection = sequencer.injection(number)
    return lcvitals.Run.from_arrays(
        SECONDS / 60, injection.absorbance_mau(SECONDS), injection.pump_pressure_bar(SECONDS)
    )


def past_run(sequencer, number):
    return judged_run(sequencer, number)[0]


def judged_run(sequencer, number):
    """With its verdict."""
    run = simulated_run(sequencer, number)
    result = lcvitals.analyze(run, config=config())
    summary = summarize(run, result, config().methods["test-mix"])
    return PastRun(number, START + timedelta(seconds=number * sequencer.cycle_s), number, summary), result.verdict


def sequencer_for(seed, *faults):
    """From two injections an hour to four a day, with a new bottle every 8 to 40."""
    random = np.random.default_rng((seed, 1))
    room = replace(ORDINARY_ROOM, runs_per_bottle=int(random.integers(8, 41)))
    return Sequencer(HPLC, faults, room, seed, cycle_min=float(random.choice([30, 90, 360])))


def history(seed, count, *faults):
    sequencer = sequencer_for(seed, *faults)
    return [past_run(sequencer, number) for number in range(1, count + 1)]


def fault_in_the_last_16(cause, seed):
    random = np.random.default_rng((seed, 2))
    is_gradual = cause in GRADUAL or (cause not in SUDDEN and random.random() < 0.5)
    sign = random.choice([-1, 1]) if cause in ("wrong_eluent", "temperature") else 1
    return Fault(cause, 35, 16 if is_gradual else 1, float(sign * random.uniform(0.7, 1.4)))


def life_of(runs):
    life = ColumnLife()
    for run in runs:
        life.add(run)
    return life


def review(runs, methods=None, **context):
    return life_of(runs).review(config().methods if methods is None else methods, **context)


def causes(reviewed):
    """Of what is wrong now, the likeliest first."""
    return [finding.cause for incident in reviewed.open_incidents for finding in incident.findings]


def working_history(seed, count, *faults, gradient_share=0.25):
    """Of one column in a working laboratory. Only the assay's standards are judged."""
    method = config().methods["test-mix"].model_copy(update={"suitability_samples": ("SST*",)})
    setup = config().setup()
    runs = []
    for made in islice(WorkingLaboratory({"A": faults}, gradient_share, HPLC, seed).runs(START), count):
        signals = made.injection.absorbance_mau(SECONDS), made.injection.pump_pressure_bar(SECONDS)
        run = replace(lcvitals.Run.from_arrays(SECONDS / 60, *signals, sample=made.sample), method_name=made.method)
        own = method if made.method == ASSAY else None
        result = lcvitals.analyze(run, column=setup.column, instrument=setup.instrument, method=own)
        runs.append(PastRun(made.number, made.acquired, made.number, summarize(run, result, own)))
    return runs
