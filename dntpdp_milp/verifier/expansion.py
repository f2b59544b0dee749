"""Whether a plan's new lines may be built."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

from dntpdp_milp.model.errors import name_some
from dntpdp_milp.verifier.document import Entry, nearest_step, shown
from dntpdp_milp.verifier.equipment import different_levels, straight_km
from dntpdp_milp.verifier.limits import Limits
from dntpdp_milp.verifier.scope import LINE, LINE_NUMBERS, require_known
from dntpdp_milp.verifier.setting import Branch, Setting

_MILLIONTH = Fraction(1, 10**6)
# Data that may be filled in from a length: the option with the rate, and the step that it is rounded to.
_PER_KM = {"cost": ("cost_per_km", _MILLIONTH), "r_ohm": ("r_ohm_per_km", Fraction(1, 10**9))}
_BARE = Entry({}, "")


class Expansion:
    """The candidates and the limits on a plan."""

    def __init__(self, setting: Setting, limits: Limits) -> None:
        self._setting, self._limits = setting, limits
        options = setting.options
        self._most = options.maybe_whole("add")
        self._per_bus = options.maybe_whole("max_new_per_bus")
        self._budget = options.maybe_number("budget")
        self._longest = options.maybe_number("max_length_km")
        self._kv = options.real("new_kv")
        if self._most is None and self._budget is None:
            raise options.malformed("add", "a whole number, since there is no budget")
        self._listed: dict[frozenset[str], list[Entry]] | None = None
        if options.has("candidates"):
            self._listed = {}
            for line in options.entries("candidates"):
                self._listed.setdefault(_ends(line), []).append(line)

    def read(self, plan: Entry) -> tuple[list[Branch] | None, list[str]]:
        """The plan's new lines, or None if one of them cannot even be measured; and what is wrong."""
        entries = plan.entries("new_lines")
        require_known(entries, LINE)
        if faults := [fault for entry in entries for fault in self._unusable(entry)]:
            return None, faults
        lines = [self._setting.branch(entry, _name(entry), new=True) for entry in entries]
        return lines, [*self._offer_faults(lines), *self._limit_faults(lines)]

    def _unusable(self, line: Entry) -> Iterator[str]:
        ends, key = _ends(line), self._setting.distance_key
        if len(ends) < 2 or not ends <= self._setting.index.keys():
            yield f"new line {_name(line)} does not join two buses of the network"
        if key is not None and ((value := line.maybe_number(key)) is None or value < 0):
            yield f"new line {_name(line)} has no usable {key}"

    def _offer_faults(self, lines: Sequence[Branch]) -> Iterator[str]:
        used: set[object] = set()
        ids: set[str] = set()
        for line in lines:
            offer = self._offer(line)
            identity = line.pair if offer is _BARE else offer
            if offer is None:
                cause = ": its buses are joined already" if self._listed is None else ""
                ends = "-".join(self._setting.named((line.tail, line.head)))
                yield f"new line {ends} is not a candidate{cause}"
            elif identity in used:
                yield f"new line {line.id} is built twice"
            elif line.id in ids or line.id in self._setting.line_by_id:
                yield f"new line {line.id} has the id of another line"
            else:
                faults = [*self._data_faults(line, offer), *self._place_faults(line, offer)]
                yield from (f"new line {line.id} {fault}" for fault in faults)
            used.add(identity)
            ids.add(line.id)

    def _offer(self, line: Branch) -> Entry | None:
        """The candidate that the line claims to be."""
        if self._listed is None:
            return None if line.pair in self._setting.lines_by_pair else _BARE
        offers = self._listed.get(_ends(line.entry), [])
        if line.entry.has("id"):
            offers = [offer for offer in offers if offer.label("id") == line.id]
        return offers[0] if offers else None

    def _data_faults(self, line: Branch, offer: Entry) -> Iterator[str]:
        for key in LINE_NUMBERS:
            stated = line.entry.maybe_number(key)
            expected, margin = self._expected(line, offer, key)
            if stated != expected and (stated is None or expected is None or abs(stated - expected) > margin):
                yield f"has {key} {shown(stated)}, but the problem gives it {shown(expected)}"
        given = {"kind": "line"} | {key: value for key, value in offer.data.items() if value is not None}
        if not offer.has("phases") and not offer.has("to_phases"):
            given["phases"] = self._limits.phases.shared(line)
        own = line.entry.data | {"kind": line.kind}
        for key in ("kind", "phases", "to_phases"):
            if own.get(key) != given.get(key):
                yield f"has {key} {shown(own.get(key))}, but the problem gives it {shown(given.get(key))}"
        directed = line.kind == "transformer" or line.entry.has("to_phases") or line.entry.has("ratio")
        if directed and offer is not _BARE and offer.label("from") != line.entry.label("from"):
            yield "has its ends exchanged"

    def _place_faults(self, line: Branch, offer: Entry) -> Iterator[str]:
        limits, length = self._limits, line.entry.maybe_number("length_km")
        if self._longest is not None and (length is None or length > self._longest):
            yield f"has length {shown(length)} km, and the limit is {shown(self._longest)} km"
        stated = [self._setting.buses[end].real("base_kv") for end in line.pair]
        if offer is _BARE and (
            limits.equipment.crosses_levels(line)
            if limits.needs_flows
            else self._longest is not None and different_levels(*stated)
        ):
            yield "joins two voltage levels"
        for end in (line.tail, line.head) if self._kv is not None else ():
            if (kv := limits.equipment.kv[end]) is None or different_levels(kv, self._kv):
                yield f"ends at bus {self._setting.names[end]}, which is not at {self._kv:g} kV"
        if limits.phases.applies and not any(limits.phases.can_feed(line, end) for end in line.pair):
            yield "is no candidate: neither of its ends has the phases to feed the other"

    def _expected(self, line: Branch, offer: Entry, key: str) -> tuple[Fraction | None, Fraction]:
        """A datum of the candidate, and how far rounding may have moved one that is filled in."""
        length = line.entry.maybe_number("length_km")
        if offer.has(key) or length is None and key != "length_km":
            return offer.maybe_number(key), Fraction(0)
        if key == "length_km":
            return straight_km(self._setting, line) if self._needs_length(
                offer
            ) else None, _MILLIONTH * 501 / 1000
        if key in _PER_KM and length is not None:
            option, step = _PER_KM[key]
            if (rate := self._setting.options.maybe_number(option)) is not None:
                return rate * length, step / 2 + rate * length / 10**15
        return None, Fraction(0)

    def _needs_length(self, offer: Entry) -> bool:
        return (
            self._longest is not None
            or self._setting.distance_key == "length_km"
            or any(
                self._setting.options.has(rate) and not offer.has(key) for key, (rate, _) in _PER_KM.items()
            )
        )

    def _limit_faults(self, lines: Sequence[Branch]) -> Iterator[str]:
        if self._most is not None and len(lines) > self._most:
            yield f"it adds {len(lines)} lines, and K is {self._most}"
        ends = Counter(self._setting.named(end for line in lines for end in (line.tail, line.head)))
        if self._per_bus is not None and (over := [bus for bus in ends if ends[bus] > self._per_bus]):
            yield f"more than {self._per_bus} new lines end at bus {name_some(over)}"
        if self._budget is not None:
            costs = [line.entry.maybe_number("cost") for line in lines]
            spent = sum(nearest_step(cost, _MILLIONTH) for cost in costs if cost is not None)
            if None in costs:
                yield "a new line has no cost, and there is a budget"
            elif spent > nearest_step(self._budget, _MILLIONTH):
                yield f"it costs {shown(spent * _MILLIONTH)}, and the budget is {shown(self._budget)}"


def _ends(line: Entry) -> frozenset[str]:
    return frozenset((line.label("from"), line.label("to")))


def _name(line: Entry) -> str:
    return line.label("id") if line.has("id") else f"{line.label('from')}-{line.label('to')}"
