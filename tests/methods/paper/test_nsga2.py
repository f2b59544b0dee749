import math
import threading
from dataclasses import replace

import numpy as np
import pytest

from dntpdp_milp import InputError, Line, Problem, read
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.milp.oracle import Oracle
from dntpdp_milp.methods.paper import exact_front
from dntpdp_milp.methods.paper.batches import open_batches
from dntpdp_milp.methods.paper.nsga2 import crowded_order, nsga2_front
from dntpdp_milp.methods.paper.scoring import HASTY_NOTE, Scored, Scorer, new_lines
from dntpdp_milp.methods.paper.two_step import two_step
from dntpdp_milp.runtime.control import Control
from tests.support.enumeration import assert_sound, points_of, true_front
from tests.support.feeders import fork, network_of, path_feeder
from tests.support.strategies import random_problem

BOTH = pytest.mark.parametrize("method", [nsga2_front, two_step])


def run(method, problem, control=None, inner=None, **settings):
    indexed = IndexedProblem(problem)
    return method(indexed, control or Control(workers=1), inner=inner, **settings)


def assert_a_sound_front(problem, plans):
    for plan in plans:
        assert_sound(problem, plan)
        assert not plan.proven
    for earlier, later in zip(plans, plans[1:], strict=False):
        assert earlier.min_p < later.min_p
        assert earlier.trees < later.trees


@BOTH
@pytest.mark.parametrize("inner", [None, "ga"])
def test_plans_are_feasible_under_every_option(method, inner):
    for seed in range(120):
        problem = random_problem(seed)
        outcome = run(method, problem, Control(seed=seed, workers=1), inner, population=6, generations=3)
        assert outcome.plans and not outcome.complete
        assert_a_sound_front(problem, outcome.plans)


def test_small_fronts_are_found_whole():
    for seed in range(200, 280):
        problem = random_problem(seed, most_plans=120)
        if problem.place_sources is None:
            front = true_front(problem)
            assert points_of(run(nsga2_front, problem, population=40, generations=20).plans) == front
            assert run(two_step, problem, population=40, generations=20).plans[0].trees == front[-1][1]


def test_with_the_oracle_inside_placed_fronts_are_found_whole():
    problems = [random_problem(seed, most_plans=25) for seed in range(30)]
    for problem in [problem for problem in problems if problem.place_sources] + problems[:2]:
        plans = run(nsga2_front, problem, inner="milp", population=30, generations=10).plans
        assert_a_sound_front(problem, plans)
        assert points_of(plans) == true_front(problem)


def test_the_oracle_is_asked_once_for_a_plan(monkeypatch):
    indexed, asked = IndexedProblem(Problem(path_feeder(5), add=2)), []
    answer = Oracle.best

    def best(oracle, new, control):
        asked.append(new)
        return answer(oracle, new, control)

    monkeypatch.setattr(Oracle, "best", best)
    outcome = nsga2_front(indexed, Control(), inner="milp", population=4, generations=30)
    assert len(asked) == len(set(asked)) < outcome.details["evaluations"]


def test_gains_are_the_logarithm_of_exact_counts():
    rng = np.random.default_rng(0)
    for problem in [*map(random_problem, range(100)), Problem(read("ieee70"))]:
        indexed = IndexedProblem(problem)
        plans = rng.integers(-1, len(indexed.candidates), size=(5, 4))
        with open_batches(Control(workers=1)) as batches:
            gains = Scorer(indexed, "wroh", 0).by_trees(plans, batches).gains
        exact = [math.log(indexed.trees(new_lines(plan)) / indexed.base_trees) for plan in plans]
        assert gains == pytest.approx(exact, abs=1e-11)


def scored(min_p, trees, plans=None):
    nothing = np.empty((len(min_p), 0), dtype=np.int64)
    return Scored(
        nothing if plans is None else np.array(plans), np.log(trees), np.array(min_p), nothing, nothing
    )


def test_order_is_by_rank_then_by_crowding():
    order = crowded_order(scored([1, 2, 3, 9, 5, 6], [1, 2, 3, 9, 2, 1])).tolist()
    assert order == [0, 3, 2, 1, 4, 5]


def test_floats_never_decide_a_tie():
    """Both plans have minP 6, and T is 4 and 3; their floats are made to tie in the wrong order."""
    lines = (Line(1, 4), Line(1, 3))
    indexed = IndexedProblem(
        Problem(network_of([(1, 2), (2, 3), (3, 4), (1, 5), (1, 6)]), add=1, candidates=lines)
    )
    front = exact_front.ExactFront(indexed, Scorer(indexed, "wroh", 0), Control())
    assert points_of(front.of(scored([6, 6], [4.0, 4.0 + 1e-9], [[0], [1]]))[0]) == [(6, 4)]


def test_the_papers_settings_come_close_to_the_exact_front():
    outcome = run(nsga2_front, Problem(read("ieee33")))
    settings = [
        outcome.details[key] for key in ("inner", "population", "generations", "crossover", "mutation")
    ]
    assert settings == ["wroh", 165, 300, 0.8, 0.2]
    assert len(outcome.plans) > 30
    assert 75 <= outcome.plans[0].min_p <= 78
    assert 97_000 < outcome.plans[-1].trees <= 102_675


@BOTH
@pytest.mark.parametrize(("inner", "placed"), [("wroh", None), ("ddh", 2), ("ga", None), ("ga", 2)])
def test_one_seed_gives_one_result_on_any_number_of_workers(method, inner, placed):
    problem = Problem(read("ieee33"), place_sources=placed)
    first, again, other = (
        run(method, problem, Control(seed=seed, workers=workers), inner, population=30, generations=3).plans
        for seed, workers in ((1, 1), (1, 3), (2, 1))
    )
    assert first == again != other


@BOTH
@pytest.mark.parametrize(("inner", "placed"), [("wroh", None), ("ddh", 2), ("ga", 2), ("milp", None)])
@pytest.mark.parametrize("seconds", [0, 0.1])
def test_a_time_limit_ends_an_endless_run_with_feasible_plans(method, inner, placed, seconds):
    problem = Problem(read("case10ba"), add=3, place_sources=placed)
    control = Control(time_limit=seconds, workers=2)
    outcome = run(method, problem, control, inner, generations=10**12)
    assert control.should_stop()
    assert outcome.plans
    assert_a_sound_front(problem, outcome.plans)
    assert outcome.notes[0].startswith("Stopped after")
    assert seconds or HASTY_NOTE in outcome.notes


def interrupting_control():
    interrupt = threading.Event()
    return Control(interrupt=interrupt, progress=lambda *_: interrupt.set(), workers=1)


@BOTH
def test_an_interrupt_keeps_the_generations_so_far(method):
    problem = Problem(read("ieee33"))
    stopped = run(method, problem, interrupting_control())
    assert stopped.plans == run(method, problem, generations=1).plans
    assert stopped.notes == ("Stopped after 1 of 300 generations.",)


def test_a_stopped_run_says_how_many_plans_it_left_out(monkeypatch):
    problem = Problem(read("ieee33"))
    whole = run(nsga2_front, problem, generations=1).plans
    monkeypatch.setattr(exact_front, "GRACE_SECONDS", -1.0)
    stopped = run(nsga2_front, problem, interrupting_control())
    assert stopped.plans == whole[:1]
    assert f"work out {len(whole) - 1} more plans" in stopped.notes[-1]


def test_a_time_limit_that_does_not_bind_changes_nothing():
    problem = Problem(read("ieee33"))
    limited = run(nsga2_front, problem, Control(time_limit=1000, workers=1), generations=5)
    assert (limited.plans, limited.notes) == (run(nsga2_front, problem, generations=5).plans, ())


@BOTH
def test_all_candidates_or_none(method):
    assert points_of(run(method, Problem(fork(), add=0)).plans) == [(8, 4)]
    ties = Problem(read("case33bw"), add=5, candidates="ties")
    assert points_of(run(method, ties, generations=2).plans) == [(187, 50751)]
    sources_only = Problem(network_of([(1, 2)], sources=("1", "2")), add=1, candidates=(Line(1, 2),))
    assert points_of(run(method, sources_only, inner="ga", generations=2).plans) == [(0, 1)]


def test_ten_thousand_buses_with_a_candidate_list():
    lines = tuple(Line(bus, bus + 999) for bus in range(1, 9000, 1000))
    plans = run(nsga2_front, Problem(path_feeder(10_000), add=2, candidates=lines), generations=1).plans
    assert [(plan.trees, [line.ends for line in plan.new_lines]) for plan in plans] == [
        (1000**2, ["1-1000", "1001-2000"])
    ]


@BOTH
@pytest.mark.parametrize(
    ("options", "settings", "message"),
    [
        ({"place_sources": 1}, {"inner": "wroh"}, "--inner ddh"),
        ({}, {"inner": "ddh"}, "--inner wroh"),
        ({}, {"inner": "pso"}, "must be one of"),
        ({}, {"population": 1}, "at least 2"),
        ({}, {"population": 10**9}, "--population may be at most"),
        ({}, {"generations": -1}, "at least 0"),
        ({}, {"crossover": 1.5}, "at most 1"),
        ({}, {"mutation": math.nan}, "finite"),
    ],
)
def test_bad_settings_are_refused(method, options, settings, message):
    with pytest.raises(InputError, match=message):
        run(method, Problem(fork(), add=1, **options), **settings)


def test_what_is_too_large_is_refused_at_once():
    with pytest.raises(InputError, match="smaller --add"):
        run(nsga2_front, Problem(path_feeder(100), add=1001))
    meshed = replace(fork(), lines=[*fork().lines, *[Line(1, 2, closed=False)] * 2000])
    with pytest.raises(InputError, match="--existing closed"):
        run(nsga2_front, Problem(meshed, add=1))
    with pytest.raises(InputError, match="use --inner wroh"):
        run(nsga2_front, Problem(path_feeder(25_002), add=1, candidates=(Line(1, 3),)), inner="ga")
