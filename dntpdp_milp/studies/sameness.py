"""Whether two problems have the same front by construction."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import fields
from typing import Any

from dntpdp_milp.core.candidates import MAX_MEASURED_CANDIDATES
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.rules import PLAN_RULES, wording
from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.model.network import Bus, Line
from dntpdp_milp.model.numbers import to_steps
from dntpdp_milp.model.problem import Problem

# Every rule, and every field of a bus or a line, counts as it stands unless it is listed here.
_IN_FACETS = PLAN_RULES | {
    *("given_sources", "place_sources", "source_sites", "shared_tree", "switches", "phases", "scenarios")
}
_SUPPLY = ("voltage_pu", "source_r_ohm", "source_x_ohm")
_LOADS = ("load_kw", "load_kvar")
_BUS_ELECTRICS = (*_LOADS, "generation_kw", "generation_kvar", "shunt_kw", "shunt_kvar", "base_kv")
_LINE_ELECTRICS = ("r_ohm", "x_ohm", "g_us", "b_us", "ratio")
_OF_BUSES = {"id", "x", "y", "capacity_kva", *_SUPPLY, *_BUS_ELECTRICS}
_OF_LINES = {
    *(
        "from_bus",
        "to_bus",
        "id",
        "closed",
        "switchable",
        "kind",
        "live_end",
        "length_km",
        "cost",
        "rating_kva",
    ),
    *("phases", "to_phases", *_LINE_ELECTRICS),
}


def differences(first: Problem, second: Problem) -> list[str]:
    """What differs, apart from names, order, today's switch states and data that no objective or limit uses."""
    if first == second:
        return []
    ours, theirs = _facets(first), _facets(second)
    return [name for name in ours | theirs if ours.get(name) != theirs.get(name)]


def _facets(problem: Problem) -> dict[str, Any]:
    indexed, names = IndexedProblem(problem), [bus.id for bus in problem.network.buses]
    candidates = indexed.candidates

    def lines(tails: Ints, heads: Ints, *data: Ints) -> Counter[tuple[Any, ...]]:
        rows = zip(*(column.tolist() for column in (tails, heads, *data)), strict=True)
        return Counter((frozenset((names[tail], names[head])), *rest) for tail, head, *rest in rows)

    # More candidates than can be listed are all absent pairs, which the lines settle.
    few = len(candidates) <= MAX_MEASURED_CANDIDATES
    return {
        "buses or their weights": dict(zip(names, indexed.weights.tolist(), strict=True)),
        "lines or their distances": lines(indexed.tails, indexed.heads, indexed.lengths),
        "sources": (problem.place_sources, {names[bus] for bus in (*indexed.sources, *indexed.sites)}),
        "radiality": problem.radiality == "forest" and len(indexed.sources) > 1,
        "unit of minP": (problem.min_p_unit, problem.min_p_scale),
        "candidates": few and lines(candidates.tails, candidates.heads, candidates.lengths, candidates.costs),
        "number of new lines": candidates.most,
        "budget": candidates.budget,
        "cap on new lines per bus": candidates.per_bus if candidates.per_bus < candidates.most else None,
        "lines with no switch": lines(indexed.tails[indexed.locked], indexed.heads[indexed.locked]),
        "--new-kv": None if few else problem.new_kv,
        **dict(_data_facets(indexed)),
        **{wording(rule): getattr(problem, rule, True) for rule in indexed.rules - _IN_FACETS},
    }


def _data_facets(indexed: IndexedProblem) -> Iterator[tuple[str, Any]]:
    """The data that the problem's rules read."""
    problem, network = indexed.problem, indexed.problem.network
    names, listed = list(network.position), indexed.candidates.listed
    groups = {"lines": [network.lines[at] for at in indexed.usable], "candidates": list(listed or ())}
    suppliers = [network.buses[at] for at in (*indexed.sources, *indexed.sites)]
    rated = problem.ratings or problem.max_loading_percent is not None
    for name in (field.name for field in fields(Bus) if field.name not in _OF_BUSES):
        yield f"{name} of buses", _of_buses(network.buses, name)
    for group, lines in groups.items():
        for name in (field.name for field in fields(Line) if field.name not in _OF_LINES):
            yield f"{name} of {group}", Counter((_ends(line), getattr(line, name)) for line in lines)
        if indexed.restricted:
            # In one entry, so that of two parallel lines each keeps its own data.
            what = ["electrical data"] * problem.needs_flows + ["ratings"] * rated or ["switches or phases"]
            yield f"{' or '.join(what)} of {group}", Counter(_line_data(indexed, x, rated) for x in lines)
    if indexed.bus_phases is not None:
        yield "phases", dict(zip(names, indexed.bus_phases.tolist(), strict=True))
    if problem.ratings:
        yield "loads", _of_buses(network.buses, *_LOADS)
        yield "capacities of sources", {bus.id: bus.capacity_kva for bus in suppliers}
    if problem.needs_flows:
        buses = indexed.circuit.network.buses
        yield "electrical data of buses", (_of_buses(buses, *_BUS_ELECTRICS), _of_buses(suppliers, *_SUPPLY))
        stubs = (x for at, x in enumerate(network.lines) if x.live_end and at not in indexed.usable)
        yield "open lines that stay charged", Counter(_line_data(indexed, line, rated) for line in stubs)
    if problem.needs_flows or problem.ratings:
        table = indexed.scenarios
        rows = zip(table.load.tolist(), (table.generation * problem.needs_flows).tolist(), strict=True)
        yield "scenarios", {frozenset(zip(names, *row, strict=True)) for row in rows}
        read = ("r_ohm", "x_ohm", "b_us") * problem.needs_flows + ("rating_kva",) * rated
        if listed is None or any(getattr(line, name) is None for line in listed for name in read):
            yield "data assumed for new lines", _basis_of_estimates(indexed)


def _of_buses(buses: Iterable[Bus], *names: str) -> dict[str, list[Any]]:
    return {bus.id: [getattr(bus, name) or 0 for name in names] for bus in buses}


def _ends(line: Line) -> frozenset[str]:
    return frozenset((line.from_bus, line.to_bus))


def _line_data(indexed: IndexedProblem, line: Line, rated: bool) -> tuple[Any, ...]:
    """What a rule can see of a line, whichever end comes first unless that matters."""
    ends = (line.from_bus, line.to_bus)
    measure = {"hops": None, "length": line.length_km, "resistance": line.r_ohm}[indexed.problem.distance]
    steps = None if measure is None else to_steps(measure, indexed.problem.distance_resolution)
    data: list[Any] = [_ends(line), steps, line.switchable, line.rating_kva if rated else None]
    data.append(frozenset(ends[way] for way in indexed.barred_ways(line)))
    if indexed.problem.needs_flows:
        directed = (line.ratio or 1) != 1 or indexed.circuit.kv(ends[0]) != indexed.circuit.kv(ends[1])
        data += [line.from_bus if directed else None, line.live_end and ends[line.live_end == "to"]]
        data += [line.r_ohm, line.x_ohm, line.g_us or 0, line.b_us or 0, line.ratio or 1]
    return tuple(data)


def _basis_of_estimates(indexed: IndexedProblem) -> Any:
    network, data = indexed.circuit.network, indexed.problem.new_line_data
    every = (*network.lines, *(indexed.candidates.listed or ()))
    if not indexed.problem.needs_flows:
        peers = Counter((_ends(line), line.kind, line.rating_kva) for line in every)
        return data.rating_kva or (peers, _of_buses(network.buses, "base_kv"))
    places = network.coordinates != "schematic" and (network.coordinates, _of_buses(network.buses, "x", "y"))
    peers_data = Counter((_ends(x), x.kind, x.length_km, x.r_ohm, x.x_ohm, x.b_us) for x in every)
    return data, data.length_km or places, peers_data
