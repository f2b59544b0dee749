"""The results that the repository keeps."""

from pathlib import Path

import dntpdp_milp as dn


def test_the_best_known_front_of_ieee70_is_true():
    path = Path(__file__).parents[1] / "results" / "ieee70-best-known.json"
    verdict, front = dn.verify(path), dn.load(path)
    assert verdict, verdict.faults
    assert front.problem == dn.Problem(dn.read("ieee70"))
    assert (front.status, len(front.plans)) == ("feasible", 135)
    assert (front.points[0], front.points[-1]) == ((176, 4_278_136), (378, 203_434_963))
