"""Writing files whole or not at all."""

import contextlib
import itertools
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

from dntpdp_milp.model.errors import InputError

PathLike = str | os.PathLike[str]

# On Windows a virus scanner or an indexer holds a new file for a moment.
_RENAME_PAUSES = (0.05, 0.2)


class KeptElsewhere(InputError):
    """A finished file could not take its target's place. It is whole, at `kept`."""

    kept: Path


def _cannot_write(path: PathLike, error: OSError) -> InputError:
    return InputError(f"{path}: cannot write: {error.strerror or error}")


def _draft_beside(target: Path) -> Path:
    # The suffix stays, since some writers choose their format by it.
    return target.with_name(f".{secrets.token_hex(6)}.part{target.suffix}")


def _is_stream(path: Path) -> bool:
    """A pipe or device, which must be written through and never replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


def require_writable(path: PathLike) -> None:
    """Fail now rather than after the work."""
    try:
        with contextlib.suppress(FileNotFoundError):
            Path(path).stat()  # `exists` may hide a name that is too long, or a loop of links
        if _is_stream(Path(path)):
            return
        target = Path(path).resolve()
        if target.is_dir():
            raise InputError(f"{path}: cannot write: it is a folder")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path}: cannot write: the file is read-only")
        draft = _draft_beside(target)
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise _cannot_write(path, error) from None


def _rename(draft: Path, target: Path) -> None:
    for pause in _RENAME_PAUSES:
        with contextlib.suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(pause)
    draft.replace(target)


def _set_aside(draft: Path, target: Path) -> Path:
    """Give the draft a name that shows and is free, if it can have one."""
    names = (target.with_name(f"{target.stem}-{number}{target.suffix}") for number in itertools.count(2))
    try:
        return draft.rename(next(name for name in names if not os.path.lexists(name)))
    except OSError:
        return draft


def _put_in_place(draft: Path, path: PathLike, target: Path) -> None:
    with contextlib.suppress(OSError):  # there may be no old file, and not every file system has modes
        shutil.copymode(target, draft)
    try:
        _rename(draft, target)
    except OSError as error:
        kept = _set_aside(draft, target)
        refusal = KeptElsewhere(
            f"{path}: cannot write: {error.strerror or error}. It may be open in another program. "
            f"The new file is kept as {kept}"
        )
        refusal.kept = kept
        raise refusal from None


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a draft path to write to. It takes the place of `path` only if the block succeeds.

    Raises `KeptElsewhere` if only that last step fails.
    """
    require_writable(path)
    target = Path(path).resolve()
    draft = _draft_beside(target)
    try:
        if _is_stream(Path(path)):
            yield Path(path)
            return
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        _put_in_place(draft, path, target)
    except KeptElsewhere:
        raise
    except BaseException as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        if isinstance(error, OSError):
            raise _cannot_write(path, error) from None
        raise


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
