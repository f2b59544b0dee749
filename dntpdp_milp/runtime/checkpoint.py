"""A long run's state on disk."""

import contextlib
import hashlib
import json
import os
import time
from pathlib import Path
from typing import Any

from dntpdp_milp.model.errors import InputError, as_raised
from dntpdp_milp.runtime.files import KeptElsewhere, PathLike, require_writable, write_text

FORMAT = 1
SAVE_EVERY_SECONDS = 10.0


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


class Checkpoint:
    """The state of one kind of work on one problem.

    `identity` is any JSON data that settles the answer. `state` is what an earlier run saved, or None.
    A file that is damaged or belongs to other work is refused on opening, and never written to.
    A save that fails does not end the run: `fault` then says so, until one succeeds.
    """

    def __init__(self, path: PathLike, work: str, identity: object) -> None:
        self._path = Path(path)
        self._header = {"format": FORMAT, "kind": "checkpoint", "work": work, "problem": _digest(identity)}
        self.state: Any = self._load() if os.path.exists(path) else None  # noqa: PTH110 (never raises)
        require_writable(path)
        self.fault: str | None = None
        self._spare: Path | None = None
        self._saved_at = time.monotonic()

    def due(self) -> bool:
        return time.monotonic() - self._saved_at >= SAVE_EVERY_SECONDS

    def save(self, state: object) -> None:
        self.state = json.loads(json.dumps(state))
        text = json.dumps({**self._header, "checksum": _digest(self.state), "state": self.state})
        try:
            write_text(self._path, text)
        except InputError as error:
            self.fault = f"The checkpoint is not up to date: {as_raised(error)}."
            if isinstance(error, KeptElsewhere):
                self._keep_only(error.kept)
        else:
            self.fault = None
            self._keep_only(None)
        self._saved_at = time.monotonic()

    def _keep_only(self, spare: Path | None) -> None:
        """Or a file that stays locked would get a new neighbour at every save."""
        if self._spare is not None and self._spare != spare:
            with contextlib.suppress(OSError):
                self._spare.unlink()
        self._spare = spare

    def _load(self) -> Any:
        try:
            stored = json.loads(self._path.read_bytes())
        except OSError as error:
            raise self._refusal(f"cannot be read: {error.strerror}") from None
        except (ValueError, RecursionError):
            raise self._refusal("is damaged, or not a checkpoint") from None
        if not isinstance(stored, dict) or stored.get("kind") != "checkpoint":
            raise self._refusal("is not a checkpoint")
        if stored.get("format") != FORMAT:
            raise self._refusal(
                f"has checkpoint format {stored.get('format')!r}; this version reads {FORMAT}"
            )
        if stored.get("checksum") != _digest(stored.get("state")):
            raise self._refusal("is damaged: its checksum does not match")
        if stored.get("work") != self._header["work"]:
            raise self._refusal(f"is a checkpoint of {stored.get('work')}, not of {self._header['work']}")
        if stored.get("problem") != self._header["problem"]:
            raise self._refusal("is a checkpoint of another problem")
        return stored["state"]

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"{self._path}: the file {cause}. It was left as it is; name another checkpoint file"
        )
