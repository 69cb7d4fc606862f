"""Names the formats that are not read, and says what to save each as."""

import io
import re
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from pathlib import PurePosixPath
from typing import NamedTuple

from engine.errors import InputError
from engine.importers.folder import Folder
from engine.importers.text import decode

_HEAD_BYTES, _FILES_SEARCHED = 2**21, 30
_TABLES = "export its lines, cables and loads as CSV tables or an .xlsx workbook"
_TO_JSON = "and save that with pandapower.to_json"


class _Format(NamedTuple):
    """Known by its text, by a workbook's list of sheets, or else by its suffix."""

    name: str
    advice: str
    suffixes: str = ""
    mark: str = ""


def _via(function: str) -> str:
    return f"load it with {function}, {_TO_JSON}"


_FORMATS = (
    _Format("a MATPOWER case", _via("pandapower's from_mpc"), ".m .mat", r"^ *mpc\.bus *="),
    _Format("a PYPOWER case", _via("pandapower's from_ppc"), "", r"^ *ppc\[.bus.\] *="),
    _Format("CIM (CGMES) XML", _via("pandapower's from_cim"), ".rdf", r"xmlns:cim=|/CIM-schema"),
    _Format("a UCTE file", _via("pandapower's from_ucte"), ".uct .ucte", r"\A##C \d{4}\."),
    _Format("a pandapower workbook", _via("pandapower.from_excel"), "", r'<sheet [^>]*"ext_grid"'),
    _Format("a pickle", "a pickle can run code; use pandapower.to_json", ".p .pkl .pickle"),
    _Format(
        "a SimBench table",
        _via("simbench.csv2pp"),
        mark=r"\Aid;.*\b(voltLvl|nodeA|vmSetp|iMax)\b",
    ),
    _Format(
        "PowerFactory data",
        f"convert the project with pandapower's from_pfd, {_TO_JSON}",
        ".dgs .pfd .dz",
        r'^\$\$(General|ElmTerm);|[<"]ElmTerm\b',
    ),
    _Format("PSS/E data", _TABLES, ".raw .rawx .sav", r'END OF BUS DATA|"caseid"\s*:'),
    _Format("PSS SINCAL data", _TABLES, ".sin"),
    _Format(
        "CYME data",
        "convert it to OpenDSS, as DiTTo does",
        ".sxst .xst",
        r"^CYM(E|DIST)_VERSION *=|^FORMAT_(SECTION|NODE)=|<Cyme\b",
    ),
    _Format(
        "a GridLAB-D model",
        "convert it to OpenDSS, as DiTTo does",
        ".glm",
        r"^ *(module powerflow|object (node|overhead_line|triplex_\w+)\b)",
    ),
    _Format("power-grid-model data", _TABLES, "", r'"u_rated"\s*[:,]|"is_batch"\s*:'),
    _Format(
        "PowerModels or PowerModelsDistribution JSON",
        f"open the OpenDSS files that it was made from, or {_TABLES}",
        mark=r'"(data_model|per_unit|conductor_ids)"\s*:',
    ),
    _Format("Roseau Load Flow JSON", _TABLES, "", r'"lines_params"\s*:'),
    _Format("a PyPSA network", _TABLES, ".nc .h5", r"\Aname,.*\bbus0,"),
    _Format("a PowSyBl network", _TABLES, ".xiidm .iidm .jiidm", r"xmlns:iidm="),
    _Format(
        "GIS data",
        f"{_TABLES}, with the bus at each end of each line",
        ".shp .shx .dbf .gpkg .geojson .kml .kmz .gml .dxf .dwg",
        r'"type"\s*:\s*"FeatureCollection"',
    ),
    _Format("a database", _TABLES, ".sqlite .db .mdb .accdb .parquet", r"\ASQLite format 3"),
    _Format("a PDF document", "copy its tables into an .xlsx workbook", ".pdf", r"\A%PDF-"),
    _Format("a document or a picture", "type its tables into a workbook", ".doc .docx .png .jpg"),
    _Format("another kind of spreadsheet", "save it as .xlsx", ".xls .xlsb .ods .numbers"),
    _Format("another kind of archive", "unpack it, or make it a .zip", ".7z .rar .tar .gz .tgz"),
    _Format("XML", _TABLES, ".xml"),
)


def refuse_foreign(folder: Folder, names: Iterable[str]) -> None:
    """For files that no reader could open, so a likeness never keeps a good file out."""
    texts = {name: _text(folder, name) for name in list(names)[:_FILES_SEARCHED]}
    marked = (
        (name, known)
        for known in _FORMATS
        for name, text in texts.items()
        if known.mark and re.search(known.mark, text, re.MULTILINE)
    )
    by_suffix = (
        (name, known)
        for known in _FORMATS
        for name in texts
        if PurePosixPath(name).suffix.lower() in known.suffixes.split()
    )
    for name, known in chain(marked, by_suffix):
        cause = f"{name} is {known.name}, which cannot be opened: {known.advice}"
        raise InputError(cause) from None


def _text(folder: Folder, name: str) -> str:
    """The start of a file, or of a workbook's list of sheets."""
    head = folder.head(name, _HEAD_BYTES)
    if head.startswith(b"PK"):
        head = b""
        # Damage surfaces as almost any error.
        with suppress(Exception), zipfile.ZipFile(io.BytesIO(folder.read(name))) as book:
            head = book.open("xl/workbook.xml").read(_HEAD_BYTES)
    return decode(head)[0]
