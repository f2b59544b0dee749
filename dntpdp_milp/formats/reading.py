"""Reading a feeder from a file, a bundled instance, a networkx graph or a pandapower net."""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, get_args

from dntpdp_milp.formats import limits, topology, unread
from dntpdp_milp.formats.advice import advice_for
from dntpdp_milp.formats.bundled import bundled_instances
from dntpdp_milp.formats.draft import Draft, Keywords, Unsettled
from dntpdp_milp.formats.instance import network_from_document
from dntpdp_milp.formats.options import ReadOptions
from dntpdp_milp.formats.text import load_json, located, read_bytes
from dntpdp_milp.formats.ties import likely_ties, loop_closers, with_ties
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
# The options that each format has a use for, besides --base-kv and --encoding.
_OPTIONS_OF = {
    "table": {"sheet", "columns", "buses", "units", "decimal", "base_mva", "ties"},
    "graph": {"columns", "units", "decimal", "base_mva", "bus_names"},
    "MATPOWER": {"bus_names", "ties"},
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
    ties: str | int | Iterable[int] | None = None,
) -> Network:
    """Read a feeder. What was assumed is in the network's `notes`, what is doubtful in its `warnings`.

    Args:
        feeder: a path, a bundled instance's name, a networkx graph, a pandapower net or a `Network`.
        sources: the source buses, in place of the file's.
        existing: what counts as built: `all` lines and ties, the `closed` lines, or the `first` rows, one fewer
            than there are buses.
        drop_islands: leave out buses with no path to a source.
        coordinates: what x and y are: `geographic`, `km`, `m`, `ft` or `schematic`.
        base_kv: the voltage of buses that have none.
        base_mva: the power base of a table's per-unit values.
        bus_names: label buses by their names rather than their numbers.
        switches_only: only lines with a switch in a pandapower or OpenDSS file can be switched.
        sheet: the workbook's sheet or the MATLAB file's matrix of lines, by name or number.
        columns: a table's headers or column numbers by role, as `{"from": "Von", "to": 3}`.
        buses: a file, or a sheet or matrix of the same file, with a table of buses.
        units: for values that state none, as `{"length": "m", "load": "MW"}`.
        encoding: of a text file that is neither UTF-8 nor marked.
        decimal: `point` or `comma`, where a table's numbers leave it open.
        ties: the rows of a table's lines that are open: `"33-37"`, `[7, 9]`, `"last:5"` or `"loops"`.

    >>> read("case33bw")
    <Network 'case33bw': 33 buses, 32 lines, 5 ties, sources ['1']>
    """
    require_choice("existing", existing, get_args(Existing))
    given: Keywords = {
        "sheet": None if sheet is None else str(sheet),
        "buses": buses,
        "columns": columns or {},
        "units": units or {},
        "encoding": encoding,
        "decimal": decimal,
        "base_kv": base_kv,
        "base_mva": base_mva,
        "bus_names": bus_names,
        "switches_only": switches_only,
        "coordinates": coordinates,
        "existing": existing,
        "drop_islands": drop_islands,
        "sources": None if sources is None else _texts(sources),
        "ties": None if ties is None else ",".join(_texts(ties)) or None,
    }
    try:
        network, draft = _as_in_file(feeder, given)
    except Unsettled as error:
        # A pipe can be read only once.
        if error.preview and all(Path(x).is_file() for x in (feeder, buses) if x and os.path.lexists(x)):
            for line in advice_for(error, os.fspath(feeder), given, lambda x: _as_in_file(feeder, x)):
                error.add_note(line)
        raise
    remedy = _remedy_for_loops(network) if draft.lacks_status and given["ties"] is None else ""
    if coordinates is not None:
        network = topology.with_stated_coordinates(network, coordinates)
    elif draft.buses:
        network = topology.with_coordinate_kind(network)
    if base_kv is not None:
        network = replace(
            network, buses=tuple(replace(b, base_kv=b.base_kv or base_kv) for b in network.buses)
        )
    if drop_islands and existing == "first":  # N counts the buses that stay
        network = topology.without_islands(network)
    network = network.with_existing(existing)
    network = topology.without_islands(network) if drop_islands else network
    return topology.with_closed_line_warnings(network, remedy if existing != "first" else "")


def _texts(values: Iterable[str | int] | str | int) -> list[str]:
    is_several = isinstance(values, Iterable) and not isinstance(values, str)
    return [str(value) for value in values] if is_several else [str(values)]  # type: ignore[union-attr]


def _as_in_file(feeder: Any, keywords: Keywords) -> tuple[Network, Draft]:
    """The network with all its rows, its sources and its ties."""
    draft = Draft(ReadOptions(**{field.name: keywords[field.name] for field in fields(ReadOptions)}))
    network = (
        _from_file(draft, feeder) if isinstance(feeder, str | os.PathLike) else _from_object(draft, feeder)
    )
    if keywords["sources"] is not None:
        finder = topology.BusFinder(network, draft.aliases)
        network = replace(network, sources=tuple(map(finder.find, keywords["sources"])))
    if keywords["ties"] is not None:
        if "ties" not in _OPTIONS_OF[draft.kind]:
            raise InputError(
                "--ties names rows of a table or a MATPOWER case; other inputs mark their own ties"
            )
        network = with_ties(network, keywords["ties"], draft.dropped_rows)
    return network, draft


def _remedy_for_loops(network: Network) -> str:
    if not loop_closers(network.lines, network.sources):
        return ""
    if rows := likely_ties(network.lines, network.sources):
        which = "the last rows are" if rows.startswith("last") else "the rows that break the bus order are"
        return f"; no row is marked as a tie, so if {which} the ties, give --ties {rows}"
    return "; no row is marked as a tie, and the table does not show which are: name them with --ties"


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
    draft.kind = kind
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


def _start_of(data: bytes) -> str:
    return data[:100_000].decode("ascii", "ignore").replace("\0", "").replace("\r", "\n")


def _format_of(path: Path, data: bytes) -> str:
    start = _start_of(data)
    by_content = (kind for kind, pattern in _BY_CONTENT.items() if pattern.search(start))
    kind = _BY_SUFFIX.get(path.suffix.lower()) or next(by_content, "table")
    if kind == "table" and not data.startswith(b"PK") and (refusal := unread.refusal_by_content(start)):
        raise InputError(refusal)
    return kind


@contextlib.contextmanager
def _naming_other_formats(suffix: str, data: bytes) -> Iterator[None]:
    """Where reading fails because the file is another tool's, say that."""
    try:
        yield
    except InputError:
        is_ours = _BY_SUFFIX.get(suffix) not in (None, "JSON", "GraphML")
        refusal = unread.refusal_by_content(_start_of(data)) or unread.refusal_by_suffix(suffix)
        if is_ours or refusal is None:
            raise
        raise InputError(refusal) from None


def _from_file(draft: Draft, feeder: PathLike) -> Network:
    with located(feeder):
        path = _path_of(feeder)
        suffix = path.suffix.lower()
        if suffix in unread.NEVER_OPENED:
            raise InputError(unread.NEVER_OPENED[suffix])
        data = read_bytes(path, limits.MAX_JSON_BYTES if suffix == ".json" else limits.MAX_FILE_BYTES)
        if not data.strip():
            raise InputError("the file is empty")
    with located(feeder), _naming_other_formats(suffix, data):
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
        from dntpdp_milp.formats.matpower.files import read_matlab

        if not read_matlab(draft, data, binary=path.suffix.lower() == ".mat" or data.startswith(b"MATLAB")):
            return "table"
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
