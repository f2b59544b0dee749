from dataclasses import replace

import pytest

from dntpdp_milp import Bus, InfeasibleError, InputError, Network, NoResultError, Problem, operate, read
from dntpdp_milp.methods.milp.pmedian import facilities as medians
from tests.methods.milp.configurations import constrained_problem
from tests.support.feeders import fork, matpower_case, network_of, with_data
from tests.support.regressions import regression
from tests.support.rules import all_held, held


def assert_best(problem):
    best = min((each[:2] for each in all_held(problem)), default=None)
    if best is None:
        with pytest.raises(InfeasibleError):
            operate(problem)
        return
    found = operate(problem)
    assert held(problem, found.closed_lines, found.sources)[:2] == best
    assert (found.status, found.min_p, found.bound) == ("optimal", best[0], best[0])
    assert len(found.to_open) + len(found.to_close) == best[1]


def changed(network, lines=(), buses=()):
    """The network with other data for some lines and buses, by id."""
    return replace(
        network,
        lines=tuple(replace(line, **dict(lines).get(line.id, {})) for line in network.lines),
        buses=tuple(replace(bus, **dict(buses).get(bus.id, {})) for bus in network.buses),
    )


@pytest.mark.parametrize("seed", range(120))
def test_least_min_p_and_fewest_changes_equal_enumeration(seed):
    assert_best(constrained_problem(seed))


@pytest.mark.parametrize("seed", range(25))
def test_large_weights(seed):
    assert_best(replace(constrained_problem(seed), weight="load", distance="length", load_resolution=1e-4))


@pytest.mark.parametrize("number", [1, 2, 3])
def test_large_flows_are_scaled(number):
    problem, expected = regression(f"large-flows-{number}")
    assert min(each[:2] for each in all_held(problem)) == (expected["min_p"], expected["changes"])
    assert_best(problem)


@pytest.mark.parametrize(
    ("case", "values"),
    [
        ("case16ci", [27, 48, 27, 17]),
        ("case33bw", [187, 128, 83, 63]),
        ("case70da", [383, 455, 291, 240]),
        ("case118zh", [789, 785, 583, 478]),
        ("case136ma", [932, 875, 610, 499]),
        ("case533mt_hi", [4371]),
    ],
)
def test_reference_values(case, values):
    network = read(matpower_case(case))
    found = [operate(Problem(network, place_sources=count or None)) for count in range(len(values))]
    assert [(each.min_p, each.status) for each in found] == [(value, "optimal") for value in values]


@pytest.mark.parametrize("placed", [None, 1])
def test_a_single_bus(placed):
    found = operate(Problem(Network((Bus("1"),), (), ("1",)), place_sources=placed))
    assert (found.status, found.min_p, found.closed_lines) == ("optimal", 0, ())


def test_an_equally_good_tie_stays_open():
    assert operate(Problem(network_of([(1, 2), (1, 3), (2, 4)], ties=[(3, 4)]))).to_close == ()


@pytest.mark.parametrize(
    ("rating", "opened", "min_p"), [(20.0, [], 8), (19.9, ["3-4"], 8), (9.9, ["2-3"], 10)]
)
def test_a_rating_binds_to_the_step(rating, opened, min_p):
    network = changed(with_data(fork()), lines={"2-3": {"rating_kva": rating}})
    found = operate(Problem(network, ratings=True))
    assert [line.id for line in found.to_open] == opened
    assert found.min_p == min_p


def test_in_one_tree_a_bus_draws_on_its_nearest_source():
    path = with_data(network_of([(1, 2), (2, 3), (3, 4), (4, 5)], sources=("1", "5")))
    network = changed(path, buses={"1": {"capacity_kva": 20}})
    assert [line.id for line in operate(Problem(network, ratings=True)).to_open] == ["2-3"]
    with pytest.raises(InfeasibleError, match=r"overloads source 1 \(30 kVA, limit 20\)"):
        operate(Problem(network, ratings=True, radiality="tree"))


LOCKED = {"switchable": False}
TWO_SOURCES = network_of([(1, 2), (2, 3)], sources=("1", "3"))
RING = network_of([(1, 2), (2, 3), (3, 4), (4, 2)])


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (Problem(fork(), outages=("2-3", "4-5")), "buses 3, 4 have no path .* out of service: 2-3, 4-5"),
        (
            Problem(changed(fork(), {"4-5": LOCKED}), outages=("3-4",)),
            "buses 4 .* 3-4; open with no switch: 4-5",
        ),
        (Problem(TWO_SOURCES, outages=("2-3",), radiality="tree"), "buses 3 cannot be joined .* forest"),
        (Problem(changed(TWO_SOURCES, {"1-2": LOCKED, "2-3": LOCKED})), "1-2, 2-3 .* join two sources"),
        (
            Problem(changed(RING, dict.fromkeys(["1-2", "2-3", "3-4", "4-2"], LOCKED))),
            "lines 2-3, 3-4, 4-2 .* loop",
        ),
        (
            Problem(changed(with_data(fork()), buses={"1": {"capacity_kva": 45}}), ratings=True),
            "add up to 50 kVA, above the 45 kVA capacity of sources 1",
        ),
        (
            Problem(changed(with_data(fork()), {"1-2": {"rating_kva": 39.9}}), ratings=True),
            r"closest overloads line 1-2 \(40 kVA, limit 39.9\)",
        ),
    ],
)
def test_infeasibility_names_its_cause(problem, cause):
    with pytest.raises(InfeasibleError, match=cause):
        operate(problem)


def test_ratings_need_loads_and_limits():
    with pytest.raises(InputError, match="load of buses 2, 3, 4, 5"):
        operate(Problem(fork(), ratings=True))
    with pytest.raises(InputError, match="needs a line with a rating"):
        operate(Problem(with_data(fork()), ratings=True))


def test_a_time_limit_proves_nothing():
    locked = changed(read("case33bw"), {"7-8": LOCKED, "27-28": LOCKED, "10-11": LOCKED, "9-10": LOCKED})
    hurried = operate(Problem(locked), time_limit=0)
    assert (hurried.status, hurried.bound, hurried.run.stopped) == ("feasible", 187, "time limit")
    assert hurried.min_p >= operate(Problem(locked)).min_p > 187
    with pytest.raises(NoResultError, match="one may exist"):
        operate(Problem(changed(with_data(fork()), {"2-3": {"rating_kva": 1}}), ratings=True), time_limit=0)


def test_too_many_sites_are_refused(monkeypatch):
    monkeypatch.setattr(medians, "MOST_SITE_PAIRS", 100)
    with pytest.raises(InputError, match="--source-sites, or use --method ddh"):
        operate(Problem(read("case33bw"), place_sources=2))
