"""A net's tables as rows in today's column names and units, from any JSON layout, sheets or DataFrames."""

import math
import re
from collections.abc import Mapping
from typing import Any

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.tables.cells import Unusable
from dntpdp_milp.formats.text import located, parse_json
from dntpdp_milp.model.errors import InputError

# Before version 2, pandapower counted in kW and took generation as negative.
_OLD_NAMES = {
    r"^vsc(r?)_": r"vk\1_",
    r"^tp_mid$": "tap_neutral",
    r"^tp_st_": "tap_step_",
    r"^tp_": "tap_",
    r"^imax_ka$": "max_i_ka",
}
_OLD_UNIT = re.compile(r"(?<!^pfe)_k(w|var|va)$")
_GENERATORS = ("gen", "sgen", "ext_grid")
_TRUTH = {"true": True, "false": False}


class Row:
    """One element. A value that is absent or NaN is missing."""

    def __init__(self, table: str, index: Any, values: dict[str, Any]) -> None:
        self.table, self.values = table, values
        self.index = whole_label(index)

    def __str__(self) -> str:
        return f"{self.table}.{self.index}"

    def get(self, column: str) -> Any:
        value = self.values.get(column)
        if value is None or type(value) is int:
            return value
        if isinstance(value, Unusable):
            raise InputError(f"{self}: {column} is {value}")
        is_missing = (isinstance(value, float) and math.isnan(value)) or type(value).__name__ == "NAType"
        return None if is_missing else value

    def text(self, column: str) -> str:
        value = self.get(column)
        return "" if value is None else whole_label(value)

    def optional(self, column: str) -> float | None:
        value = self.get(column)
        try:
            number = None if value is None else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if number is not None and math.isnan(number):
            raise InputError(f"{self}: {column} must be a number, not {str(value)[:40]!r}")
        return number

    def number(self, column: str, default: float | None = None) -> float:
        value = self.optional(column)
        if value is not None:
            return value
        if default is None:
            raise InputError(f"{self} has no {column}")
        return default

    def flag(self, column: str, default: bool) -> bool:
        value = self.get(column)
        value = _TRUTH.get(value.lower(), value) if isinstance(value, str) else value
        if value is not None and value not in (True, False):
            raise InputError(f"{self}: {column} must be true or false, not {str(value)[:40]!r}")
        return default if value is None else bool(value)

    @property
    def in_service(self) -> bool:
        return self.flag("in_service", True)


def whole_label(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def unwrapped(item: Any) -> Any:
    """The data inside `{"_module", "_class", "_object"}`. What the file says about modules is not used."""
    if not isinstance(item, dict) or "_object" not in item:
        return item
    inner = item["_object"]
    return parse_json(inner) if isinstance(inner, str) and inner.lstrip().startswith("{") else inner


class Frames:
    """`options` are the arguments that the net keeps for its power flow, in `user_pf_options`."""

    def __init__(self, net: Any) -> None:
        self._net = unwrapped(net)
        if not isinstance(self._net, Mapping) or "bus" not in self._net:
            raise InputError(
                "the pandapower net has no bus table; an encrypted file must be saved without a key"
            )
        self._tables: dict[str, list[Row]] = {}
        self._characteristics: dict[str, dict[tuple[str, float | None], Row]] = {}
        self.hertz = Row("net", "f_hz", {"f_hz": unwrapped(self._net.get("f_hz"))}).number("f_hz", 50.0)
        options = unwrapped(self._net.get("user_pf_options")) or {}
        if not isinstance(options, Mapping):
            raise InputError("user_pf_options must hold names with their values")
        self.options = Row("net", "user_pf_options", {name: unwrapped(x) for name, x in options.items()})

    def rows(self, table: str) -> list[Row]:
        if table not in self._tables:
            self._tables[table] = self._read(table)
        return self._tables[table]

    def in_service(self, table: str) -> list[Row]:
        return [row for row in self.rows(table) if row.in_service]

    def characteristic(self, element: Row, step: str) -> Row | None:
        """The row of a transformer's or shunt's characteristic table for the position in column `step`."""
        table = f"{element.table.removesuffix('3w')}_characteristic_table"
        if table not in self._characteristics:
            steps = {(row.text("id_characteristic"), row.optional("step")): row for row in self.rows(table)}
            self._characteristics[table] = steps
        return self._characteristics[table].get(
            (element.text("id_characteristic_table"), element.optional(step))
        )

    def _read(self, table: str) -> list[Row]:
        with located(f"table {table}"):
            columns, index, data = _split(self._net.get(table))
            limits.require_at_most(len(index), limits.MAX_ROWS, "rows")
            rows = [
                Row(table, at, dict(zip(columns, x, strict=True))) for at, x in zip(index, data, strict=True)
            ]
            if len({row.index for row in rows}) < len(rows) and not table.endswith("characteristic_table"):
                raise InputError("an index appears twice")
        for column in columns:
            _modernise(rows, column)
        return rows


def _split(frame: Any) -> tuple[list[str], list[Any], list[list[Any]]]:
    by_index = isinstance(frame, dict) and frame.get("orient") == "index"
    frame = frame.to_dict("split") if hasattr(frame, "to_dict") else unwrapped(frame)
    frame = parse_json(frame) if isinstance(frame, str) and frame.startswith("{") else frame
    if frame is None:
        return [], [], []
    if isinstance(frame, dict) and all(isinstance(frame.get(k), list) for k in ("columns", "index", "data")):
        columns, index, data = frame["columns"], frame["index"], frame["data"]
        if len(index) != len(data) or not all(isinstance(x, list) and len(x) == len(columns) for x in data):
            raise InputError("its rows do not match its columns and index")
        return [str(column) for column in columns], index, data
    if not isinstance(frame, dict) or not all(isinstance(part, dict) for part in frame.values()):
        raise InputError("not a table in a layout that pandapower writes")
    inner = list(dict.fromkeys(key for part in frame.values() for key in part))
    limits.require_at_most(len(inner) * len(frame), limits.MAX_CELLS, "cells")
    if by_index:
        return inner, list(frame), [[part.get(key) for key in inner] for part in frame.values()]
    inner.sort(key=lambda key: (len(key), key))  # old files sort their keys as text
    return list(frame), inner, [[part.get(key) for part in frame.values()] for key in inner]


def _modernise(rows: list[Row], column: str) -> None:
    name = _OLD_UNIT.sub(r"_m\1", column)
    in_kilo = name != column
    for old, new in _OLD_NAMES.items():
        name = re.sub(old, new, name)
    if name == column or not rows or name in rows[0].values:
        return
    flips = rows[0].table in _GENERATORS and name.endswith(("p_mw", "q_mvar"))
    if flips and name.startswith(("min_", "max_")):
        name = {"min": "max", "max": "min"}[name[:3]] + name[3:]
    for row in rows:
        value = row.optional(column) if in_kilo else row.get(column)
        row.values[name] = value / (-1000 if flips else 1000) if in_kilo and value is not None else value
