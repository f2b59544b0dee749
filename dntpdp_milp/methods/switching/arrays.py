"""One network with given sources, each in a tree of its own, as the kernels take it."""

import math
from collections.abc import Container, Sequence
from functools import cached_property

import numpy as np

from dntpdp_milp.core.configuration import Configuration
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.kernels.sweep import DARK, CircuitArrays, Sweep, new_sweep
from dntpdp_milp.core.power_flow import TOLERANCE
from dntpdp_milp.core.ranges import Ranges, ranges_of
from dntpdp_milp.methods.switching.kernels import judging
from dntpdp_milp.methods.switching.kernels.arcs import grow, prune_arcs
from dntpdp_milp.methods.switching.kernels.judging import RuleArrays, Verdict
from dntpdp_milp.model.arrays import Ints, ints
from dntpdp_milp.model.errors import NoResultError

_UNLIMITED = 2**62


class SwitchingArrays:
    """A configuration is a `feed` here: for each bus the arc into it, `NO_ARC` at a source, or `DARK`."""

    def __init__(self, indexed: IndexedProblem, sources: Sequence[int] = ()) -> None:
        self.indexed = indexed
        self.sources = sorted(sources) or indexed.sources.tolist()
        dark = indexed.faulted if indexed.problem.shed_load else []
        roots, count = ints(bus for bus in self.sources if bus not in dark), len(indexed.lines)
        self.circuit = indexed.flow.arrays if indexed.flow else _bare_circuit(indexed)
        self.starts, self.ends = self.circuit.starts, self.circuit.starts.reshape(-1, 2)[:, ::-1].ravel()
        today = np.full(count, judging.UNUSABLE)
        today[list(indexed.usable)] = judging.CLOSED
        today[list(indexed.ties)], today[len(indexed.problem.network.lines) :] = judging.TIE, judging.NEW
        self.usable, locked = np.repeat(today != judging.UNUSABLE, 2), np.zeros(count, np.int64)
        locked[indexed.locked] = 1
        shut = np.zeros(indexed.size, np.bool_)
        shut[dark] = True
        allowed = self.usable & ~shut[self.starts]
        shut[self.sources] = True
        allowed &= ~shut[self.ends]
        allowed[[2 * line + way for line, way in indexed.barred]] = False
        leaving = np.flatnonzero(self.usable)
        leaving = leaving[np.argsort(self.starts[leaving], kind="stable")]
        first = np.searchsorted(self.starts[leaving], np.arange(indexed.size + 1))
        most, limits = indexed.problem.max_switching, indexed.flow.limits if indexed.flow else None
        ac = (
            [limits.lowest - TOLERANCE, limits.highest + TOLERANCE, limits.loading + TOLERANCE]
            if limits
            else [0] * 3
        )
        self.rules = RuleArrays(
            first,
            leaving,
            allowed.astype(np.int64),
            today,
            locked,
            indexed.lengths,
            indexed.weights,
            roots,
            *_linear_rule(indexed),
            shares=indexed.scenarios.shares if indexed.flow else np.empty(0),
            limits=np.array([*ac, math.inf if most is None else most], np.float64),
        )
        prune_arcs(self.rules, self.starts, *np.zeros((4, indexed.size + 1), np.int64))

    @cached_property
    def ranges(self) -> Ranges:
        if (flow := self.indexed.flow) is None:
            return Ranges(np.empty((0, 0, 4)), *np.empty((3, 0, 4)), np.empty(0, np.complex128), False)  # type: ignore[call-arg]
        return ranges_of(flow, self.usable, self.rules.allowed > 0, self.rules.roots)

    def scratch(self) -> tuple[Sweep, Verdict]:
        size = self.indexed.size
        currents = np.zeros((len(self.rules.shares), size), np.complex128)
        verdict = Verdict(np.zeros(5), np.zeros(size, np.int64), np.zeros(size, np.int64), currents)
        return new_sweep(size, len(self.indexed.lines)), verdict

    def grown(self, preferred: Container[int]) -> Ints:
        """Trees grown from the sources, over `preferred` lines where possible. They reach all that can be fed."""
        costs = ints(line not in preferred for line in range(len(self.indexed.lines))) - self.rules.locked * 2
        feed = np.full(self.indexed.size, DARK)
        grow(self.rules, self.starts, costs, feed, np.zeros((len(self.starts) + 1, 2), np.int64))
        return feed

    def value(self, feed: Ints) -> Configuration:
        if (found := self.indexed.value(closed_lines(feed), self.sources)) is None:
            raise NoResultError("a search returned a configuration that is not radial; please report this")
        return found


def closed_lines(feed: Ints) -> list[int]:
    return list((feed[feed >= 0] >> 1).tolist())


def _linear_rule(indexed: IndexedProblem) -> tuple[Ints, Ints, Ints]:
    ratings, capacities = np.full(len(indexed.lines), _UNLIMITED), np.full(indexed.size, _UNLIMITED)
    if (rule := indexed.ratings) is None:
        return np.empty((0, indexed.size), np.int64), ratings, capacities
    for array, limits in ((ratings, rule.lines), (capacities, rule.capacities)):
        array[list(limits)] = [min(limit, _UNLIMITED) for limit in limits.values()]
    return np.array(list(rule.demands.values()), np.int64), ratings, capacities


def _bare_circuit(indexed: IndexedProblem) -> CircuitArrays:
    """Only the ends of the arcs, for a problem without power flows."""
    starts, real, none = (
        np.column_stack([indexed.tails, indexed.heads]).ravel(),
        np.empty(0),
        np.empty(0, np.complex128),
    )
    return CircuitArrays(starts, real, none, none, real, ints([]), none.reshape(0, 0), none, real, none)
