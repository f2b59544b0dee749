"""Dataclasses to JSON data and back, with errors that name the place."""

import dataclasses
import functools
import json
import types
import typing
from collections.abc import Mapping
from typing import Any, Literal, TypeVar

from dntpdp_milp.model.errors import InputError, as_raised, name_some
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.numbers import Count, digits, from_digits, require_finite
from dntpdp_milp.model.scenarios import Scenario

Record = TypeVar("Record")

_KEYS = {(Line, "from_bus"): "from", (Line, "to_bus"): "to", (Scenario, "name"): "scenario"}
_TYPE_NAMES = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}


@functools.cache
def _layout(kind: Any) -> dict[str, tuple[dataclasses.Field[Any], Any]]:
    hints = typing.get_type_hints(kind, include_extras=True)
    return {_KEYS.get((kind, f.name), f.name): (f, hints[f.name]) for f in dataclasses.fields(kind)}


def encode(value: Any, brief: bool = False) -> Any:
    """JSON data for a value. With `brief`, fields at their default are left out."""
    if hasattr(value, "__dataclass_fields__"):
        return {
            key: digits(item) if hint is Count else encode(item, brief)
            for key, (field, hint) in _layout(value.__class__).items()
            if (item := getattr(value, field.name)) != field.default or not brief
        }
    if isinstance(value, tuple | list):
        return [encode(item, brief) for item in value]
    if isinstance(value, Mapping):
        return {key: encode(item, brief) for key, item in value.items()}
    return value


def decode(kind: type[Record], data: Any, place: str, **ready: Any) -> Record:
    """Build a dataclass from JSON data. `ready` gives fields that are decoded already."""
    data = require_object(data, place)
    layout = _layout(kind)  # type: ignore[arg-type]
    if unknown := [key for key in data if key not in layout]:
        raise InputError(f"{place}: unknown key {name_some(map(repr, unknown))}; known: {', '.join(layout)}")
    values = dict(ready)
    for key, (field, hint) in layout.items():
        if field.name in ready:
            continue
        if key in data:
            values[field.name] = decode_value(hint, data[key], f"{place}.{key}")
        elif field.default is dataclasses.MISSING and field.default_factory is dataclasses.MISSING:
            raise InputError(f"{place}: the key {key!r} is missing")
    try:
        return kind(**values)
    except InputError as error:
        raise InputError(f"{place}: {as_raised(error)}") from None


def require_object(data: Any, place: str) -> dict[str, Any]:
    if not isinstance(data, dict):
        raise _mismatch("an object", data, place)
    return data


def decode_value(hint: Any, data: Any, place: str) -> Any:
    origin, args = typing.get_origin(hint), typing.get_args(hint)
    if hint is Any:
        return data
    if hint is Count:
        try:
            return from_digits(decode_value(str, data, "T"))
        except InputError as error:
            raise InputError(f"{place}: {as_raised(error)}") from None
    if origin in (types.UnionType, typing.Union):
        return None if data is None and type(None) in args else decode_value(args[0], data, place)
    if origin is Literal:
        if data not in args:
            raise _mismatch(f"one of {', '.join(args)}", data, place)
        return data
    if origin is tuple:
        if not isinstance(data, list):
            raise _mismatch("a list", data, place)
        return tuple(decode_value(args[0], item, f"{place}[{at}]") for at, item in enumerate(data))
    if origin in (Mapping, dict):
        items = require_object(data, place).items()
        return {key: decode_value(args[1], item, f"{place}.{key}") for key, item in items}
    if hint in _TYPE_NAMES:
        if hint is float and type(data) in (int, float):
            return require_finite(place, data)
        if type(data) is hint:
            return data
        if hint is str and type(data) is int:  # people write bus ids as numbers
            return str(data)
        raise _mismatch(_TYPE_NAMES[hint], data, place)
    return decode(hint, data, place)


def _mismatch(expected: str, data: Any, place: str) -> InputError:
    return InputError(f"{place}: expected {expected}, not {json.dumps(data)[:60]}")


def require_format(document: Mapping[str, Any], newest: int, place: str) -> None:
    version = document.get("format")
    if type(version) is not int or version < 1:
        raise InputError(f'{place}: "format" must be a version number, such as {newest}')
    if version > newest:
        raise InputError(f"{place}: format {version} is newer than this dntpdp reads ({newest}); upgrade it")


def dumps(document: Mapping[str, Any]) -> str:
    """JSON with one line for each top-level key and for each object in a top-level list."""

    def text(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n" + ",\n".join(f"  {json.dumps(item, allow_nan=False)}" for item in value) + "\n ]"
        return json.dumps(value, allow_nan=False)

    return (
        "{\n" + ",\n".join(f" {json.dumps(key)}: {text(value)}" for key, value in document.items()) + "\n}\n"
    )
