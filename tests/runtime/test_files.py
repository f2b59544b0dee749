import json
from pathlib import Path

import pytest

from dntpdp_milp import InputError, Problem, load, read, solve
from dntpdp_milp.runtime import checkpoint, files
from dntpdp_milp.runtime.files import replacing, require_writable, write_text


def test_a_failed_write_leaves_the_old_file(tmp_path):
    target = tmp_path / "result.json"
    write_text(target, "old")
    with pytest.raises(InputError, match="No space"), replacing(target) as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("result.json", "old")]


def test_a_link_is_followed_and_the_mode_kept(tmp_path):
    target, link = tmp_path / "real", tmp_path / "link"
    target.touch(mode=0o600)
    link.symlink_to(target)
    write_text(link, "new")
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "new", 0o600)


@pytest.mark.parametrize("name", [".", "missing/result.json", "x" * 300, "loop"])
def test_unwritable_paths_are_named(tmp_path, name):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(InputError, match="cannot write"):
        require_writable(tmp_path / name)
    with pytest.raises(InputError, match="cannot"):
        checkpoint.Checkpoint(tmp_path / name, "bnb", 0)


@pytest.fixture
def locked(monkeypatch):
    """How often each file name still refuses to be replaced, as on Windows while another program has it open."""
    refusals, replace = {}, Path.replace

    def refusing(draft, target):
        if refusals.get(target.name):
            refusals[target.name] -= 1
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(files, "_RENAME_PAUSES", (0, 0))
    return refusals


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_file_that_is_held_for_a_moment_is_replaced(tmp_path, locked):
    locked["plans.csv"] = 2
    write_text(tmp_path / "plans.csv", "new")
    assert contents(tmp_path) == {"plans.csv": "new"}


def test_what_cannot_replace_its_target_is_kept_under_a_free_name(tmp_path, locked):
    write_text(tmp_path / "plans.csv", "old")
    write_text(tmp_path / "plans-2.csv", "another")
    locked["plans.csv"] = -1
    with pytest.raises(
        InputError, match=r"plans.csv: cannot write: Access is denied.* kept as .*plans-3.csv"
    ):
        write_text(tmp_path / "plans.csv", "new")
    assert contents(tmp_path) == {"plans.csv": "old", "plans-2.csv": "another", "plans-3.csv": "new"}


def test_a_draft_that_cannot_be_renamed_at_all_stays_and_is_named(tmp_path, locked, monkeypatch):
    locked["plans.csv"] = -1
    monkeypatch.setattr(Path, "rename", lambda draft, _: draft.replace(tmp_path / "plans.csv"))
    with pytest.raises(InputError) as refusal:
        write_text(tmp_path / "plans.csv", "new")
    assert Path(str(refusal.value).partition("kept as ")[2]).read_text() == "new"


def test_the_command_names_the_file_that_holds_the_result(tmp_path, locked, cli):
    locked["best.json"] = -1
    done = cli("operate", "case33bw", "--out", tmp_path / "best.json")
    assert (done.status, "best-2.json" in done.err) == (2, True)
    assert load(tmp_path / "best-2.json").min_p == 187


def test_a_locked_checkpoint_does_not_end_the_proof_and_leaves_one_copy(tmp_path, locked, monkeypatch):
    monkeypatch.setattr(checkpoint, "SAVE_EVERY_SECONDS", 0)
    locked["proof.json"] = -1
    front = solve(Problem(read("case10ba"), add=2), "bnb", checkpoint=tmp_path / "proof.json")
    [(name, text)] = contents(tmp_path).items()
    assert (front.status, json.loads(text)["state"]["pieces"]) == ("optimal", [])
    assert front.notes[0].startswith("The checkpoint is not up to date") and name in front.notes[0]


def test_a_checkpoint_that_can_be_saved_again_drops_its_copy(tmp_path, locked):
    locked["proof.json"] = 3
    saved = checkpoint.Checkpoint(tmp_path / "proof.json", "bnb", 0)
    saved.save(1)
    assert (list(contents(tmp_path)), bool(saved.fault)) == (["proof-2.json"], True)
    saved.save(2)
    assert (list(contents(tmp_path)), saved.fault) == (["proof.json"], None)
