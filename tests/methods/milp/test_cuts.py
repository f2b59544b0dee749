from itertools import combinations

import numpy as np
from hypothesis import given, settings

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.milp.expansion.tree_cuts import TreeCuts
from tests.support.enumeration import trees_of
from tests.support.strategies import problems


@settings(max_examples=40)
@given(problems(most_plans=150))
def test_no_cut_removes_a_plan_that_reaches_epsilon(problem):
    indexed = IndexedProblem(problem)
    lines, cuts = indexed.candidates, TreeCuts(indexed)
    live = np.ones(len(lines), dtype=bool)
    every = (plan for size in range(lines.most + 1) for plan in combinations(range(len(lines)), size))
    for plan in filter(lines.allows, every):
        trees = trees_of(problem, tuple(map(lines.line, plan)))
        assert lines.addable(plan).tolist() == [lines.allows([*plan, at]) for at in range(len(lines))]
        for part in (part for size in range(len(plan) + 1) for part in combinations(plan, size)):
            cut = cuts.cut(part, trees, live)
            others = np.setdiff1d(plan, part).astype(int)
            for among in (np.flatnonzero(live), others):
                assert set(cuts.reaching(part, trees, among)[0]) >= set(others)
            assert cut is None or cut[list(plan)].sum() >= 1 - 1e-12
        if 0 < len(plan) == lines.most and trees < 10**6:
            assert cuts.cut(plan[1:], trees + 1, live)[plan[0]] == 0
            assert not len(cuts.reaching(plan[2:], trees + 1, np.array(plan[:2]))[0])
