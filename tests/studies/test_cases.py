import pytest

from dntpdp_milp import InputError, random_cases
from tests.support.enumeration import is_radial


def test_cases_span_the_papers_ranges():
    cases = random_cases(400)
    sizes = [len(case.network.buses) for case in cases]
    assert (min(sizes), max(sizes)) == (16, 70)
    assert {len(case.network.ties) for case in cases} == set(range(1, 11))
    assert {len(case.network.sources) for case in cases} == {1, 2, 3}
    assert {case.radiality for case in cases} == {"tree"}


def test_a_case_is_a_tree_with_ties_between_other_pairs():
    for case in random_cases(30, seed=3):
        lines = case.network.lines
        assert is_radial(case, [line for line in lines if line.closed], case.network.sources)
        assert len({frozenset((line.from_bus, line.to_bus)) for line in lines}) == len(lines)


def test_a_case_depends_on_its_seed_and_position_only():
    assert random_cases(5, seed=1)[:2] == random_cases(2, seed=1)
    assert random_cases(1, seed=1)[0].network.lines != random_cases(1, seed=2)[0].network.lines


def test_placement_keeps_the_networks():
    for given, placed in zip(random_cases(9), random_cases(9, place_sources=True), strict=True):
        assert placed.network == given.network
        assert (given.place_sources, placed.place_sources) == (None, len(given.network.sources))


@pytest.mark.parametrize(("count", "seed"), [(-1, 0), (1.5, 0), (10**9, 0), (1, -1)])
def test_bad_arguments_are_refused(count, seed):
    with pytest.raises(InputError, match="must be"):
        random_cases(count, seed)
