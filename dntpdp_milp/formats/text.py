"""From a path to bytes, text or JSON data. Every reader gets its input here."""

import codecs
import contextlib
import json
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dntpdp_milp.formats import limits
from dntpdp_milp.model.errors import InputError, as_raised
from dntpdp_milp.runtime.files import PathLike

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19]")


@contextlib.contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file name or a position in front of the input errors of a block."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {as_raised(error)}",)
        raise
    except ArithmeticError:
        raise InputError(f"{place}: a number is zero or too large where it cannot be") from None


def read_bytes(path: PathLike, limit: int) -> bytes:
    try:
        if Path(path).is_dir():
            raise InputError("this is a folder; name a file in it")
        limits.require_size(Path(path).stat().st_size, limit)
        with Path(path).open("rb") as file:
            data = file.read(limit + 1)  # a pipe has no size to ask for
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError("no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read: {getattr(error, 'strerror', None) or error}") from None
    limits.require_size(len(data), limit)
    return data


def _marked_encoding(data: bytes) -> tuple[bytes, str | None]:
    for mark, name in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data[len(mark) :], name
    even, odd = data[:400:2], data[1:400:2]
    for low, high, name in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 10:
            return data, name
    return data, None


def decode_text(data: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """The text with plain line ends, and whether Windows-1252 had to be guessed for some of it.

    >>> decode_text(b"S\\xfcd\\r\\n")
    ('Süd\\n', True)
    """
    data, marked = _marked_encoding(data)
    if not marked and not encoding and len(_CONTROL_BYTES.findall(data[:2000])) > 8:
        raise InputError("this is not a text file, nor a binary format that dntpdp reads")
    name, guessed = marked or encoding, False
    try:
        text = data.decode(name or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try cp1252, cp1251, gbk or shift_jis") from None
    except ValueError as error:
        if name:
            raise InputError(f"not valid {name} text (at byte {getattr(error, 'start', 0)})") from None
        text, guessed = data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES), True
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\x00"), guessed


def looks_western(label: str) -> bool:
    """Whether a label decoded as Windows-1252 is plausible: a few accented letters among plain ones.

    >>> looks_western("Größe"), looks_western("ÒÏ-1")
    (True, False)
    """
    return re.sub(r"(?<=[A-Za-z])[À-ÖØ-öø-ÿŒœ]{1,2}|[À-ÖØ-öø-ÿŒœ](?=[A-Za-z])", "", label).isascii()


def _object_of(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {repeated!r} appears twice in one JSON object")
    return fields


def parse_json(text: str) -> Any:
    if not text.strip():
        raise InputError("the file is empty")
    try:
        return json.loads(text, object_pairs_hook=_object_of)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"not valid JSON at line {error.lineno}, column {error.colno}: {_json_fault(error)}"
        ) from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except ValueError:
        raise InputError("the JSON holds a number with too many digits") from None


def _json_fault(error: json.JSONDecodeError) -> str:
    rest = error.doc[error.pos : error.pos + 20]
    if not rest.strip() or error.msg.startswith("Unterminated"):
        return "the text ends too early"
    if rest.startswith(("//", "/*", "#")):
        return "JSON has no comments"
    if rest[0] in "]}" and error.doc[: error.pos].rstrip().endswith(","):
        return "JSON allows no comma before a closing bracket"
    return f"{error.msg.removesuffix(' at').lower()}, at {rest.splitlines()[0]!r}"


def load_json(path: PathLike) -> Any:
    """The data of a JSON file in UTF-8, UTF-16 or UTF-32."""
    with located(path):
        text, guessed = decode_text(read_bytes(path, limits.MAX_JSON_BYTES))
        document = parse_json(text)
        if guessed:
            raise InputError("the file is not UTF-8 text; save it as UTF-8")
        return document
