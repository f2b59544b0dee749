"""Formats that dntpdp knows of but does not read, and the way from each to one that it does."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class _Format:
    name: str
    remedy: str
    suffixes: str = ""
    content: str = ""

    @property
    def refusal(self) -> str:
        return f"this is {self.name}, which dntpdp does not read; {self.remedy}"


_TO_OPENDSS = "convert it to OpenDSS, for example with NREL's DiTTo"
_TO_TABLES = "export its lines and buses as CSV or XLSX tables"
_TO_CASE = "convert this case to MATPOWER or pandapower JSON"
_FORMATS = (
    _Format(
        "a GridLAB-D model",
        _TO_OPENDSS,
        ".glm",
        r"^[ \t]*(?:object[ \t]+[\w.:]+\s{0,20}\{|module[ \t]+powerflow\b)",
    ),
    _Format("a CYME model", _TO_OPENDSS, ".sxst .xst", r"^CYME\w*_VERSION\b|^FORMAT_(?:SECTION|NODE)="),
    _Format("an Access database, as CYME and Synergi keep", _TO_OPENDSS, ".mdb .accdb"),
    _Format(
        "a CIM (CGMES) model",
        "convert it to pandapower JSON with pandapower's from_cim",
        ".rdf .cim",
        r"xmlns:cim=",
    ),
    _Format(
        "a PowerFactory file",
        "convert the project to pandapower JSON with pandapower's from_pfd",
        ".dgs .pfd",
        r"^\$\$(?:General|Elm\w+);",
    ),
    _Format("a PSS/E case", f"{_TO_CASE}; MATPOWER has psse2mpc", ".raw .rawx .sav", r"END OF BUS DATA"),
    _Format("a PSLF case", _TO_CASE, ".epc"),
    _Format("a PowerWorld case", _TO_CASE, ".pwb .aux"),
    _Format(
        "a case in the IEEE common data format",
        "convert it with MATPOWER's cdf2mpc",
        ".cdf",
        "^BUS DATA FOLLOWS",
    ),
    _Format("an ANAREDE case", _TO_TABLES, ".pwf"),
    _Format("a UCTE case", _TO_CASE, ".uct", r"\A##C \d{4}\."),
    _Format("a PowSyBl network", _TO_CASE, ".xiidm .iidm", r"xmlns:iidm="),
    _Format("a SINCAL, NEPLAN or ETAP project", _TO_TABLES, ".sin .nepprj .oti"),
    _Format("a Simulink model", _TO_TABLES, ".slx .mdl"),
    _Format("a NetCDF or HDF5 file", "from PyPSA, use export_to_excel", ".nc .h5 .hdf5", r"\AHDF\s"),
    _Format(
        "a SQLite database", f"use pandapower.to_json, or {_TO_TABLES}", ".sqlite .db", r"\ASQLite format 3"
    ),
    _Format(
        "a GIS layer",
        "export the lines' attribute table, with their two buses, as CSV",
        ".shp .dbf .gpkg .geojson .kml .kmz .dxf .dwg",
        r'"type"\s*:\s*"FeatureCollection"',
    ),
    _Format("power-grid-model data", _TO_TABLES, content=r'"from_status"\s*:|"u_rated"\s*:'),
    _Format("PowerModels data", "save it with export_matpower", content=r'"br_status"\s*:'),
    _Format("a graph file", "save it as GraphML, for example with networkx", ".gml .gexf .dot .gv"),
    _Format("a binary table", "save it as CSV", ".parquet .feather .npy .npz"),
    _Format("a document", "copy its tables into a spreadsheet", ".pdf .doc .docx .html .htm", r"\A%PDF-"),
)
# These are refused unopened. A file with any other suffix may hold a table after all.
NEVER_OPENED = {
    **dict.fromkeys((".p", ".pkl", ".pickle"), "a pickle can run code when opened; use pandapower.to_json"),
    **dict.fromkeys((".ods", ".xlsb", ".numbers"), "save this spreadsheet as XLSX or CSV"),
    **{suffix: x.refusal for x in _FORMATS for suffix in x.suffixes.split() if suffix in (".raw", ".epc")},
    ".py": "dntpdp runs no script; save the network as pandapower JSON or a MATPOWER file",
}


def refusal_by_content(start: str) -> str | None:
    return next(
        (x.refusal for x in _FORMATS if x.content and re.search(x.content, start, re.MULTILINE)), None
    )


def refusal_by_suffix(suffix: str) -> str | None:
    return next((x.refusal for x in _FORMATS if suffix in x.suffixes.split()), None)
