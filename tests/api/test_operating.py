import signal
from dataclasses import replace

import highspy
import pytest

from dntpdp_milp import InfeasibleError, InputError, Interrupted, Problem, operate, read, write_model
from tests.support.feeders import fork, with_data


def rated_fork():
    network = with_data(fork())
    return replace(
        network, lines=tuple(replace(x, rating_kva=5) if x.id == "2-3" else x for x in network.lines)
    )


def test_a_heuristic_is_shown_against_the_bound():
    network = read("case33bw")
    assert operate(Problem(network), "wroh").status == "optimal"
    found = operate(Problem(network, place_sources=3), "ddh")
    assert (found.status, found.bound) == ("feasible", 63)
    assert found.min_p > 63


def test_heuristics_honour_outages_and_refuse_ratings():
    found = operate(Problem(fork(), outages=("2-3",)), "wroh")
    assert (found.min_p, found.bound, [line.id for line in found.to_close]) == (10, 10, ["4-5"])
    with pytest.raises(InfeasibleError, match="buses 2, 3, 4, 5 have no path"):
        operate(Problem(fork(), outages=("1-2",)), "wroh")
    with pytest.raises(InputError, match="--method milp"):
        operate(Problem(rated_fork(), ratings=True), "wroh")


def test_known_ratings_are_noted_when_they_are_not_enforced():
    assert "overloads line 2-3 (20 kVA, limit 5)" in operate(Problem(rated_fork())).notes[0]
    assert operate(Problem(with_data(fork()))).notes == ()


def test_bad_arguments():
    with pytest.raises(InputError, match="one of milp"):
        operate(Problem(fork()), "simplex")
    with pytest.raises(InputError, match="expected a Problem"):
        operate(fork())


def test_an_interrupt_carries_what_was_found():
    once = iter([signal.SIGINT])
    with pytest.raises(Interrupted) as stop:
        operate(Problem(read("case33bw")), progress=lambda *_: [signal.raise_signal(kind) for kind in once])
    assert (stop.value.result.min_p, stop.value.result.run.stopped) == (187, "interrupt")


@pytest.mark.parametrize("suffix", [".lp", ".MPS"])
@pytest.mark.parametrize(
    ("problem", "expansion", "min_p"),
    [
        (Problem(read("case33bw")), False, 187),
        (Problem(read("case16ci"), place_sources=2), False, 27),
        (Problem(rated_fork(), ratings=True, weight="load", load_resolution=0.001), False, 100_000),
        (Problem(read("case10ba"), add=3), True, 14),
    ],
)
def test_a_written_model_solves_to_the_same_value(tmp_path, capfd, suffix, problem, expansion, min_p):
    write_model(problem, tmp_path / f"model{suffix}", expansion=expansion)
    assert capfd.readouterr() == ("", "")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str((tmp_path / f"model{suffix}").rename(tmp_path / f"copy{suffix.lower()}")))
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(min_p)


def test_a_model_needs_a_known_suffix(tmp_path):
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        write_model(Problem(fork()), tmp_path / "model.txt")
    assert list(tmp_path.iterdir()) == []


def test_limits_on_plans_are_said_to_be_unused():
    assert "does not use the problem's add or budget" in operate(Problem(fork(), add=1)).notes[0]
    assert "does not use" in operate(Problem(fork(), budget=1)).notes[0]
    assert operate(Problem(replace(fork(), default_add=2))).notes == ()
