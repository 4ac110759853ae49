"""The spectra in an `.lcd`.

Their layout is known from others' notes and not from a file at hand, so they are used only where they reproduce the
file's own max plot: for each spectrum, its largest value once the first spectrum is taken off.
"""

import re
import struct

import numpy as np

from lcvitals.formats.parsing.compound import Compound
from lcvitals.formats.vendors.shimadzu.channels import Label
from lcvitals.formats.vendors.shimadzu.labsolutions import PROCESSING
from lcvitals.formats.vendors.shimadzu.records import read_signal, read_spectra
from lcvitals.model import ReadError, Spectra, Trace

MICRO_TO_MILLI = 0.001

_STORAGE = "PDA 3D Raw Data"
_CHANNEL, _CHANNELS_AT = struct.Struct("<i8xB19x"), 16
_ROUNDING_UAU = 1


class UnconfirmedSpectraError(ReadError):
    pass


def read_diode_array(file: Compound) -> Spectra | None:
    if not (data := file.read(f"{_STORAGE}/3D Raw Data")):
        return None
    table, max_plot = (file.read(f"{_STORAGE}/{name}") for name in ("Wavelength Table", "Max Plot"))
    count = int.from_bytes(table[:4], "little")
    if not (max_plot and 0 < 4 * count <= len(table) - 4):
        raise UnconfirmedSpectraError("its diode-array spectra have no max plot or no wavelengths to be checked by")
    values = read_spectra(data, count, "the diode-array spectra")
    interval_ms, largest = read_signal(max_plot, "the max plot")
    if largest.size != len(values) or np.abs((values - values[0]).max(axis=1) - largest).max() > _ROUNDING_UAU:
        raise UnconfirmedSpectraError("its diode-array spectra do not reproduce the file's own max plot")
    delay = re.search(rb"<DLT>([0-9A-Fa-f]{16})<", file.read(f"{_STORAGE}/3D Data Item"))
    delay_ms = struct.unpack("<d", bytes.fromhex(delay[1].decode()))[0] if delay else 0.0
    return Spectra(
        name="PDA 3D",
        time_min=(delay_ms + interval_ms * np.arange(len(values), dtype=np.float64)) / 60_000,
        wavelength_nm=np.frombuffer(table, "<u4", count, 4) / 100,
        values=values * MICRO_TO_MILLI,
    )


def extracted_channels(file: Compound, spectra: Spectra) -> list[tuple[Label, Trace]]:
    """The method's single wavelengths are not stored, but worked out from the spectra."""
    table, channels = file.read(f"{PROCESSING}/Multi Chromato Table"), []
    in_use = (re.fullmatch(r"SD-PDA\.1\.1\.PDA\.1\.([1-9]\d?)", name) for name in file.names(PROCESSING))
    for number in sorted(int(found[1]) for found in in_use if found):
        if (at := _CHANNELS_AT + number * _CHANNEL.size) + 13 > len(table):
            continue
        hundredths, half_width_nm = _CHANNEL.unpack_from(table + bytes(_CHANNEL.size), at)
        if spectra.wavelength_nm[0] <= (nm := hundredths / 100) <= spectra.wavelength_nm[-1]:
            label = Label(f"PDA-Ch{number}", f"{PROCESSING}/PT-PDA.1.1.PDA.1.{number}", nm, is_uv=True)
            band = spectra.extract(nm, 2 * half_width_nm)
            channels.append((label, Trace.converted(label.name, band.time_min, band.values, "mAU", wavelength_nm=nm)))
    return channels
