"""`dntpdp info`: what was read and assumed, and the feeder's T and minP as it stands."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Any

from dntpdp_milp.cli.feeder_options import Feeder, FeederOptions
from dntpdp_milp.cli.options import ObjectiveOptions, OutputOptions, option
from dntpdp_milp.cli.terminal import print_facts, print_table, say
from dntpdp_milp.model.errors import InfeasibleError, InputError, as_raised, name_some
from dntpdp_milp.model.network import Network
from dntpdp_milp.model.numbers import digits, require_finite
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.present.numbers import min_p_text

FORMAT = 1
_LONGEST_COUNT = 60
_SEARCH_SECONDS = 10.0
_LINE_DATA = {"lengths": "length_km", "impedances": "r_ohm", "ratings": "rating_kva"}
_BUS_DATA = {"voltages": "base_kv", "coordinates": "x"}


def command(
    feeder: Feeder,
    reading: FeederOptions,
    objectives: ObjectiveOptions,
    output: OutputOptions,
    per_bus: Annotated[bool, option("Output", "List each bus's path and reliability.", "--per-bus")] = False,
    failure_rate: Annotated[
        float, option("Output", "Probability that a line fails, for the reliability.", metavar="RATE")
    ] = 0.01,
) -> None:
    """Show what was read and assumed, and T and minP of the feeder as it stands."""
    if require_finite("--failure-rate", failure_rate, 0.0) > 1:
        raise InputError(f"--failure-rate is a probability and must be at most 1, not {failure_rate}")
    output.prepare(feeder, reading.buses)
    network = reading.read(feeder)
    if not network.sources:
        raise InputError(
            f"{feeder} does not say which bus is the source; name it with --sources "
            f"(its {len(network.buses):,} buses are {name_some(network.position)})"
        )
    problem = objectives.problem(network)
    document = _document(problem, failure_rate)
    output.deliver(lambda: document, lambda: _show(problem, document, per_bus))


def _total(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(math.fsum(known), 6) if known else None


def _document(problem: Problem, failure_rate: float) -> dict[str, Any]:
    from dntpdp_milp.core.indexed import IndexedProblem

    network, indexed = problem.network, IndexedProblem(problem)
    forest, trees, notes = _best_paths(indexed)
    return {
        "format": FORMAT,
        "kind": "info",
        "name": network.name,
        "buses": len(network.buses),
        "lines": len(network.lines) - len(network.ties),
        "ties": len(network.ties),
        "sources": list(network.sources),
        "radiality": problem.radiality,
        "trees": digits(trees),
        "min_p": indexed.total_distance(forest),
        "min_p_scale": problem.min_p_scale,
        "min_p_unit": problem.min_p_unit,
        "add": network.default_add,
        "load_kw": _total(bus.load_kw for bus in network.buses),
        "load_kvar": _total(bus.load_kvar for bus in network.buses),
        "generation_kw": _total(bus.generation_kw for bus in network.buses),
        "length_km": _total(line.length_km for line in network.lines),
        "coordinates": network.coordinates if any(bus.x is not None for bus in network.buses) else None,
        "notes": [*network.notes, *notes],
        "warnings": list(network.warnings),
        "failure_rate": failure_rate,
        "per_bus": _paths(network, forest, failure_rate),
    }


def _best_paths(indexed: Any) -> tuple[Any, int, list[str]]:
    """The best radial configuration that switching reaches, T, and what qualifies them."""
    if not indexed.restricted:
        return indexed.shortest(), indexed.base_trees, []
    from dntpdp_milp.core.radiality import has_fixed_loop, require_radial
    from dntpdp_milp.runtime.control import Control

    try:
        require_radial(indexed)
        found = indexed.value(indexed.completed(indexed.shortest().parent_edge))
        if found.holds and found.min_p == indexed.min_p():  # no need to load the searches
            return found.forest, indexed.base_trees, []
        from dntpdp_milp.methods.switching.best import best_configuration

        best, _, proven, _ = best_configuration(indexed, Control(time_limit=_SEARCH_SECONDS))
        if best is not None:
            unproven = "minP is that of the best configuration found; operate searches on."
            return best.forest, indexed.base_trees, [] if proven else [unproven]
        cause = "none brings each bus its phases" if proven else "none was found in time"
    except InfeasibleError as error:
        cause = as_raised(error)
    network = indexed.problem.network
    lines = tuple(replace(line, switchable=True) for line in network.lines)
    free = type(indexed)(replace(indexed.problem, network=replace(network, lines=lines)))
    note = f"No radial configuration holds: {cause}. minP and the paths are the shortest over all lines."
    return free.shortest(), 0 if has_fixed_loop(indexed) else indexed.base_trees, [note]


def _paths(network: Network, forest: Any, failure_rate: float) -> list[dict[str, Any]]:
    """Each bus's path in the best radial configuration, which keeps ties open where it can."""
    from dntpdp_milp.core.paths import reliability

    hops, source = [0] * len(network.buses), list(network.position)
    for bus in forest.order:
        if (parent := forest.parent[bus]) >= 0:
            hops[bus], source[bus] = hops[parent] + 1, source[parent]
    return [
        {
            "bus": bus,
            "source": source[at],
            "hops": hops[at],
            "reliability": reliability(hops[at], failure_rate),
        }
        for bus, at in network.position.items()
    ]


def _count_text(count: str) -> str:
    if len(count) <= _LONGEST_COUNT:
        return f"{int(count):,}"
    return f"about {count[0]}.{count[1:5]}e+{len(count) - 1} (--json has every digit)"


def _data_text(network: Network) -> str:
    """Which kinds of data the file has, and for how many lines or buses if not for all."""
    parts = []
    for items, names in ((network.lines, _LINE_DATA), (network.buses, _BUS_DATA)):
        for name, field in names.items():
            if count := sum(getattr(item, field) is not None for item in items):
                kind = f" ({network.coordinates})" if field == "x" else ""
                parts.append(
                    name + kind + ("" if count == len(items) else f" for {count:,} of {len(items):,}")
                )
    return ", ".join(parts) or "topology only"


def _show(problem: Problem, document: dict[str, Any], per_bus: bool) -> None:
    network = problem.network

    def amount(key: str, unit: str) -> str:
        return "" if document[key] is None else f"{document[key]:,.3f}".rstrip("0").rstrip(".") + f" {unit}"

    transformers = sum(line.kind == "transformer" and line.closed for line in network.lines)
    fixed = sum(not line.switchable for line in network.lines)
    weakest = min(document["per_bus"], key=lambda row: row["reliability"])
    facts = {
        "Feeder": network.name,
        "Buses": f"{document['buses']:,}",
        "Lines": f"{document['lines']:,} closed"
        + (f" (transformers: {transformers:,})" if transformers else ""),
        "Ties": f"{len(network.ties):,}"
        + (f": {name_some(x.ends for x in network.ties)}" if network.ties else ""),
        "No switch": f"{fixed:,}" if fixed else "",
        "Sources": name_some(network.sources, 20),
        "Load": ", ".join(filter(None, (amount("load_kw", "kW"), amount("load_kvar", "kvar")))),
        "Generation": amount("generation_kw", "kW") if document["generation_kw"] else "",
        "Length": amount("length_km", "km") if document["length_km"] else "",
        "Data": _data_text(network),
        "Radiality": problem.radiality,
        "Default K": "" if network.default_add is None else str(network.default_add),
        "T": _count_text(document["trees"]),
        "minP": f"{min_p_text(problem, document['min_p'])} {problem.min_p_unit}",
        "Reliability": f"lowest {weakest['reliability']:.4f}, at bus {weakest['bus']}, "
        f"if each line fails with probability {document['failure_rate']:g}",
    }
    print_facts(
        [(name, text) for name, text in facts.items() if text] + [("Note", x) for x in document["notes"]]
    )
    if per_bus:
        say()
        rows = ([x["bus"], x["source"], x["hops"], f"{x['reliability']:.4f}"] for x in document["per_bus"])
        print_table(["Bus", "Source", "Hops", "Reliability"], rows)
