"""Listing, drawing and ruling out configurations."""

from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare

from dntpdp_milp import Problem, read
from dntpdp_milp.assessment.usable import estimate
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.restoration import census
from dntpdp_milp.methods.restoration.census import HITS, Census, CensusTaker
from dntpdp_milp.methods.restoration.grids import equipment_of
from dntpdp_milp.methods.restoration.kernels.trees import draw_open_lines
from dntpdp_milp.methods.restoration.trees import Boxes, skeleton_of, skeleton_trees
from dntpdp_milp.methods.switching.arrays import SwitchingArrays
from dntpdp_milp.runtime.control import Control
from tests.support.grids import strained_problem


def is_radial(indexed):
    return indexed.value(indexed.completed()) is not None


def networks(seeds, size):
    return [x for x in (IndexedProblem(strained_problem(seed, size)) for seed in seeds) if is_radial(x)]


def listed(boxes):
    return [frozenset(row) for row in boxes.open_lines(np.arange(boxes.size)).tolist()]


def taker(indexed, seed=0):
    equipment = equipment_of(SwitchingArrays(indexed))
    return CensusTaker(equipment, skeleton_of(indexed), indexed.base_trees, Control(seed=seed))


def test_every_tree_is_listed_once_and_drawn_equally_often():
    fits = []
    for indexed in networks(range(25), 8):
        skeleton = skeleton_of(indexed)
        boxes = Boxes.of(skeleton)
        trees = listed(boxes)
        assert len(trees) == len(set(trees)) == indexed.base_trees
        assert len(boxes.ranges) == round(skeleton_trees(skeleton))
        assert all(indexed.value(sorted(indexed.usable.keys() - tree)) for tree in trees[:5])
        if len(trees) > 1:
            assert Counter(tree for part in boxes.split(2) for tree in listed(part)) == Counter(trees)
            drawn = Counter(map(frozenset, draw_open_lines(skeleton, 40 * len(trees), 1).tolist()))
            assert drawn.keys() == set(trees)
            fits.append(chisquare(list(drawn.values())).pvalue)
    assert len(fits) > 15 and min(fits) > 1e-3


def check_screening(indexed):
    """Against the power flow of every configuration. Returns how many were ruled out."""
    counter, boxes = taker(indexed), Boxes.of(skeleton_of(indexed))
    plain = taker(indexed)
    plain._judge = plain._judge._replace(grid=plain._judge.grid._replace(passive=False))
    truth, size = plain._count(boxes).hits, boxes.size
    for _ in range(3 if boxes.ranges.size else 0):
        boxes = counter._screened(Boxes(boxes.lines, np.concatenate([x.ranges for x in boxes.split(1)])))
        assert counter._count(boxes).hits == truth
    return size - boxes.size


def test_no_configuration_that_holds_is_ruled_out():
    assert sum(check_screening(indexed) > 0 for indexed in networks(range(100), 14)) > 30


@pytest.mark.parametrize("share", [0.9, 0.3, 0.01, 0.00171, 0.001, 2e-5, 4e-6, 1e-9])
def test_the_interval_covers_whether_the_hits_or_the_draws_run_out(share):
    """Up to a million draws; at a share of 0.0017 either can end the sample."""
    rng, population, most, found = np.random.default_rng(1), 10**30, 10**6, []
    for _ in range(1500):
        places = np.cumsum(rng.geometric(share, HITS))
        hits = int((places <= most).sum())
        found.append(estimate(Census(population, int(places[-1]) if hits == HITS else most, hits, False)))
    covered = np.mean([x.low <= share * population <= x.high for x in found])
    assert 0.935 < covered < (0.968 if share >= 0.001 else 1.01)
    if share >= 0.01:
        assert np.mean([x.trees / population for x in found]) == pytest.approx(share, rel=0.002)
        assert max(max(x.high - x.trees, x.trees - x.low) / x.trees for x in found) < 0.05


def test_over_many_seeds_the_interval_covers_the_count_of_a_feeder(monkeypatch):
    for module in (census.__name__, estimate.__module__):
        monkeypatch.setattr(f"{module}.HITS", 60)
    indexed = IndexedProblem(Problem(read("case33bw"), min_voltage_pu=0.92))
    truth = taker(indexed).take(1e12, 0).hits
    equipment, skeleton = equipment_of(SwitchingArrays(indexed)), skeleton_of(indexed)
    samples = [
        CensusTaker(equipment, skeleton, 50751, Control(seed=n, workers=1)).take(0, 1e12) for n in range(200)
    ]
    assert 0.91 <= np.mean([x.low <= truth <= x.high for x in map(estimate, samples)]) <= 0.99


def test_draws_come_from_what_is_left_where_few_hold():
    indexed = IndexedProblem(Problem(read("case33bw"), min_voltage_pu=0.935))
    truth, sample = taker(indexed).take(1e12, 0).hits, taker(indexed).take(0, 1e12)
    assert not sample.exact and sample.population < indexed.base_trees / 5
    assert estimate(sample).low <= truth <= estimate(sample).high
