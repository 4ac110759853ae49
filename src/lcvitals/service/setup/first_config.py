"""From one good run, and what its owner knows, to a config under which that run passes."""

import glob
import tomllib
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from lcvitals.analysis import analyze_run
from lcvitals.analysis.figures.conditions import disagreements
from lcvitals.analysis.learning import LearnedMethod, NoSoundPeakError, learn
from lcvitals.analysis.suitability.standards import pattern_of_name, pattern_of_standard
from lcvitals.config import Column, Config, Instrument, Method, Setup
from lcvitals.config.mistakes import validated
from lcvitals.model import InputError, Result, Run
from lcvitals.service.setup.first_config_text import MethodDraft, config_text

_ROOM_C = 25.0


@dataclass(frozen=True)
class FirstConfig:
    text: str
    learned: LearnedMethod
    result: Result
    """The run, as judged by `text`."""
    remarks: list[str]


def as_read(text: str) -> Config:
    """The proof is on the text itself, as every later command will read it."""
    return validated(Config, tomllib.loads(text, parse_float=Decimal), "")


def assume_temperature(keys: dict[str, Any], run: Run) -> list[str]:
    """An eluent has no viscosity without one. Gives what to tell the user."""
    if "eluent" not in keys or "temperature_c" in keys or run.temperature_c is not None:
        return []
    keys["temperature_c"] = _ROOM_C
    return [f"The column was taken to be at {_ROOM_C:g} °C. If it is not, give --temperature-c."]


def first_config(
    run: Run, column: Column | None, method: dict[str, Any], instrument: Instrument, export_folder: str
) -> FirstConfig:
    """`method` has the keys that the user gave."""
    try:
        return _draft(run, column, method, instrument, export_folder)
    except NoSoundPeakError as error:
        names = (trace.name for trace in run.traces if trace.kind == "detector")
        better = [f"'{name}'" for name in names if _has_sound_peaks(run, column, method, name)]
        mend = f"try --channel {' or '.join(better)}" if better else "choose a good run of a standard, not a blank"
        raise InputError(f"{run.source}: {error}; {mend}") from error
    except InputError as error:
        raise InputError(f"{run.source}: {error}") from error


def _has_sound_peaks(run: Run, column: Column | None, method: dict[str, Any], channel: str) -> bool:
    try:
        return bool(
            learn(run, Setup(column=column, method=validated(Method, method | {"channel": channel}, ""))).peak_limits
        )
    except InputError:
        return False


def _draft(
    run: Run, column: Column | None, stated: dict[str, Any], instrument: Instrument, export_folder: str
) -> FirstConfig:
    keys, remarks = dict(stated), []
    channel = keys.pop("channel", None)
    if any(trace.kind == "pressure" and trace.name == channel for trace in run.traces):
        instrument, channel = instrument.model_copy(update={"pressure_channel": channel}), None
    signal = run.detector(channel)
    keys |= {"channel": signal and signal.name, "own_runs_only": True}
    keys["for_file_methods"] = [glob.escape(run.method_name)] if run.method_name else []
    remarks += assume_temperature(keys, run)
    if "suitability_samples" not in keys and run.sample and run.sample_type != "blank":
        pattern = pattern_of_standard(run.sample) or pattern_of_name(
            run.sample, with_any_number=run.sample_type == "standard"
        )
        keys["suitability_samples"] = [pattern]
        remarks.append(
            f"Only samples named {pattern} get a verdict, so that blanks and unknowns do not fail. "
            'For other names, change suitability_samples; "*" judges every run.'
        )
    method = validated(Method, keys, "")
    if conflicts := disagreements(run, method):
        raise InputError(f"{conflicts[0].message.split(';')[0].replace('the method says', 'you gave')}; leave it out")
    if not method.judges(run.sample):
        raise InputError(f"its sample '{run.sample}' does not fit --samples, so it would get no verdict")
    learned = learn(run, Setup(instrument, column, method))
    remarks += [*learned.remarks, *_gaps_in_knowledge(run, column, learned)]
    text = config_text(
        _origin(run), remarks, column, [MethodDraft("method-1", learned, run)], instrument, export_folder
    )
    result = analyze_run(run, as_read(text).setup())
    if result.verdict != "pass":
        problem = next((check.message for check in result.checks if check.status != "pass"), "it was interrupted")
        raise InputError(f"this is no good run to learn from: {problem}")
    return FirstConfig(text, learned, result, remarks)


def _origin(run: Run) -> str:
    about = (run.sample and f"sample {run.sample}", f"of {run.acquired:%Y-%m-%d}" if run.acquired else None)
    return ", ".join(filter(None, (Path(run.source or "one run").name, *about)))


def _gaps_in_knowledge(run: Run, column: Column | None, learned: LearnedMethod) -> list[str]:
    method, result = learned.method, learned.result
    remarks = list(run.notes)
    if result.channel is None:
        remarks.append("The run has no detector signal, so only the pressure is watched.")
    elif result.pressure_channel is None:
        remarks.append("The run has no pressure trace. Export the pump's pressure too, to have blockages seen.")
    if column is None:
        remarks.append("No column was given (--column), so there is no t0 marker, and no h, ν or φ.")
    elif method.marker:
        time = method.marker.retention_min
        remarks.append(
            f"The peak at {time:g} min marks t0, as it fits the column's volume. Check that it is unretained."
        )
    elif result.t0_min is None and (method.flow_ml_min or run.flow_ml_min):
        remarks.append(f"There is no k, ν or φ: {result.missing['t0_min']}.")
    elif not (method.flow_ml_min or run.flow_ml_min):
        remarks.append("No flow was given (--flow-ml-min), so t0 cannot be checked against the column's volume.")
    if method.peaks and method.suitability_samples is None:
        remarks.append(
            "The file names no sample, so every run is judged. If not all are standards, use `init` on their folder."
        )
    return remarks
