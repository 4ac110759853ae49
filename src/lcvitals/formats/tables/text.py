"""Any text table that no vendor's reader claims."""

import re

from lcvitals.config import FileSettings
from lcvitals.formats.source import Format, Source
from lcvitals.formats.tables.plain import read_table
from lcvitals.formats.tables.stacked import read_stacked
from lcvitals.formats.tables.table import table_to_run
from lcvitals.model import IncompleteFileError, InputError, ReadError, Run


def _recognises(source: Source) -> bool:
    if source.path.is_dir():
        return False
    text = source.head_text.rstrip("\0")
    return len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) <= len(text) // 1000


def read_text(text: str, settings: FileSettings, separator: str | None = None) -> Run:
    try:
        return table_to_run(read_table(text, settings, separator), settings)
    except IncompleteFileError:
        raise
    except InputError:
        if run := read_stacked(text, settings, separator):
            return run
        raise


def _read(source: Source) -> Run:
    if not source.text.strip():
        raise ReadError("the file is empty")
    return read_text(source.text, source.settings)


FORMAT = Format("plain table", _recognises, _read)
