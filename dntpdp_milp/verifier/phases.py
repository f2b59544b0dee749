"""The phases of each bus, and whether a line can bring them."""

from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.setting import Branch, Setting

_ALL = frozenset("abc")


class Phases:
    """A bus has the phases that reach it today. The rule `applies` once any line lacks or renames one."""

    def __init__(self, setting: Setting) -> None:
        lines = [*(line.entry for line in setting.lines), *setting.options.maybe_entries("candidates")]
        self.applies = any(len(near) < 3 or near != far for near, far in map(_letters, lines))
        self.of_bus = _reaching(setting) if self.applies else [_ALL] * setting.size

    def can_feed(self, line: Branch, bus: int) -> bool:
        return self.of_bus[bus] <= _arriving(line, bus, self.of_bus[line.other(bus)])

    def shared(self, line: Branch) -> str | None:
        """What a new line carries if it states nothing; None for all three."""
        both = self.of_bus[line.tail] & self.of_bus[line.head]
        return "".join(sorted(both)) if 0 < len(both) < 3 else None


def _letters(line: Entry) -> tuple[str, str]:
    """At its `from` end and at its `to` end."""
    names = []
    for key in ("phases", "to_phases"):
        text = line.label(key) if line.has(key) else None
        if text is not None and not (text and len(set(text)) == len(text) and _ALL.issuperset(text)):
            raise line.malformed(key, "distinct letters out of abc")
        names.append(text)
    return names[0] or "abc", names[1] or names[0] or "abc"


def _arriving(line: Branch, bus: int, sent: frozenset[str]) -> frozenset[str]:
    there, here = _letters(line.entry)[:: 1 if bus == line.head else -1]
    if len(there) == len(here):
        return frozenset(here[there.index(phase)] for phase in sent if phase in there)
    return frozenset(here if sent.issuperset(there) else ())


def _reaching(setting: Setting) -> list[frozenset[str]]:
    """In a network that names no source, a bus has what its closed lines carry."""
    phases = [frozenset[str]()] * setting.size
    at_bus = setting.incident(line for line in setting.lines if line.closed_today)
    if not setting.own_sources:
        return [
            none.union(*(_arriving(x, bus, _ALL) for x in at_bus[bus])) for bus, none in enumerate(phases)
        ]
    offers = [(bus, _ALL) for bus in setting.own_sources]
    while offers:
        bus, offered = offers.pop()
        if not offered <= phases[bus]:
            phases[bus] |= offered
            offers += [(x.other(bus), _arriving(x, x.other(bus), phases[bus])) for x in at_bus[bus]]
    return phases
