"""Writing files whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from dntpdp_milp.model.errors import InputError

PathLike = str | os.PathLike[str]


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


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a draft path to write to. It takes the place of `path` only if the block succeeds."""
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
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
