import copy
import pickle
from dataclasses import replace

import pytest

from dntpdp_milp import Bus, InputError, Line, Network, Problem, read, solve
from dntpdp_milp.model.numbers import digits, from_digits
from tests.support.feeders import fork, network_of


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Line(3, 3), "self-loop"),
        (lambda: Line(1, 2, length_km=-1), "length_km of line 1-2 must be at least 0"),
        (lambda: Bus(1, load_kw=float("nan")), "load_kw of bus 1 must be a finite number"),
        (lambda: Network((Bus(1), Bus("1")), ()), "appear twice: 1"),
        (lambda: Network((Bus(1),), (Line(1, 2),)), "ends at 2, which is not a bus"),
        (lambda: network_of([(1, 2)], sources=["9"]), "unknown source 9"),
        (lambda: Problem(network_of([(1, 2)], sources=[])), "--sources"),
        (lambda: Problem(network_of([(1, 2), (3, 4)])), "no path to a source from buses 3, 4"),
        (
            lambda: Problem(network_of([(1, 2), (3, 4)], sources=[1, 3]), radiality="tree"),
            "--radiality forest",
        ),
        (lambda: Problem(fork(), add=-1), "at least 0"),
        (lambda: Problem(fork(), add=1.5), "whole number"),
        (lambda: Problem(fork(), place_sources=2, radiality="forest"), "tree radiality"),
        (lambda: Problem(fork(), place_sources=2, source_sites=["1"]), "2 sources on 1 buses"),
        (lambda: Problem(fork(), outages=["1-5"]), "no line 1-5"),
        (lambda: Problem("ieee33"), "call read first"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


def test_parallel_lines_get_their_own_ids():
    network = network_of([(1, 2), (1, 2)])
    assert [line.id for line in network.lines] == ["1-2", "1-2#2"]
    with pytest.raises(InputError, match="several lines"):
        network.find_line("2-1")


def test_k_comes_from_the_instance_unless_a_budget_or_a_short_list_says_otherwise():
    network = read("ieee33")
    assert Problem(network).add == 5
    assert Problem(network, budget=3).add is None
    assert Problem(network, candidates=[(1, 9), (2, 30)]).add == 2


def test_the_papers_rule_for_existing_lines():
    network = fork().with_existing("first")
    assert (len(network.lines), network.default_add) == (4, 1)


def test_counts_of_any_length_turn_into_text_and_back():
    assert from_digits(digits(7**9000)) == 7**9000


def test_the_knee():
    assert solve(Problem(read("case10ba"), add=3)).knee.min_p == 16
    sagging = solve(Problem(read("case15da"), add=3))
    assert sagging.knee.min_p == 31


@pytest.mark.parametrize("stored", [lambda p: p, copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p))])
def test_replace_works_out_defaults_again(stored):
    problem = stored(Problem(read("case70da")))
    placed = stored(replace(problem, place_sources=2))
    assert (problem.radiality, placed.radiality) == ("forest", "tree")
    assert replace(placed, place_sources=None) == problem
    paper = stored(Problem(read("ieee33")))
    assert (paper.add, replace(paper, budget=1).add, replace(paper, network=read("ieee70")).add) == (
        5,
        None,
        7,
    )


def test_a_given_value_stays_even_if_it_equals_the_default():
    paper = Problem(read("ieee33"))
    assert replace(paper, add=5, budget=1).add == Problem(read("ieee70"), add=paper.add).add == 5
    with pytest.raises(InputError, match="tree radiality"):
        replace(Problem(read("case70da")), radiality="forest", place_sources=2)
    one = Problem(fork(), radiality="forest", place_sources=1)
    assert (one.radiality, replace(one, place_sources=None).radiality) == ("tree", "forest")


def test_ties_return_to_the_network_when_they_are_no_longer_the_candidates():
    problem = Problem(read("case33bw"), candidates="ties", add=1)
    assert replace(problem, add=2) == Problem(read("case33bw"), candidates="ties", add=2)
    assert replace(problem, candidates=None) == Problem(read("case33bw"), add=1)
    assert len(replace(problem, network=read("case16ci")).candidates) == 3
    assert replace(problem, candidates=problem.candidates[:2]).network.ties == ()
    assert replace(problem, network=replace(problem.network, name="copy")).candidates == problem.candidates
