"""Clarity and ClarityChrom text exports."""

import re
from dataclasses import replace

from lcvitals.formats.parsing.dates import read_date
from lcvitals.formats.parsing.facts import volume_ul
from lcvitals.formats.source import Format, Source
from lcvitals.formats.tables.plain import read_table
from lcvitals.formats.tables.table import table_to_run
from lcvitals.model import Run


def _recognises(source: Source) -> bool:
    return all(re.search(rf"(?m)^{key} *:", source.head_text) for key in ("Sample Injected", "Detector Unit"))


def _read(source: Source) -> Run:
    # The header's "Retention Unit" is not the column's, so only the table's own heading is believed.
    table = read_table(source.text, source.settings)
    fields = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in table.titles)}
    acquired = read_date(fields.get("Sample Injected"), source.settings.date_order, [fields.get("Converted", "")])
    run = table_to_run(table, source.settings)
    name = fields.get("Y Axis Title")
    return replace(
        run,
        traces=(replace(run.traces[0], name=name),) if name and len(run.traces) == 1 else run.traces,
        sample=fields.get("Sample") or fields.get("SampleID") or None,
        acquired=acquired.time,
        notes=run.notes + acquired.notes,
        injection_volume_ul=_injected_ul(fields.get("Inj. Volume", "")),
    )


def _injected_ul(text: str) -> float | None:
    """The export names no unit. No injector takes under 0.1 µL, and no analytical one over 1 mL."""
    volume = volume_ul(text)
    if volume is None or volume >= 1 or re.search("[lL]", text):
        return volume
    return volume_ul(text, "mL") if volume < 0.1 else None


FORMAT = Format("Clarity text", _recognises, _read)
