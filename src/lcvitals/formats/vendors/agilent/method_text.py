"""ChemStation's `acq.txt`: the method as it was run, printed."""

import re
from dataclasses import replace

from lcvitals.config.method import solvent_named
from lcvitals.formats.parsing.facts import elution_of, volume_ul
from lcvitals.formats.parsing.numbers import header_number
from lcvitals.formats.vendors.agilent.conditions import oven_temperature
from lcvitals.model import Run
from lcvitals.model.run import Elution

_Row = dict[str, str]

_HEADING = re.compile(r"\S+(?: \S+)*")
_TABLE = re.compile(r"(?m)^( .*)\n.*\n-{5,} *\n((?:.+\n)+)\n*")
_PURE_SOLVENT = re.compile(r"(?:100(?:[.,]0+)? ?% )?(.*?)(?: V\.\d+)?")
_CHANNELS = "ABCD"


def with_method(run: Run, text: str) -> Run:
    flow = re.search(r"(?m)^\s*Flow\s*:\s*(\S+) m[lL]/min", text)
    left = re.search(r"Temperature Control Mode:\s+Temperature Set\s+Temperature:\s*(\S+) °C", text)
    right = re.search(r"(?m)^\s*Right temperature:\s*(\S+) °C", text) or left
    volume = re.search(r"(?m)^\s*Injection Volume\s*:(.*)", text)
    stop = re.search(r"(?m)^\s*Stoptime:\s*(\S+) min", text)
    pump = text.partition("\nSolvent Composition\n")[2].partition("\n====")[0]
    solvents, timetable = _table(pump), _table(pump.partition("\nTimetable\n")[2])
    return replace(
        run,
        flow_ml_min=header_number(flow and flow[1]),
        temperature_c=oven_temperature(header_number(left and left[1]), header_number(right and right[1])),
        injection_volume_ul=volume_ul(volume and volume[1]),
        elution=_elution(solvents, timetable, header_number(stop and stop[1])),
        eluent=_eluent(solvents, timetable),
    )


def _table(text: str) -> list[_Row]:
    """The table at the start of `text`. Columns are aligned right, and those that do not fit go on below."""
    rows: list[_Row] = []
    position = 0
    while block := _TABLE.match(text + "\n", position):
        lines, start = block[2].splitlines(), 0
        rows += [{} for _ in lines[len(rows) :]]
        for heading in _HEADING.finditer(block[1]):
            for row, line in zip(rows, lines, strict=False):
                row[heading[0]] = line[start : heading.end()].strip()
            start = heading.end()
        position = block.end()
    return rows


def _starting_shares(solvents: list[_Row], timetable: list[_Row]) -> dict[str, float]:
    """A line at 0 min overrules the composition."""
    shares = {row.get("Channel", ""): header_number(row.get("Percent")) or 0.0 for row in solvents}
    for row in (each for each in timetable if header_number(each.get("Time")) == 0):
        shares |= {name: share for name in shares if (share := header_number(row.get(name))) is not None}
    return shares


def _elution(solvents: list[_Row], timetable: list[_Row], stop_min: float | None) -> Elution | None:
    """Lines after the stop time count only as far as the pump gets on its way to them."""
    courses = []
    for channel, initial in _starting_shares(solvents, timetable).items():
        course, last_min = [initial], 0.0
        for row in timetable if channel in tuple(_CHANNELS) else ():
            time_min, share = header_number(row.get("Time")), header_number(row.get(channel))
            if time_min and share is not None and not (stop_min and last_min >= stop_min):
                course.append(share)
                last_min = time_min
        courses.append(course)
    return elution_of(courses)


def _eluent(solvents: list[_Row], timetable: list[_Row]) -> dict[str, float] | None:
    """Only if each channel in use is set to a pure solvent that is known."""
    shares = _starting_shares(solvents, timetable)
    eluent: dict[str, float] = {}
    for row in (each for each in solvents if shares[each.get("Channel", "")]):
        if (solvent := _solvent(row)) is None:
            return None
        eluent[solvent] = eluent.get(solvent, 0) + shares[row.get("Channel", "")]
    return eluent if abs(sum(eluent.values()) - 100) < 0.1 else None


def _solvent(row: _Row) -> str | None:
    """None also where the user's own name for the bottle is that of another solvent."""
    bottle = "2" if row.get("Selected", "").endswith("2") else "1"
    setting = _PURE_SOLVENT.fullmatch(row.get(f"Solvent {bottle}") or row.get(f"Ch. {bottle} Solv.", ""))
    solvent = solvent_named(setting[1].replace("H20", "H2O")) if setting else None
    named = set(filter(None, map(solvent_named, re.findall(r"[^\W_]+", row.get(f"Name {bottle}", "")))))
    return solvent if named <= {solvent} else None
