"""Reading a feeder from a file, a bundled instance, a networkx graph or a pandapower net."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, get_args

from dntpdp_milp.formats import limits, topology
from dntpdp_milp.formats.bundled import bundled_instances
from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.instance import network_from_document
from dntpdp_milp.formats.options import ReadOptions
from dntpdp_milp.formats.text import load_json, located, read_bytes
from dntpdp_milp.model.errors import InputError, require_choice
from dntpdp_milp.model.network import Coordinates, Existing, Network
from dntpdp_milp.runtime.files import PathLike

__all__ = ["load_json", "read"]

_BY_SUFFIX = {
    **dict.fromkeys((".csv", ".tsv", ".xlsx", ".xlsm", ".xls"), "table"),
    **dict.fromkeys((".graphml", ".xml"), "GraphML"),
    **{".json": "JSON", ".m": "MATPOWER", ".mat": "MATPOWER", ".dss": "OpenDSS"},
}
_BY_CONTENT = {
    "JSON": re.compile(r"\A\s*\{"),
    "GraphML": re.compile(r"\A\s*<"),
    "MATPOWER": re.compile(r"\AMATLAB|^[ \t]*(?:function\b.*=|mpc\.\w+\s*=)", re.MULTILINE),
    "OpenDSS": re.compile(
        r"^[ \t]*(?:new[ \t]+\S*circuit\.|redirect[ \t]|compile[ \t])", re.MULTILINE | re.I
    ),
}
_UNREAD_SUFFIXES = {
    **dict.fromkeys((".p", ".pkl", ".pickle"), "a pickle can run code when opened; use pandapower.to_json"),
    **dict.fromkeys((".ods", ".xlsb", ".numbers"), "save this spreadsheet as XLSX or CSV"),
    **dict.fromkeys((".raw", ".epc"), "convert this case to MATPOWER or pandapower JSON"),
    ".py": "dntpdp runs no script; save the network as pandapower JSON or a MATPOWER file",
}
# The options that each format has a use for, besides --base-kv and --encoding.
_OPTIONS_OF = {
    "table": {"sheet", "columns", "buses", "units", "decimal", "base_mva"},
    "graph": {"columns", "units", "decimal", "base_mva", "bus_names"},
    "MATPOWER": {"bus_names"},
    "pandapower": {"bus_names", "switches_only"},
    "OpenDSS": {"units", "switches_only", "buses"},
    "instance": set(),
}


def read(
    feeder: Any,
    *,
    sources: Iterable[str | int] | str | int | None = None,
    existing: Existing = "all",
    drop_islands: bool = False,
    coordinates: Coordinates | None = None,
    base_kv: float | None = None,
    base_mva: float | None = None,
    bus_names: bool = False,
    switches_only: bool = False,
    sheet: str | int | None = None,
    columns: Mapping[str, str | int] | None = None,
    buses: PathLike | None = None,
    units: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Network:
    """Read a feeder. What was assumed is in the network's `notes`, what is doubtful in its `warnings`.

    Args:
        feeder: a path, a bundled instance's name, a networkx graph, a pandapower net or a `Network`.
        sources: the source buses, in place of the file's.
        existing: what counts as built: `all` lines and ties, the `closed` lines, or the `first` N-1 rows.
        drop_islands: leave out buses with no path to a source.
        coordinates: what x and y are: `geographic`, `km`, `m`, `ft` or `schematic`.
        base_kv: the voltage of buses that have none.
        base_mva: the power base of a table's per-unit values.
        bus_names: label buses by their names rather than their numbers.
        switches_only: only lines with a switch in a pandapower or OpenDSS file can be switched.
        sheet: the workbook's sheet of lines, by name or number.
        columns: a table's headers or column numbers by role, as `{"from": "Von", "to": 3}`.
        buses: a file, or a sheet of the same workbook, with a table of buses.
        units: for values that state none, as `{"length": "m", "load": "MW"}`.
        encoding: of a text file that is neither UTF-8 nor marked.
        decimal: `point` or `comma`, where a table's numbers leave it open.

    >>> read("case33bw")
    <Network 'case33bw': 33 buses, 32 lines, 5 ties, sources ['1']>
    """
    require_choice("existing", existing, get_args(Existing))
    options = ReadOptions(
        sheet=None if sheet is None else str(sheet),
        columns=columns or {},  # type: ignore[arg-type]
        buses=buses,
        units=units or {},
        encoding=encoding,
        decimal=decimal,
        base_kv=base_kv,
        base_mva=base_mva,
        bus_names=bus_names,
        switches_only=switches_only,
    )
    draft = Draft(options)
    network = (
        _from_file(draft, feeder) if isinstance(feeder, str | os.PathLike) else _from_object(draft, feeder)
    )
    if sources is not None:
        finder = topology.BusFinder(network, draft.aliases)
        labels = sources if isinstance(sources, Iterable) and not isinstance(sources, str) else [sources]
        network = replace(network, sources=tuple(finder.find(str(label)) for label in labels))
    if coordinates is not None:
        network = topology.with_stated_coordinates(network, coordinates)
    elif draft.buses:
        network = topology.with_coordinate_kind(network)
    if base_kv is not None:
        network = replace(
            network, buses=tuple(replace(b, base_kv=b.base_kv or base_kv) for b in network.buses)
        )
    network = network.with_existing(existing)
    return topology.with_closed_line_warnings(topology.without_islands(network) if drop_islands else network)


def _from_object(draft: Draft, feeder: Any) -> Network:
    if isinstance(feeder, Network):
        return feeder
    if hasattr(feeder, "is_directed") and hasattr(feeder, "edges"):
        from dntpdp_milp.formats.graphs import from_networkx, read_graph

        read_graph(draft, from_networkx(feeder))
        return _finish(draft, "graph", str(feeder.name))
    if isinstance(feeder, Mapping) and "bus" in feeder and "line" in feeder:
        from dntpdp_milp.formats.pandapower.net import read_net

        with located("the pandapower net"):
            read_net(draft, feeder)
        return _finish(draft, "pandapower", str(feeder.get("name") or ""))
    raise InputError(
        f"cannot read a {type(feeder).__name__}: give a path, a networkx graph or a pandapower net"
    )


def _finish(draft: Draft, kind: str, name: str) -> Network:
    draft.warn(f"no use for these options in a {kind} input", _unused_options(draft.options, kind))
    return draft.network(name)


def _unused_options(options: ReadOptions, kind: str) -> list[str]:
    unused = {field.name for field in fields(options)} - _OPTIONS_OF[kind] - {"base_kv", "encoding"}
    return [f"--{name.replace('_', '-')}" for name in sorted(unused) if getattr(options, name)]


def _path_of(feeder: PathLike) -> Path:
    """A file of that name comes first, then a bundled instance."""
    name, instances = os.fspath(feeder), bundled_instances()
    if name.lower() in instances and not os.path.isfile(name):  # noqa: PTH113 (Path.is_file may raise)
        return instances[name.lower()]
    if not os.path.lexists(name):
        raise InputError(f"no such file, nor a bundled instance ({', '.join(instances)})")
    return Path(name)


def _format_of(path: Path, data: bytes) -> str:
    if path.suffix.lower() in _BY_SUFFIX:
        return _BY_SUFFIX[path.suffix.lower()]
    start = data[:100_000].decode("ascii", "ignore").replace("\0", "").replace("\r", "\n")
    return next((kind for kind, pattern in _BY_CONTENT.items() if pattern.search(start)), "table")


def _from_file(draft: Draft, feeder: PathLike) -> Network:
    with located(feeder):
        path = _path_of(feeder)
        suffix = path.suffix.lower()
        if suffix in _UNREAD_SUFFIXES:
            raise InputError(_UNREAD_SUFFIXES[suffix])
        data = read_bytes(path, limits.MAX_JSON_BYTES if suffix == ".json" else limits.MAX_FILE_BYTES)
        if not data.strip():
            raise InputError("the file is empty")
        kind = _format_of(path, data)
        if kind != "JSON":
            return _finish(draft, _read_bytes_as(kind, draft, path, data), path.stem)
        document = draft.parse_json(data)
        if other := _read_foreign_json(draft, document):
            return _finish(draft, other, path.stem)
        document = _instance_document(document)
    network = network_from_document(document, f"{feeder}: instance")
    with located(feeder):
        draft.check_encoding(network.position)
    draft.warn("no use for these options in an instance", _unused_options(draft.options, "instance"))
    return replace(network, name=network.name or path.stem, warnings=(*network.warnings, *draft.warnings))


def _read_bytes_as(kind: str, draft: Draft, path: Path, data: bytes) -> str:
    """Fill the draft, and return the key of `_OPTIONS_OF`. Each format's code loads only when it is needed."""
    if kind == "MATPOWER":
        from dntpdp_milp.formats.matpower.case import read_matpower

        read_matpower(draft, data, binary=path.suffix.lower() == ".mat" or data.startswith(b"MATLAB"))
    elif kind == "OpenDSS":
        from dntpdp_milp.formats.opendss.circuit import read_opendss

        read_opendss(draft, path, data)
    elif kind == "GraphML":
        from dntpdp_milp.formats.graphml import read_graphml

        read_graphml(draft, data)
        return "graph"
    else:
        from dntpdp_milp.formats.tables.files import read_tables

        return read_tables(draft, data)
    return kind


def _read_foreign_json(draft: Draft, document: Any) -> str | None:
    if not isinstance(document, dict) or "format" in document:
        return None
    if document.get("_class") == "pandapowerNet" or {"bus", "line"} <= document.keys():
        from dntpdp_milp.formats.pandapower.net import read_net

        read_net(draft, document)
        return "pandapower"
    if "nodes" in document and ("edges" in document or "links" in document):
        from dntpdp_milp.formats.graphs import from_node_link, read_graph

        read_graph(draft, from_node_link(document))
        return "graph"
    return None


def _instance_document(document: Any) -> dict[str, Any]:
    """Check what kind of document it is, and fill in the short forms of `buses`."""
    if isinstance(document, dict) and document.get("kind", "instance") != "instance":
        raise InputError(f"this is a document of kind {str(document['kind'])[:40]!r}, not a feeder")
    if not isinstance(document, dict) or not isinstance(document.get("lines"), list):
        raise InputError(
            'not an instance (an object with "format" and a list "lines"), a pandapower net or a node-link graph'
        )
    limits.require_at_most(len(document["lines"]), limits.MAX_LINES, "lines")
    buses = document.get("buses")
    if buses is None:
        ends = (
            line.get(end) for line in document["lines"] if isinstance(line, dict) for end in ("from", "to")
        )
        buses = list(dict.fromkeys(str(end) for end in ends if isinstance(end, str | int)))
    if isinstance(buses, list):
        limits.require_at_most(len(buses), limits.MAX_BUSES, "buses")
        buses = [{"id": bus} if isinstance(bus, str | int) else bus for bus in buses]
    return {**document, "buses": buses}
