"""The zip of XML parts that a workbook is, read within limits."""

import io
import zipfile
from collections.abc import Iterator
from typing import IO, Any
from xml.etree.ElementTree import Element, iterparse

from openpyxl.xml.functions import iterparse as wary_iterparse

from engine.errors import InputError
from engine.importers.tables.grid import MAX_CELLS, too_many

MAX_UNPACKED_BYTES = 150 * 2**20
"""A cell takes about 55 bytes of XML, so this is what the largest feeder needs."""

_MAX_INDEX_BYTES = 10 * 2**20
_MAX_ELEMENTS, _MAX_ELEMENTS_HELD = 3 * MAX_CELLS, 500_000


class Package(zipfile.ZipFile):
    def __init__(self, content: bytes) -> None:
        super().__init__(io.BytesIO(content))
        self._bytes_read = self._elements_read = 0
        _check_size(sum(part.file_size for part in self.infolist()), MAX_UNPACKED_BYTES)

    def read(self, name: Any, pwd: bytes | None = None) -> bytes:
        """A part that is parsed in one go, such as the list of sheets."""
        size = self.getinfo(name).file_size
        _check_size(size, _MAX_INDEX_BYTES, f"its part {name}")
        with self._stream(name) as stream:
            # A header can lie, and unpacking without a bound would believe it too late.
            return stream.read(size)

    def elements(self, name: str, *tags: str) -> Iterator[Element]:
        """Those with these tags, each emptied after its turn so that memory stays small."""
        with self._stream(name) as stream:
            # Entities are declared before the root, so the slow, wary parser need go no further.
            next(wary_iterparse(stream, ("start",)))
            stream.seek(0)
            held = 0
            for _, element in iterparse(stream):
                held, self._elements_read = held + 1, self._elements_read + 1
                if held > _MAX_ELEMENTS_HELD or self._elements_read > _MAX_ELEMENTS:
                    raise InputError(f"the workbook {too_many('cells', MAX_CELLS)}")
                if element.tag in tags:
                    yield element
                    element.clear()
                    held = 0

    def _stream(self, name: str) -> IO[bytes]:
        part = self.getinfo(name)
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile(f"{name} is not packed as a workbook's parts are")
        self._bytes_read += part.file_size  # several sheets can point to one part
        _check_size(self._bytes_read, MAX_UNPACKED_BYTES)
        return self.open(part)


def _check_size(size: int, most: int, what: str = "the workbook") -> None:
    if size > most:
        raise InputError(
            f"unpacked, {what} holds more than {most // 2**20} MB, the most that can be opened"
        )
