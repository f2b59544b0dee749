"""The workbooks of `pandapower.to_excel`: a sheet for each table, with the index in its first column."""

from collections.abc import Sequence
from typing import Any

from dntpdp_milp.formats.tables.cells import Exact
from dntpdp_milp.formats.tables.sheets import Sheet
from dntpdp_milp.model.errors import InputError

_INDEX_HEADERS = ("", "index", "idx", "id", "unnamed:_0")
_REMEDY = "save the net with pandapower.to_excel or pandapower.to_json"


def is_net(sheets: Sequence[Sheet], sheet_chosen: bool) -> bool:
    """Sheets that only have pandapower's names count until the user chooses one as a plain table."""
    headers = {sheet.name: _SheetFrame(sheet).header for sheet in sheets}
    named_alike = {"bus", "line", "ext_grid"} <= headers.keys()
    has_settings = "dtypes" in headers or "f_hz" in headers.get("parameters", ())
    laid_out = "vn_kv" in headers.get("bus", ()) and headers["bus"][0] in _INDEX_HEADERS
    return named_alike + has_settings + laid_out >= 2 or (named_alike and not sheet_chosen)


def net_of(sheets: Sequence[Sheet]) -> dict[str, Any]:
    frames = {_plain(sheet.name): _SheetFrame(sheet) for sheet in sheets}
    if "vn_kv" not in frames["bus"].header:
        raise InputError(
            "the sheets are named as in a pandapower net, but the first row of 'bus' has no vn_kv; "
            f"{_REMEDY}. Only if these are tables of your own, give --sheet"
        )
    parameters, options = (
        frames[x].settings() if x in frames else {} for x in ("parameters", "user_pf_options")
    )
    return {**frames, "f_hz": parameters.get("f_hz"), "user_pf_options": options}


def _plain(name: str) -> str:
    """A header that someone has retyped must not count as missing, since most columns have a default."""
    return "_".join(name.lower().split())


def _value(cell: str) -> Any:
    if isinstance(cell, Exact):
        return int(cell) if cell.lstrip("-").isdigit() else float(cell)
    return cell or None


class _SheetFrame:
    """Stands in for a DataFrame, so that only the sheets that are used must be well formed."""

    def __init__(self, sheet: Sheet) -> None:
        self._rows = [(number, cells) for number, cells in sheet.rows if any(cells)]
        self.header = list(map(_plain, self._rows.pop(0)[1])) if self._rows else []

    def to_dict(self, orient: str) -> dict[str, list[Any]]:
        columns = self.header[1:]
        if self.header and self.header[0] not in _INDEX_HEADERS:
            raise InputError(
                f"the first row must be the header and the first column the index, but the sheet starts "
                f"with {self.header[0][:40]!r}; {_REMEDY}"
            )
        if repeated := [name for at, name in enumerate(columns) if name and name in columns[:at]]:
            raise InputError(f"the column {repeated[0][:40]!r} appears twice")
        if unnumbered := [number for number, cells in self._rows if not cells[0]]:
            raise InputError(f"row {unnumbered[0]} has no index in its first column")
        rows = [self._values(cells) for _, cells in self._rows]
        return {"columns": columns, "index": [row[0] for row in rows], "data": [row[1:] for row in rows]}

    def settings(self) -> dict[str, Any]:
        """One row with a column for each name; in old files, one column with a row for each."""
        rows = [self._values(cells) for _, cells in self._rows]
        if self.header[1:2] == ["parameter"]:
            return {str(row[0]): row[1] for row in rows}
        return dict(zip(self.header, rows[0], strict=True)) if rows else {}

    def _values(self, cells: list[str]) -> list[Any]:
        return [_value(cell) for cell in cells[: len(self.header)]] + [None] * (len(self.header) - len(cells))
