"""What switching starts from, and what it can reach."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

from dntpdp_milp.model.errors import name_some
from dntpdp_milp.verifier.configuration import Radial
from dntpdp_milp.verifier.graph import Components, distances, grounded
from dntpdp_milp.verifier.setting import Branch, Setting


class Switching:
    """`usable` lines may be closed, and `fixed` ones must be. `before` holds those that are closed to begin with.

    With `shedding`, buses may be left dark. Of the lines `out`, those `cut_out` no longer affect their ends.
    """

    def __init__(
        self,
        setting: Setting,
        new: Sequence[Branch] = (),
        *,
        out: Collection[Branch] = (),
        before: Collection[Branch] | None = None,
        shedding: bool = False,
        cut_out: Collection[Branch] = (),
    ) -> None:
        self._setting, self.new, self.out, self.shedding = setting, new, frozenset(out), shedding
        self._before, self._cut_out = before, cut_out
        self.usable = [*(line for line in setting.closable if line not in self.out), *new]
        self.fixed = [line for line in setting.fixed if line not in self.out]

    @classmethod
    def of_problem(cls, setting: Setting) -> "Switching":
        options = setting.options
        names = options.maybe_labels("outages")
        if not setting.line_by_id.keys() >= set(names):
            raise options.malformed("outages", "a list of ids of lines")
        shedding = options.flag("shed_load", False)
        if shedding and (setting.placed or setting.shared_tree):
            raise options.malformed("shed_load", "false unless the sources are given, one in each tree")
        return cls(setting, out=[setting.line_by_id[name] for name in names], shedding=shedding)

    @cached_property
    def before(self) -> frozenset[Branch]:
        today = (line for line in self._setting.lines if line.closed_today)
        return frozenset(today if self._before is None else self._before) - self.out

    @cached_property
    def faulted(self) -> frozenset[int]:
        """The buses that no switch separates from a line out of service. Only shedding leaves them dark."""
        struck = [
            end
            for x in self.out.difference(self._cut_out)
            if x.closed_today and not x.switchable
            for end in x.pair
        ]
        return frozenset(
            distances(self._setting.size, self.fixed, struck) if struck and self.shedding else ()
        )

    def out_of_reach(self, sources: Collection[int]) -> set[int]:
        """The buses that stay dark however the lines are switched."""
        lit = [bus for bus in sources if bus not in self.faulted]
        parts = Components(self._setting.size, lit)
        for line in self.usable:
            if line.tail not in self.faulted and line.head not in self.faulted:
                parts.join(line)
        return {bus for bus in range(self._setting.size) if not lit or parts.find(bus) != parts.find(lit[0])}

    def changes(self, radial: Radial) -> tuple[set[Branch], set[Branch]]:
        """The lines to open and to close. One between two dark buses stays as it is."""
        closed = set(radial.closed)
        return {line for line in self.before - closed if not line.pair <= radial.dark}, closed - self.before

    def faults(self, radial: Radial) -> Iterator[str]:
        closed = set(radial.closed)
        if failed := [line.id for line in radial.closed if line in self.out]:
            yield f"line {name_some(failed)} is closed, but out of service"
        steady = (x for x in self._setting.without_switch if x not in self.out and not x.pair <= radial.dark)
        if moved := [line.id for line in steady if line.closed_today != (line in closed)]:
            yield f"line {name_some(moved)} has no switch, but changes its state"
        if live := sorted(self.faulted - radial.dark):
            yield f"bus {name_some(self._setting.named(live))} has supply, but no switch separates it from the outage"

    def fixed_lines_make_a_loop(self, sources: Sequence[int] = ()) -> bool:
        """A path between two of the `sources` counts as one."""
        parts = Components(self._setting.size, sources) if sources else grounded(self._setting)
        return not all(parts.join(line) for line in self.fixed)

    def allows_radial(self) -> bool:
        """Whether any radial configuration supplies every bus, limits aside: a loop-free set extends to one."""
        parts = grounded(self._setting)
        for line in self.usable:
            parts.join(line)
        connected = len({parts.find(bus) for bus in range(self._setting.size)}) == 1
        return connected and not self.fixed_lines_make_a_loop()
