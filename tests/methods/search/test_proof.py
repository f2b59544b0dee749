import itertools
import json
import random
import subprocess
import sys
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dntpdp_milp import InputError, Line, Problem, read, solve
from dntpdp_milp.core.archive import Archive
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.matrices import Matrices
from dntpdp_milp.methods.bnb import subtrees
from dntpdp_milp.methods.bnb.effort import estimate_work
from dntpdp_milp.methods.bnb.front import bnb_front
from dntpdp_milp.methods.bnb.proof import Proof, is_proven
from dntpdp_milp.methods.bnb.subtrees import Piece, Searcher, search_piece, search_slice
from dntpdp_milp.methods.local.search import first_point
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.jit_shortcuts import KNOWN_VERSION
from tests.support.enumeration import assert_sound, points_of, true_front
from tests.support.feeders import network_of, path_feeder
from tests.support.strategies import problems


def cold_front(problem):
    outcome = bnb_front(IndexedProblem(problem), Control(workers=2), warm_start=False)
    assert outcome.complete
    assert all(plan.proven for plan in outcome.plans)
    return outcome.plans


def assert_equals_enumeration(problem):
    plans = cold_front(problem)
    assert points_of(plans) == true_front(problem)
    for plan in plans:
        assert_sound(problem, plan)


@settings(max_examples=500)
@given(problems(rules=False))
def test_cold_start_equals_enumeration(problem):
    assert_equals_enumeration(problem)


@settings(max_examples=25)
@given(problems(most_buses=12, most_plans=2500, most_add=6))
def test_cold_start_equals_enumeration_on_deeper_cases(problem):
    assert_equals_enumeration(problem)


@settings(max_examples=60)
@given(problems())
def test_warm_start_equals_enumeration(problem):
    assert solve(problem, "bnb").points == true_front(problem)


@pytest.mark.parametrize("seed", range(3))
def test_counts_above_a_double(seed):
    rng = random.Random(seed)
    pairs = [(rng.randint(1, bus), bus + 1) for bus in range(1, 9)]
    network = network_of([pair for pair in pairs for _ in range(rng.choice([130, 131]))])
    problem = Problem(network, add=2)
    assert IndexedProblem(problem).base_trees > 2**53
    assert_equals_enumeration(problem)


def test_near_ties_that_a_double_cannot_tell_apart():
    # Far from the rim of a fan, the factors of these candidates differ in late digits only.
    fan = [(1, bus) for bus in range(2, 25)] + [(bus, bus + 1) for bus in range(2, 24)]
    network = network_of(fan + [(1, bus) for bus in range(2, 25)] * 6)
    candidates = tuple(Line(bus, bus + 6) for bus in range(6, 15))
    problem = Problem(network, add=2, candidates=candidates)
    assert IndexedProblem(problem).base_trees > 2**64
    assert_equals_enumeration(problem)


def test_more_tying_plans_than_the_buffer_holds():
    star = network_of([(1, bus) for bus in range(2, 18)] * 12)
    problem = Problem(star, add=2)
    # Two disjoint pairs of leaves: each multiplies 12^16 by 1 + 2/12.
    assert points_of(cold_front(problem)) == [(16, 12**14 * 14**2)]


@pytest.mark.parametrize(
    ("name", "front"),
    [
        ("case10ba", [(14, 91), (15, 108), (16, 117), (17, 120), (19, 122)]),
        (
            "case15da",
            [(25, 43), (26, 59), (27, 74), (28, 86), (29, 100), (30, 112), (31, 135), (35, 149), (36, 175)]
            + [(37, 184), (42, 202)],
        ),
    ],
)
def test_reference_fronts(name, front):
    assert points_of(cold_front(Problem(read(name), add=3))) == front


@pytest.mark.parametrize("options", [{"add": 2}, {"add": 1, "place_sources": 2}])
def test_equals_the_milp(options):
    problem = Problem(read("case10ba"), **options)
    assert points_of(cold_front(problem)) == solve(problem, "milp").points


@settings(max_examples=80)
@given(problems(most_plans=1500, rules=False), st.randoms(use_true_random=True))
def test_any_order_of_tiny_pieces_gives_the_front_and_claims_nothing_false(problem, rng):
    """Stop after every child, split at random, and go through a checkpoint's JSON now and then."""
    truth, matrices = true_front(problem), Matrices(IndexedProblem(problem))
    searcher, archive = Searcher(matrices), Archive([first_point(matrices)])
    ratios = [trees / searcher.indexed.base_trees * rng.choice([1, 0.8]) for _, trees in truth]
    pieces = searcher.divided(
        searcher.first_pieces(), sorted(rng.sample(ratios, min(len(ratios), rng.randrange(3))), reverse=True)
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(subtrees, "_WORK_BETWEEN_CHECKS", rng.choice([0, 300]))
        while pieces:
            report = search_slice(searcher, pieces.pop(rng.randrange(len(pieces))), archive.points, 0.0)
            pieces += [part for piece in report.left for part in piece.split(rng.choice([1, 1, 1, 2]))]
            archive = Archive([*archive.points, *report.points])
            if rng.random() < 0.2:
                state = {**Proof(searcher, archive).state(), "pieces": [piece._asdict() for piece in pieces]}
                proof = Proof(searcher, Archive(), json.loads(json.dumps(state)))
                pieces, bounds = proof.open_pieces, proof.bounds()
                held = {point[:2] for point in proof.archive.points}
                assert {point[:2] for point in archive.points if is_proven(point, bounds)} <= set(truth)
                for min_p, trees in set(truth) - held:
                    assert any(least <= min_p and (most is None or trees <= most) for least, most in bounds)
    assert [point[:2] for point in archive.points] == truth


def searched(searcher, pieces, front):
    archive = Archive(front)
    for piece in pieces:
        archive = Archive([*archive.points, *search_piece(searcher, piece, archive.points, 1e9).points])
    return archive.points


@settings(max_examples=150)
@given(problems(most_buses=10, most_plans=1500, most_add=5, rules=False), st.randoms(use_true_random=True))
def test_a_point_that_is_missing_from_the_front_is_found_under_any_cut(problem, rng):
    """The bounds prune hardest, and so are likeliest to be wrong, when the front is nearly whole."""
    truth, searcher = true_front(problem), Searcher(Matrices(IndexedProblem(problem)))
    front = searched(searcher, searcher.first_pieces(), [])
    for missing in rng.sample(front, min(len(front), 4)):
        # A stand-in that is worse by the least amount, in one objective.
        worse = missing._replace(**rng.choice([{"min_p": missing.min_p + 1}, {"trees": missing.trees - 1}]))
        cuts = rng.choice([[], [rng.choice(truth)[1] / searcher.indexed.base_trees]])
        rest = [point for point in front if point != missing]
        assert [
            point[:2]
            for point in searched(searcher, searcher.divided(searcher.first_pieces(), cuts), [*rest, worse])
        ] == truth


def test_pieces_by_factor_reopen_with_more_sets_of_sources_than_the_buffer_holds(monkeypatch):
    problem = Problem(path_feeder(12), add=2, place_sources=2)
    searcher, archive = Searcher(Matrices(IndexedProblem(problem))), Archive()
    whole = searched(searcher, searcher.first_pieces(), [])
    pieces = searcher.divided([], [whole[-1].trees * 0.8])
    monkeypatch.setattr(subtrees, "_WORK_BETWEEN_CHECKS", 0)
    while pieces:
        report = search_piece(searcher, pieces.pop(), archive.points, 0.0)
        pieces, archive = pieces + report.left, Archive([*archive.points, *report.points])
    assert archive.points[-1][:2] == whole[-1][:2]


def test_pieces_ordered_by_floats_that_were_rounded_otherwise_are_searched_again(monkeypatch):
    problem = Problem(read("case10ba"), add=3)
    searcher = Searcher(Matrices(IndexedProblem(problem)))
    top, by_level = searcher.divided(searcher.first_pieces(), [100.0])
    monkeypatch.setattr(subtrees, "_WORK_BETWEEN_CHECKS", 0)
    left = search_piece(searcher, top, [], 0.0).left
    assert left[0].start >= 0
    assert searcher.adopted([*left, by_level]) == [*left, by_level]
    foreign = [piece._replace(rounding=piece.rounding + 1) for piece in left]
    assert searcher.adopted([*foreign, by_level]) == [top, by_level]


@settings(max_examples=60)
@given(problems(), st.sampled_from([[1.0], [3.0], [8.0, 2.5]]))
def test_a_divided_proof_equals_enumeration_under_every_rule(problem, cuts):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("dntpdp_milp.methods.bnb.proof.best_cuts", lambda *_: cuts)
        assert_equals_enumeration(problem)


def test_a_small_proof_loads_neither_sparse_matrices_nor_the_compiler():
    solve(Problem(read("case10ba"), add=2), workers=1)  # fills the cache
    code = (
        "from dntpdp_milp import *; import sys; solve(Problem(read('case10ba'), add=2)); print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "numba" in loaded
    assert "scipy.sparse" not in loaded
    assert ("numba.np.linalg" in loaded) != KNOWN_VERSION


def test_estimate_is_near_the_work_done():
    searcher = Searcher(Matrices(IndexedProblem(Problem(read("ieee33"), add=4))))
    root = Piece((0,))
    front = search_piece(searcher, root, [], 1e9).points
    work = search_piece(searcher, root, front, 1e9).work
    assert 0.5 < estimate_work(searcher, searcher.goal(Archive(front)), [root], 1e9) / work < 2


def test_stopping_at_once_claims_nothing():
    front = solve(Problem(read("ieee70")), "bnb", time_limit=0)
    assert (front.status, front.run.stopped) == ("feasible", "time limit")
    assert not any(plan.proven for plan in front.plans)
    assert front.trees_bound >= 203_434_963


def test_too_many_source_sets_are_refused():
    with pytest.raises(InputError, match="--method local"):
        solve(Problem(path_feeder(100), add=2, place_sources=5), "bnb")


def test_forest_parts_that_only_new_lines_join():
    parts = network_of([(1, 2), (2, 3), (3, 4), (5, 6), (6, 7)], sources=("1", "5"))
    for add, distance in itertools.product((1, 3), ("hops", "length")):
        network = replace(parts, lines=tuple(replace(line, length_km=1.0) for line in parts.lines))
        lines = tuple(
            Line(a, b, length_km=(a * b % 3) / 2) for a, b in itertools.combinations(range(1, 8), 2)
        )
        assert_equals_enumeration(Problem(network, add=add, distance=distance, candidates=lines))
