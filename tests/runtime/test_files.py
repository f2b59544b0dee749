import pytest

from dntpdp_milp import InputError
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


@pytest.mark.parametrize("name", [".", "missing/result.json", "x" * 300])
def test_unwritable_paths_are_named(tmp_path, name):
    with pytest.raises(InputError, match="cannot write"):
        require_writable(tmp_path / name)
