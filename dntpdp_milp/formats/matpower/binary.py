"""The numbers, texts and structs of a MAT-file of version 5 to 7.

scipy.io.loadmat is not used: it unpacks without a limit, and a damaged type code crashes the interpreter.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from dntpdp_milp.formats import limits
from dntpdp_milp.model.errors import InputError

_HEADER_BYTES = 128
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TEXT_TYPES = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_DEEPEST = 3


def mat_variables(data: bytes) -> dict[str, Any]:
    order = {b"IM": "<", b"MI": ">"}.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None or data.startswith(b"MATLAB 7.3"):
        raise InputError("not a MAT-file of version 5 to 7; save it with save('case.mat', 'mpc', '-v7')")
    try:
        return dict(_MatFile(order).variables(memoryview(data)[_HEADER_BYTES:]))
    except InputError:
        raise
    except (struct.error, zlib.error, LookupError, ValueError):
        raise InputError("the MAT-file is damaged") from None


def case_among(variables: dict[str, Any]) -> dict[str, Any]:
    """The fields of the case: those of its struct, or the file's own variables."""
    cases = {name: value for name, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if len(cases) > 1 and "mpc" not in cases:
        raise InputError(f"the file holds several cases ({', '.join(cases)}); save only one")
    return cases.get("mpc") or next(iter(cases.values()), variables)


class _MatFile:
    def __init__(self, order: str) -> None:
        self._order = order
        self._unpacked = self._count = 0

    def variables(self, data: memoryview) -> Iterator[tuple[str, Any]]:
        for kind, body in self._elements(data):
            if kind == _COMPRESSED:
                unpacked = zlib.decompressobj().decompress(
                    body, limits.MAX_UNPACKED_BYTES - self._unpacked + 1
                )
                self._unpacked += len(unpacked)
                limits.require_size(self._unpacked, limits.MAX_UNPACKED_BYTES, "the unpacked file")
                [(kind, body)] = self._elements(memoryview(unpacked))
            if kind == _MATRIX:
                yield self._array(body, 0)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(data):
            self._count += 1
            limits.require_at_most(self._count, 2 * limits.MAX_ROWS, "elements")
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # a small element keeps its size and data in the tag
                yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
                at += 8
                continue
            if at + 8 + size > len(data):
                raise ValueError
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _numbers(self, element: tuple[int, memoryview]) -> Any:
        numbers = np.frombuffer(element[1], self._order + _NUMBER_TYPES[element[0]])
        limits.require_at_most(len(numbers), limits.MAX_CELLS, "values in a table")
        return numbers

    def _array(self, body: memoryview, depth: int) -> tuple[str, Any]:
        """A variable's name and value; None for a kind that no case needs."""
        if not len(body) or depth > _DEEPEST:
            return "", None
        flags, dimensions, name, *parts = self._elements(body)
        kind = int(self._numbers(flags)[0]) & 0xFF
        value: Any = None
        if kind in _NUMERIC:
            with np.errstate(invalid="ignore"):
                value = self._numbers(parts[0]).astype(float)
            value = value.reshape([int(size) for size in self._numbers(dimensions)], order="F")
        elif kind == _CHAR:
            value = self._rows_of_text(parts[0], int(self._numbers(dimensions)[0]))
        elif kind == _CELL:
            items = [self._array(part, depth + 1)[1] for _, part in parts]
            value = ["".join(item) if isinstance(item, list) else "" for item in items]
        elif kind == _STRUCT and math.prod(self._numbers(dimensions)[:8].tolist()) == 1:
            width, names = int(self._numbers(parts[0])[0]), bytes(parts[1][1])
            keys = [names[at : at + width].split(b"\0")[0].decode() for at in range(0, len(names), width)]
            value = {key: self._array(x, depth + 1)[1] for key, (_, x) in zip(keys, parts[2:], strict=True)}
        return bytes(name[1]).decode("latin-1"), value

    def _rows_of_text(self, element: tuple[int, memoryview], rows: int) -> list[str]:
        encoding = _TEXT_TYPES[element[0]]
        suffix = {"<": "-le", ">": "-be"}[self._order] if encoding in ("utf-16", "utf-32") else ""
        text = bytes(element[1]).decode(encoding + suffix, "replace")
        limits.require_at_most(rows, limits.MAX_ROWS, "rows")
        return [text[row::rows].rstrip() for row in range(rows)]
