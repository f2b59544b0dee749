"""Whether a set of closed lines and sources is a radial configuration."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dntpdp_milp.model.errors import name_some
from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.graph import Components, weighted_distance
from dntpdp_milp.verifier.setting import Branch, Setting


@dataclass(frozen=True)
class Radial:
    """A sound configuration and its true minP."""

    sources: list[int]
    closed: list[Branch]
    min_p: int


def read_configuration(
    setting: Setting, holder: Entry, new: Sequence[Branch] = ()
) -> tuple[Radial | None, list[str]]:
    """The configuration in the holder's `sources` and `closed_lines`, or None and what is wrong with it."""
    closed, faults = referenced_lines(setting, holder, "closed_lines", new)
    labels = holder.labels("sources")
    faults += source_faults(setting, labels)
    if faults:
        return None, faults
    sources = setting.known(holder, labels)
    faults += _radiality_faults(setting, closed, sources)
    min_p = None if faults else weighted_distance(setting, closed, sources)
    return (None if min_p is None else Radial(sources, closed, min_p)), faults


def source_faults(setting: Setting, labels: Sequence[str]) -> list[str]:
    sites = setting.named(setting.sites)
    if not setting.placed:
        same = sorted(labels) == sorted(sites)
        return (
            []
            if same
            else [f"its sources are {name_some(labels) or 'none'}, not the given {name_some(sites)}"]
        )
    if len(set(labels)) != setting.placed or len(labels) != setting.placed:
        return [f"its sources are {name_some(labels) or 'none'}, not {setting.placed} different buses"]
    strays = sorted(set(labels).difference(sites))
    return [f"no source may be placed at {name_some(strays)}"] if strays else []


def referenced_lines(
    setting: Setting, holder: Entry, key: str, new: Sequence[Branch] = ()
) -> tuple[list[Branch], list[str]]:
    """The lines that a list names. One without an id is the shortest free line between its buses."""
    by_id = setting.line_by_id | {line.id: line for line in new}
    names = setting.names
    found: dict[Branch, None] = {}
    faults = []
    for at, item in enumerate(holder.items(key)):
        # Nearly every reference is written exactly so, and large results hold millions of them.
        line = by_id.get(item["id"]) if type(item) is dict and type(item.get("id")) is str else None
        if line is None or item.get("from") != names[line.tail] or item.get("to") != names[line.head]:
            reference = Entry(item, f"{holder.place}.{key}[{at}]")
            fitting = _fitting(setting, reference, new)
            line = min(fitting, key=lambda line: (line in found, line.steps), default=None)
            if line is None:
                name = f" with id {reference.label('id')}" if reference.has("id") else ""
                ends = f"{reference.label('from')}-{reference.label('to')}"
                faults.append(f"{key} names line {ends}{name}, which is neither existing nor new")
                continue
        if line in found:
            faults.append(f"{key} names line {line.id} twice")
        found[line] = None
    return list(found), faults


def _fitting(setting: Setting, reference: Entry, new: Sequence[Branch]) -> list[Branch]:
    pair = frozenset(setting.index.get(reference.label(end), -1) for end in ("from", "to"))
    lines = [*setting.lines_by_pair.get(pair, []), *(line for line in new if line.pair == pair)]
    return [line for line in lines if not reference.has("id") or line.id == reference.label("id")]


def _radiality_faults(setting: Setting, closed: Sequence[Branch], sources: list[int]) -> Iterator[str]:
    parts = Components(setting.size, sources if setting.forest else ())
    if looping := [line.id for line in closed if not parts.join(line)]:
        either = " or a path between two sources" if setting.forest and len(sources) > 1 else ""
        yield f"not radial: closing line {name_some(looping)} makes a loop{either}"
    if len(closed) - len(looping) < setting.size - (len(sources) if setting.forest else 1):
        fed = {parts.find(source) for source in sources}
        if unfed := [bus for bus in range(setting.size) if parts.find(bus) not in fed]:
            yield f"not radial: no closed path leads from a source to bus {name_some(setting.named(unfed))}"
        else:
            yield f"not radial: the closed lines form {len(fed)} trees, and tree radiality needs one"
