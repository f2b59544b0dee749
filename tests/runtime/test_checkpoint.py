import json
from dataclasses import replace

import pytest

from dntpdp_milp import InputError, Problem, read, solve
from dntpdp_milp.runtime.checkpoint import Checkpoint


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "state.json"
    Checkpoint(path, "bnb", {"k": 1}).save({"done": [1, 2]})
    return path


def test_state_comes_back(saved):
    assert Checkpoint(saved, "bnb", {"k": 1}).state == {"done": [1, 2]}


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:-9], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: text.replace("[1, 2]", "[1, 3]"), "checksum"),
        (lambda text: "[]", "not a checkpoint"),
        (lambda text: json.dumps({**json.loads(text), "format": 2}), "format 2"),
        (lambda text: text.replace("bnb", "milp"), "of milp, not of bnb"),
    ],
)
def test_a_bad_file_is_refused_and_left_alone(saved, damage, cause):
    saved.write_text(text := damage(saved.read_text()))
    with pytest.raises(InputError, match=cause):
        Checkpoint(saved, "bnb", {"k": 1})
    assert saved.read_text() == text


@pytest.mark.parametrize("method", ["bnb", "milp"])
def test_only_the_same_problem_resumes(tmp_path, method):
    path, network = tmp_path / "state.json", read("case10ba")
    first = solve(Problem(network, add=2), method, checkpoint=path)
    renamed = Problem(replace(network, name="other"), add=2)
    assert solve(renamed, method, checkpoint=path, seed=3).points == first.points
    before = path.read_bytes()
    with pytest.raises(InputError, match="another problem"):
        solve(Problem(network, add=2, max_new_per_bus=1), method, checkpoint=path)
    assert path.read_bytes() == before
