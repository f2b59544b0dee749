"""Why switches and outages leave no radial configuration, if they do."""

from collections.abc import Sequence

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.paths import breadth_first, neighbours, shortest_forest
from dntpdp_milp.model.errors import InfeasibleError, name_some


def require_radial(indexed: IndexedProblem) -> None:
    """Raise `InfeasibleError` unless some radial configuration exists, limits apart."""
    groups = indexed.groups()
    for count, line in enumerate(indexed.locked):
        if not groups.join(*indexed.usable[line][:2]):
            raise InfeasibleError(_loop_message(indexed, indexed.locked[:count], line))
    for tail, head, _ in indexed.usable.values():
        groups.join(tail, head)
    labels = [groups.of(bus) for bus in range(indexed.size)]
    supplied = {labels[bus] for bus in indexed.sources.tolist()}
    if supplied and set(labels) != supplied:
        raise InfeasibleError(_cut_message(indexed, labels, supplied, "have no path to a source"))
    if len(set(labels)) > 1:
        advice = "" if indexed.problem.place_sources else " (--radiality forest runs one tree per source)"
        state = f"cannot be joined to the others in one spanning tree{advice}"
        raise InfeasibleError(_cut_message(indexed, labels, {max(set(labels), key=labels.count)}, state))
    if indexed.barred and supplied:
        reach = shortest_forest(indexed.size, indexed.usable, indexed.sources.tolist(), barred=indexed.barred)
        if short := [
            bus.id for bus, far in zip(indexed.problem.network.buses, reach.distance, strict=True) if far < 0
        ]:
            raise InfeasibleError(
                f"no line that can be closed brings buses {name_some(short)} all of their phases"
            )


def has_fixed_loop(indexed: IndexedProblem) -> bool:
    """Whether lines with no switch form a loop or join two sources, which no new line can mend."""
    groups = indexed.groups()
    return not all(groups.join(*indexed.usable[line][:2]) for line in indexed.locked)


def _loop_message(indexed: IndexedProblem, earlier: Sequence[int], last: int) -> str:
    node = indexed.groups().of
    *edges, (start, bus) = [
        (node(indexed.usable[at][0]), node(indexed.usable[at][1])) for at in (*earlier, last)
    ]
    forest, loop = breadth_first(neighbours(indexed.size, edges), [start]), [last]
    while bus != start:
        loop.append(earlier[forest.parent_edge[bus]])
        bus = forest.parent[bus]
    ends = {end for at in loop for end in indexed.usable[at][:2]}
    fault = "join two sources" if len(ends) > len(loop) else "form a loop"
    return f"lines {name_some(indexed.lines[at].id for at in sorted(loop))} have no switch and {fault}"


def _cut_message(indexed: IndexedProblem, labels: Sequence[int], kept: set[int], state: str) -> str:
    network, out = indexed.problem.network, set(indexed.problem.outages)
    label = dict(zip(network.position, labels, strict=True))
    across = [line for line in indexed.lines if label[line.from_bus] != label[line.to_bus]]
    causes = {
        "out of service": [line.id for line in across if line.id in out],
        "open with no switch": [line.id for line in across if line.id not in out],
    }
    why = "; ".join(f"{cause}: {name_some(ids)}" for cause, ids in causes.items() if ids)
    return f"buses {name_some(bus for bus in label if label[bus] not in kept)} {state}. Lines {why}"
