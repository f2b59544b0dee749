"""The files that a script names, found as Windows would find them, and read within the limits."""

import math
import os
import re
import struct
from pathlib import Path, PureWindowsPath

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.opendss import syntax
from dntpdp_milp.formats.text import located, read_bytes
from dntpdp_milp.model.errors import InputError

_BINARY = {"sngfile": "<f", "dblfile": "<d"}


class Files:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._count = self._bytes = 0

    def load(self, folder: Path, written: str) -> tuple[Path, bytes]:
        """A file named by a path of its author's machine is looked for in this folder."""
        nearby = PureWindowsPath(written).name if re.match(r"[A-Za-z]:|[\\/]", written) else written
        paths = (found(folder, name) for name in (written, f"{written}.dss", nearby))
        path = next((path for path in paths if path and path.is_file()), None)
        if path is None:
            raise InputError(f"cannot find the file {written[:200]}")
        if nearby != written and not found(folder, written):
            self._draft.note(f"read {path.name} from the script's folder, in place of {written}")
        with located(path.name):
            data = read_bytes(path, limits.MAX_FILE_BYTES)
        self._count, self._bytes = self._count + 1, self._bytes + len(data)
        limits.require_at_most(self._count, limits.MAX_INCLUDES, "included files")
        limits.require_size(self._bytes, limits.MAX_UNPACKED_BYTES, "the sum of the included files")
        return path, data

    def columns(
        self, folder: Path, kind: str, written: str, wanted: range, has_header: bool = False
    ) -> list[list[float]]:
        """Columns of numbers, counted from 0, from a text file, a `sngfile` or a `dblfile`."""
        path, data = self.load(folder, written)
        with located(path.name):
            if kind in _BINARY:
                whole = len(data) - len(data) % struct.calcsize(_BINARY[kind])
                flat = [value for (value,) in struct.iter_unpack(_BINARY[kind], data[:whole])]
                if not all(map(math.isfinite, flat)):
                    raise InputError("it holds values that are not numbers")
                return [flat[at :: len(wanted)] for at in range(len(wanted))]
            lines = self._draft.decode(data).split("\n")[has_header:]
            rows = [row for line in lines if (row := line.replace(",", " ").split())]
            if any(len(row) < wanted.stop for row in rows):
                raise InputError(f"a row has no column {wanted.stop}")
            return [[syntax.number(row[at].strip('"')) for row in rows] for at in wanted]

    def array(self, folder: Path, text: str) -> list[float]:
        """An array given as `file=name column=2 header=yes`, `sngfile=name` or `dblfile=name`."""
        (word, written), *rest = syntax.split_parameters(text) or [("", "")]
        kind = syntax.completed(word, ("file", *_BINARY))
        if kind is None:
            raise InputError(f"expected numbers or a file, not {text[:40]!r}")
        given = {syntax.completed(name, ("column", "header")): value for name, value in rest}
        column = max(syntax.count(given.get("column", "1"), 100_000), 1)
        has_header = syntax.is_yes(given.get("header", "no"))
        return self.columns(folder, kind, written, range(column - 1, column), has_header)[0]


def found(folder: Path, written: str) -> Path | None:
    """The existing path that Windows would open: with backslashes, and in any letter case."""
    relative = Path(written.strip().replace("\\", "/"))
    if str(relative).startswith(("//", "\\\\")):  # opening a network share would contact its host
        return None
    try:
        for part in relative.parts:
            if not os.path.lexists(folder / part):
                [part] = [entry.name for entry in folder.iterdir() if entry.name.lower() == part.lower()]
            folder /= part
        return folder if folder.exists() else None
    except (OSError, ValueError):
        return None
