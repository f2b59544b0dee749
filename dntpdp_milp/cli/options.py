"""Options that several commands share."""

import csv
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from dntpdp_milp.cli.terminal import warn
from dntpdp_milp.methods.registry import INNER_METHODS, OPERATE, SOLVE
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.network import Network
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.runtime.files import require_writable, write_text

if TYPE_CHECKING:
    SolveMethod = str
    OperateMethod = str
    InnerMethod = str
else:
    SolveMethod, OperateMethod, InnerMethod = (Literal[*names] for names in (SOLVE, OPERATE, INNER_METHODS))


def option(panel: str, text: str, *flags: str, metavar: str | None = None) -> Any:
    return typer.Option(*flags, help=text, metavar=metavar, rich_help_panel=panel)


def split_list(text: str | None) -> tuple[str, ...] | None:
    """Comma-separated labels; one that holds a comma goes in double quotes."""
    if text is None:
        return None
    labels = (label.strip() for row in csv.reader(text.splitlines(), skipinitialspace=True) for label in row)
    return tuple(label for label in labels if label)


def require_not_input(output: Path | None, *inputs: str | Path | None) -> None:
    """Refuse to write over a file that the same command reads or writes."""
    for other in inputs:
        if output is not None and other is not None and os.path.realpath(other) == os.path.realpath(output):
            raise InputError(f"{output}: this command uses that file already; name another one to write to")


_NOT_JSON = (".csv", ".xlsx", ".html", ".png", ".svg", ".pdf", ".m", ".mat", ".graphml", ".geojson")
_PROBLEM, _LINES, _RUN, _OUTPUT = "Objectives", "New lines", "Run", "Output"


@dataclass(frozen=True)
class ObjectiveOptions:
    radiality: Annotated[
        Literal["tree", "forest"] | None,
        option(_PROBLEM, "One spanning tree, or one tree per source. Default: the instance's, else forest."),
    ] = None
    distance: Annotated[
        Literal["hops", "length", "resistance"], option(_PROBLEM, "What a line adds to a path.")
    ] = "hops"
    weight: Annotated[Literal["buses", "load"], option(_PROBLEM, "Count buses alike, or by their load.")] = (
        "buses"
    )
    distance_resolution: Annotated[
        float, option(_PROBLEM, "Round km or ohm to multiples of this.", metavar="SIZE")
    ] = 0.001
    load_resolution: Annotated[float, option(_PROBLEM, "Round kW to multiples of this.", metavar="SIZE")] = (
        0.1
    )

    def problem(self, network: Network, **more: Any) -> Problem:
        return Problem(network, **asdict(self), **more)


@dataclass(frozen=True)
class PlacementOptions:
    place_sources: Annotated[int | None, option(_PROBLEM, "Choose this many sources too.", metavar="S")] = (
        None
    )
    source_sites: Annotated[
        str | None, option(_PROBLEM, "Buses where a source may be placed, as 3,7,12.", metavar="BUSES")
    ] = None

    def keywords(self) -> dict[str, Any]:
        return {"place_sources": self.place_sources, "source_sites": split_list(self.source_sites)}


@dataclass(frozen=True)
class ExpansionOptions:
    add: Annotated[int | None, option(_LINES, "Most lines to add. Default: the instance's.", metavar="K")] = (
        None
    )
    candidates: Annotated[
        str | None,
        option(
            _LINES,
            "A table of candidate lines, or the word ties. Default: every absent pair.",
            metavar="FILE",
        ),
    ] = None
    max_length: Annotated[float | None, option(_LINES, "Longest new line.", metavar="KM")] = None
    budget: Annotated[float | None, option(_LINES, "Most that a plan may cost.", metavar="COST")] = None
    cost_per_km: Annotated[
        float | None, option(_LINES, "Prices candidates with no cost.", metavar="COST")
    ] = None
    r_ohm_per_km: Annotated[
        float | None, option(_LINES, "For candidates with no resistance.", metavar="OHM")
    ] = None
    max_new_per_bus: Annotated[int | None, option(_LINES, "Most new lines at one bus.", metavar="N")] = None
    new_kv: Annotated[float | None, option(_LINES, "Build only at this nominal voltage.", metavar="KV")] = (
        None
    )

    def keywords(self, network: Network) -> dict[str, Any]:
        keywords = asdict(self)
        keywords["max_length_km"] = keywords.pop("max_length")
        if self.candidates not in (None, "ties"):
            from dntpdp_milp.formats.candidates import read_candidates

            keywords["candidates"] = read_candidates(keywords["candidates"], network, warn=warn)
        return keywords


@dataclass(frozen=True)
class RunOptions:
    seed: Annotated[int, option(_RUN, "Seed of all random choices.", metavar="N")] = 0
    time_limit: Annotated[
        float | None, option(_RUN, "Stop and report after this long.", metavar="SECONDS")
    ] = None
    workers: Annotated[int | None, option(_RUN, "Cores to use. Default: all.", metavar="N")] = None


@dataclass(frozen=True)
class LongRunOptions:
    checkpoint: Annotated[
        Path | None, option(_RUN, "Save progress here, and resume from it.", metavar="FILE")
    ] = None
    scheduler: Annotated[str | None, option(_RUN, "Run on this Dask scheduler.", metavar="ADDRESS")] = None


@dataclass(frozen=True)
class OutputOptions:
    out: Annotated[Path | None, option(_OUTPUT, "Save the JSON document.", metavar="FILE")] = None
    as_json: Annotated[bool, option(_OUTPUT, "Print JSON instead of a table.", "--json")] = False

    def prepare(self, *inputs: str | Path | None) -> None:
        """Check, before any work, that the document can be saved without replacing one of `inputs`."""
        if self.out is not None:
            require_not_input(self.out, *inputs)
            require_writable(self.out)
            if self.out.suffix.lower() in _NOT_JSON:
                raise InputError(
                    f"{self.out}: --out saves JSON; `export` and `report` turn that into other formats"
                )

    def deliver(self, document: Callable[[], Mapping[str, Any]], show: Callable[[], None]) -> None:
        """Save, then print. If saving fails the result is still printed."""
        from dntpdp_milp.formats.records import dumps

        text = dumps(document()) if self.out is not None or self.as_json else ""
        try:
            if self.out is not None:
                write_text(self.out, text)
        finally:
            if self.as_json:
                sys.stdout.write(text)
            else:
                show()
            sys.stdout.flush()
