"""The older layout of `.lcd`, LCsolution's, in which everything is binary."""

import struct

from lcvitals.formats.parsing.compound import Compound
from lcvitals.formats.parsing.facts import positive, sample_type_of
from lcvitals.formats.parsing.headings import file_stem
from lcvitals.formats.vendors.shimadzu.channels import STATUS_LOGS, Label, Slot, text_of
from lcvitals.formats.vendors.shimadzu.layout import (
    PeakRecord,
    is_uv_module,
    local_time,
    programmed_elution,
    read_peaks,
)
from lcvitals.model import IncompleteFileError, Run, VendorPeak
from lcvitals.model.run import Elution

_TYPE, _SAMPLE, _METHOD, _BATCH = slice(210, 242), slice(242, 306), slice(908, 1164), slice(1676, 1932)
_VOLUME_AT, _ACQUIRED_AT = 508, 548
_MODULE = struct.Struct("<H54x16s56s")
_ANALOG_INPUT = 0x01
_ROLES = {
    **{role: f"Pump {pump} Pressure" for role, pump in enumerate("ABCD", start=1)},
    **{5: "Oven Temp.", 6: "Room Temp.", 7: "Sample Cooler Temp.", 8: "UV Cell Temp."},
}
_PROGRAMME_LINE = struct.Struct("<4xBf4x")
_PEAK = PeakRecord(size=280, plates=216, tailing=232, resolution=240)
_PEAKS_AT = 8


class LcSolution:
    raw_storage = "LC Raw Data"

    def __init__(self, file: Compound) -> None:
        self._file = file
        modules = file.read("LSS Configuration/LC Configuration")
        self._modules = list(_MODULE.iter_unpack(modules[: len(modules) // _MODULE.size * _MODULE.size]))

    def describe(self) -> Run:
        properties = self._file.read("File Property")
        if len(properties) < _BATCH.stop or not any(properties):
            raise IncompleteFileError("the file is incomplete: its sample information is missing")
        volume = positive(struct.unpack_from("<f", properties, _VOLUME_AT)[0])
        return Run(
            sample=text_of(properties[_SAMPLE]) or None,
            acquired=local_time(struct.unpack_from("<Q", properties, _ACQUIRED_AT)[0]),
            method_name=file_stem(text_of(properties[_METHOD])),
            sequence=file_stem(text_of(properties[_BATCH])),
            sample_type=sample_type_of(text_of(properties[_TYPE])),
            injection_volume_ul=volume and float(f"{volume:.6g}"),
            elution=self._elution(),
        )

    def _elution(self) -> Elution | None:
        programme = self._file.read("LC Instrument Parameters/LC Time Program")
        count = int.from_bytes(programme[:4], "little")
        lines = programme[4 : 4 + count * _PROGRAMME_LINE.size]
        if len(lines) != count * _PROGRAMME_LINE.size:
            return None
        return programmed_elution(_PROGRAMME_LINE.iter_unpack(lines), {})

    def label(self, slot: Slot) -> Label:
        if slot.series == STATUS_LOGS:
            return Label(_ROLES.get(slot.role, f"Status {slot.number}"))
        # Each module has two places among the chromatograms.
        place, channel = divmod(slot.number - 1, 2)
        alike = [(text_of(model), text_of(name)) for code, model, name in self._modules if code == slot.module_code]
        is_analog = slot.module_code == _ANALOG_INPUT
        model, name = alike[min(channel if is_analog else place, len(alike) - 1)] if alike else ("", "")
        name = name or f"Detector {chr(ord('A') + place)}"
        is_uv = is_uv_module(model)
        return Label(
            name if is_analog else f"{name}-Ch{channel + 1}",
            f"LC Data Processing/Peak Table-{slot.number}",
            positive(slot.wavelength_nm) if is_uv else None,
            is_uv,
        )

    def peaks(self, label: Label, scale: float) -> list[VendorPeak]:
        table = self._file.read(label.peak_table)
        return list(read_peaks(table[_PEAKS_AT:], int.from_bytes(table[:4], "little"), _PEAK, label.name, scale, {}))
