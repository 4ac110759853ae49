"""The newer layout of `.lcd`, LabSolutions', which describes a run in XML.

The few fields that are needed are picked out by pattern: parsing the method alone takes longer than all the signals.
"""

import html
import re
import struct

from lcvitals.formats.parsing.compound import Compound
from lcvitals.formats.parsing.facts import positive, sample_type_of
from lcvitals.formats.parsing.headings import file_stem
from lcvitals.formats.vendors.shimadzu.channels import DETECTORS, STATUS_LOGS, Label, Slot
from lcvitals.formats.vendors.shimadzu.export import SAMPLE_TYPES
from lcvitals.formats.vendors.shimadzu.layout import (
    SOLVENT_CODES,
    PeakRecord,
    is_uv_module,
    local_time,
    programmed_elution,
    read_peaks,
)
from lcvitals.model import IncompleteFileError, ReadError, Run, VendorPeak
from lcvitals.model.run import Elution
from lcvitals.model.text import decode

PROCESSING = "LSS Data Processing"

_SERIES = {"0": DETECTORS, "2": STATUS_LOGS}
_ISOCRATIC_MODE = "0"
_PROGRAMME_LINE = re.compile(r'ID="TMPGcode"><Val>(\d+)</Val>.*?ID="TMPGdata"><Val>([0-9A-Fa-f]{8})<', re.DOTALL)
_PEAK = PeakRecord(size=792, plates=248, tailing=504, resolution=512, compound=184)
_PEAKS_AT = 20


def _element(xml: str, tag: str) -> str:
    start = xml.find(f"<{tag}>")
    end = xml.find(f"</{tag}>", start)
    return xml[start + len(tag) + 2 : end] if 0 <= start < end else ""


def _text(xml: str, tag: str, code_page: str) -> str:
    value = _element(xml, tag)
    if not value.startswith("@StoX@"):
        return html.unescape(value).strip()
    data = bytes.fromhex(value.removeprefix("@StoX@"))
    try:
        return decode(data.decode(f"cp{code_page}").encode()).strip()
    except (LookupError, UnicodeError):
        return decode(data).strip()


def _single(digits: str, order: str) -> float:
    return float(f"{struct.unpack(f'{order}f', bytes.fromhex(digits))[0]:.6g}" if len(digits) == 8 else digits or 0)


class LabSolutions:
    raw_storage = "LSS Raw Data"

    def __init__(self, file: Compound) -> None:
        self._file = file
        self._properties = file.read("File Property").decode("latin-1")
        self._code_page = _element(self._properties, "dwCodePage")
        items = decode(file.read(f"{self.raw_storage}/2D Data Item").strip(b"\0"))
        if "</SampleInfoFile>" not in self._properties or (items and not items.rstrip().endswith(("</GUD>", "/>"))):
            raise IncompleteFileError("the file is incomplete: its description of the run is cut short")
        self._items = {
            (_SERIES.get(_element(item, "DK")), _element(item, "CN")): item for item in items.split("</DII>")[:-1]
        }
        if any(_element(item, "DSID").startswith("GC") for item in self._items.values()):
            raise ReadError("this is gas chromatography data from LabSolutions")

    def describe(self) -> Run:
        sample, files = (_element(self._properties, tag) for tag in ("SampleInfo", "SampleInfoFile"))
        high, low = (int(_element(sample, f"dw{half}DateTime") or 0) for half in ("High", "Low"))
        named_type = sample_type_of(_text(sample, "smpl_type", self._code_page))
        return Run(
            sample=_text(sample, "smpl_name", self._code_page) or None,
            acquired=local_time((high << 32) + low % 2**32),
            method_name=file_stem(_text(files, "methodfile", self._code_page)),
            sequence=file_stem(_text(files, "batchfile", self._code_page)),
            sample_type=named_type or SAMPLE_TYPES.get(_element(sample, "smpl_type_id")),
            injection_volume_ul=positive(_single(_element(sample, "inj_vol").removeprefix("@FtoX@"), ">")),
            elution=self._elution(),
        )

    def _elution(self) -> Elution | None:
        method = self._file.read("GUMM_Information/ShimadzuLC.1/GUC.1.METHOD").decode("utf-16-le", "replace")
        programme = method.partition('PgN="SCL$TIMEPROG"')[2].partition("</TP>")[0]
        lines = [(int(code), _single(value, "<")) for code, value in _PROGRAMME_LINE.findall(programme)]
        if any(code in SOLVENT_CODES for code, _ in lines):
            # Each mode of pumping has its own starting shares, and which is in use is not known: all must agree.
            initial = {}
            for solvent in SOLVENT_CODES.values():
                stated = re.findall(rf'(?i){solvent}conc(?:#1)?"><Val>([0-9A-F]{{8}})<', method)
                if stated and len(levels := {_single(digits, "<") for digits in stated} - {0}) < 2:
                    initial[solvent] = max(levels, default=0.0)
            return programmed_elution(lines, initial)
        return "isocratic" if lines and f'"PUMPpumpMode"><Val>{_ISOCRATIC_MODE}<' in method else None

    def label(self, slot: Slot) -> Label:
        item = self._items.get((slot.series, str(slot.number)))
        if item is None:
            raise IncompleteFileError(f"the file is incomplete or damaged: {slot.series} Ch{slot.number} has no name")
        title = re.search(r"\((.+)\)", _text(item, "ATN", self._code_page))
        wavelength = re.fullmatch(r"(\d{3}(?:\.\d+)?) ?nm", _element(item, "ADN"))
        return Label(
            title[1] if title else _text(item, "DN", self._code_page) or f"{slot.series} Ch{slot.number}",
            f"{PROCESSING}/PT-{_element(item, 'DSID')}",
            float(wavelength[1]) if wavelength else None,
            is_uv_module(_element(item, "DSN")),
        )

    def peaks(self, label: Label, scale: float) -> list[VendorPeak]:
        table = self._file.read(label.peak_table)
        if table and not table.startswith(b"VER"):
            raise IncompleteFileError(f"the file is incomplete or damaged: '{label.name}' has a broken peak table")
        if not (count := int.from_bytes(table[4:8], "little")):
            return []
        # Later versions have longer records.
        form = _PEAK._replace(size=max((len(table) - _PEAKS_AT) // count, _PEAK.size))
        return list(read_peaks(table[_PEAKS_AT:], count, form, label.name, scale, self._compounds(label)))

    def _compounds(self, label: Label) -> dict[int, str]:
        """One table of names serves all of a detector's channels."""
        table = self._file.read(label.peak_table.replace("/PT-", "/CT-").rpartition(".")[0]).decode("latin-1")
        code_page = _element(table, "dwCodePage") or self._code_page
        rows = ((_element(row, "id_n"), _text(row, "name", code_page)) for row in table.split("</COMPTBL>")[:-1])
        return {int(number): name for number, name in rows if name and number.isdecimal()}
