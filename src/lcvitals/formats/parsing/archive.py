"""Zip files and XML, with the guards that files from elsewhere need."""

import io
import zipfile
from typing import TYPE_CHECKING

from lcvitals.formats.source import Source, check_size
from lcvitals.model import IncompleteFileError, ReadError

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


def open_zip(source: Source) -> zipfile.ZipFile:
    # From memory: zipfile would report a locked file as a damaged one.
    try:
        archive = zipfile.ZipFile(io.BytesIO(source.data))
    except zipfile.BadZipFile as error:
        raise IncompleteFileError("the file is incomplete: its zip directory is missing or damaged") from error
    # zipfile never inflates a member beyond the size declared here.
    check_size(sum(member.file_size for member in archive.infolist()), "unpacked, the file")
    return archive


def member_names(source: Source) -> list[str]:
    return open_zip(source).namelist() if source.head.startswith(b"PK\x03\x04") else []


def is_workbook(source: Source) -> bool:
    return "xl/workbook.xml" in member_names(source)


def parse_xml(data: bytes) -> "Element":
    from defusedxml import DefusedXmlException, ElementTree

    try:
        return ElementTree.fromstring(data)
    except DefusedXmlException as error:
        raise ReadError("its XML declares entities, which are never expanded") from error
    except ElementTree.ParseError as error:
        raise ReadError(f"its XML is damaged or incomplete: {error}") from error
