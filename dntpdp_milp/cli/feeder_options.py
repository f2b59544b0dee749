"""The options that say how to read a feeder."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal

import typer

from dntpdp_milp.cli.options import option, split_list
from dntpdp_milp.cli.terminal import warn
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.network import Network

Feeder = Annotated[
    str,
    typer.Argument(
        metavar="FEEDER",
        help="A CSV, Excel, MATPOWER, pandapower, OpenDSS, GraphML or instance file, or a bundled name: ieee33.",
    ),
]


def _reading(text: str, *flags: str, metavar: str | None = None) -> Any:
    return option("Reading", text, *flags, metavar=metavar)


def _pairs(flag: str, text: str | None, example: str) -> dict[str, str]:
    pairs = [item.partition("=") for item in split_list(text) or ()]
    if wrong := [key for key, _, value in pairs if not value.strip()]:
        raise InputError(f"{flag} takes pairs such as {example}, not {wrong[0]!r}")
    return {key.strip().lower(): value.strip() for key, _, value in pairs}


@dataclass(frozen=True)
class FeederOptions:
    sources: Annotated[
        str | None, _reading("Source buses, as 1,70. Default: the file's.", metavar="BUSES")
    ] = None
    existing: Annotated[
        Literal["all", "closed", "first"],
        _reading("What counts as built: lines and ties, closed lines, or the first (buses - 1) rows."),
    ] = "all"
    ties: Annotated[
        str | None, _reading("A table's rows that are open: 33-37, last:5 or loops.", metavar="ROWS")
    ] = None
    drop_islands: Annotated[bool, _reading("Leave out buses with no path to a source.", "--drop-islands")] = (
        False
    )
    coordinates: Annotated[
        Literal["geographic", "km", "m", "ft", "schematic"] | None,
        _reading("Unit of x and y: geographic, km, m, ft or schematic.", metavar="UNIT"),
    ] = None
    base_kv: Annotated[float | None, _reading("Voltage of buses that have none.", metavar="KV")] = None
    base_mva: Annotated[float | None, _reading("Base of a table's per-unit values.", metavar="MVA")] = None
    bus_names: Annotated[bool, _reading("Label buses by name, not by number.", "--bus-names")] = False
    switches_only: Annotated[
        bool, _reading("Only lines with a switch in the file can be switched.", "--switches-only")
    ] = False
    sheet: Annotated[str | None, _reading("The sheet or MATLAB matrix of lines.", metavar="NAME")] = None
    columns: Annotated[
        str | None, _reading("Headers or column numbers, as from=Von,to=Nach,status=4.", metavar="PAIRS")
    ] = None
    buses: Annotated[
        str | None, _reading("A file, sheet or matrix with loads and coordinates.", metavar="TABLE")
    ] = None
    units: Annotated[
        str | None, _reading("Units that the file does not state, as length=m,load=MW.", metavar="PAIRS")
    ] = None
    encoding: Annotated[str | None, _reading("Code page of a text file, as cp1251.", metavar="NAME")] = None
    decimal: Annotated[Literal["point", "comma"] | None, _reading("A table's decimal mark.")] = None

    def read(self, feeder: str) -> Network:
        from dntpdp_milp.formats.reading import read

        keywords: dict[str, Any] = asdict(self) | {
            "sources": split_list(self.sources),
            "columns": _pairs("--columns", self.columns, "from=Von,to=Nach"),
            "units": _pairs("--units", self.units, "length=m"),
        }
        network = read(feeder, **keywords)
        for warning in network.warnings:
            warn(warning)
        return network
