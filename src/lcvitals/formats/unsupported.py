"""Files that are known but cannot be used, and what to export in their place."""

import re

from lcvitals.formats.parsing.archive import is_workbook, member_names
from lcvitals.formats.parsing.compound import has_entry, is_compound
from lcvitals.formats.source import Source

_FROM_UNICORN = "in Evaluation, export its curves as text or for Excel"
_SIGNATURES = (
    (b"\x11\x47\x11\x47", f"a native UNICORN result (.res); {_FROM_UNICORN}"),
    (b"%PDF", "a PDF report, which holds no trace; export the chromatogram as text, CSV or AIA (.cdf)"),
    (b"\x89HDF", "an HDF5 or netCDF-4 file; export the chromatogram as AIA (classic .cdf) or text"),
    (
        b"\x01\xa1F\x00i\x00n\x00n",
        "Thermo mass-spectrometry data; export the UV channel as text or AIA (.cdf)",
    ),
    (b"\x89PNG", "a picture; export the chromatogram's data as text, CSV or AIA (.cdf)"),
    (b"\xff\xd8\xff", "a picture; export the chromatogram's data as text, CSV or AIA (.cdf)"),
    (b"\x1f\x8b", "a gzip archive; unpack it first"),
)


def describe_unsupported(source: Source) -> str | None:
    what = _describe(source)
    return what and f"this is {what}"


def _describe(source: Source) -> str | None:
    if is_compound(source):
        return _describe_compound(source)
    if source.head.startswith(b"PK"):
        return None if is_workbook(source) else _describe_zip(member_names(source))
    if re.match(r"Data File .*\.D\s*\nSample Name:", source.head_text, re.IGNORECASE):
        return "a ChemStation report, which holds no trace; give the run's .D folder, or export its signal as CSV"
    if re.search(r"<(indexed)?mz(ML|XML)\b", source.head_text):
        return "an mzML or mzXML file, which is not read; export the UV or diode-array channel as text or AIA (.cdf)"
    if re.match(r'(\[\s*)?\{\s*"', source.head_text):
        return "JSON, but not an Allotrope chromatogram; export the chromatogram as text, CSV or AIA (.cdf)"
    if source.head_text.startswith("<?xml"):
        return "an XML file, in which no trace is looked for; give the run's data file or folder"
    return next((what for signature, what in _SIGNATURES if source.head.startswith(signature)), None)


def _describe_compound(source: Source) -> str | None:
    if has_entry(source, "Workbook") or has_entry(source, "Book"):
        return None
    if has_entry(source, "EncryptedPackage") or source.path.suffix.lower().startswith(".xls"):
        return "a damaged or password-protected Excel workbook; save it as plain .xlsx or CSV"
    return "a data system's method or native file, or an old Office document; export the run as text or AIA (.cdf)"


def _describe_zip(names: list[str]) -> str:
    if "Base/InjectionACAML" in names:
        return "an OpenLab result file (.rx), which holds no trace; give the .dx file beside it"
    if "Chrom.1.Xml" in names:
        return f"a native UNICORN result; {_FROM_UNICORN}"
    if "content.xml" in names:
        return "an OpenDocument file; save the sheet as .xlsx or CSV"
    if "[Content_Types].xml" in names:
        return "an Office document or a data system's method file, which holds no trace; give the run's data file"
    return "a zip archive; unpack it first"
