"""A table of candidate lines."""

import warnings
from collections import Counter
from collections.abc import Callable

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.options import ReadOptions
from dntpdp_milp.formats.tables.cells import label_of
from dntpdp_milp.formats.tables.feeder import add_lines
from dntpdp_milp.formats.tables.files import line_tables, sheets_of
from dntpdp_milp.formats.text import located, read_bytes
from dntpdp_milp.formats.topology import BusFinder
from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.model.network import Line, Network
from dntpdp_milp.runtime.files import PathLike

_DEFAULT_UNITS = {"length": "km", "impedance": "ohm", "rating": "kVA"}


def read_candidates(
    path: PathLike, network: Network, *, warn: Callable[[str], object] = warnings.warn
) -> tuple[Line, ...]:
    """Read the lines that may be built, for `Problem(candidates=...)`.

    Args:
        path: a CSV file or workbook. The columns are `from` and `to`, and optionally `id`, `cost`, `length`, `r`,
            `x`, `b`, `rating` and `phases`. Units are km, ohm and kVA unless a header says otherwise: `length_m`.
        network: the feeder whose buses the lines join.
        warn: called with each doubt.

    >>> from dntpdp_milp import read
    >>> with open("routes.csv", "w") as file:
    ...     print("from,to,length_m", "1,6,800", sep="\\n", file=file)
    >>> [(line.ends, line.length_km) for line in read_candidates("routes.csv", read("case10ba"))]
    [('1-6', 0.8)]
    """
    draft = Draft(ReadOptions(units=_DEFAULT_UNITS), takes_options=False)
    draft.buses = {bus.id: {"base_kv": bus.base_kv} for bus in network.buses}
    finder = BusFinder(network)

    def bus_of(cell: str) -> str:
        bus = finder.find(label_of(cell))
        if bus not in network.position:
            draft.check_encoding([bus])
            raise InputError(
                f"{bus} is not a bus of the feeder, whose buses are {name_some(network.position)}"
            )
        return bus

    with located(path):
        sheets = sheets_of(draft, read_bytes(path, limits.MAX_FILE_BYTES))
        table = line_tables(draft, sheets, candidates=True)[0]
        if not table.rows:
            raise InputError("the table has a header but no lines")
        add_lines(
            draft, table, table.parse("from", bus_of), table.parse("to", bus_of), [True] * len(table.rows)
        )
    draft.warn("ignored columns", (column.header for column in table.others))
    pairs = Counter("-".join(sorted((line.from_bus, line.to_bus))) for line in draft.lines)
    draft.warn("listed more than once, so several may be built", (pair for pair, n in pairs.items() if n > 1))
    for warning in dict.fromkeys(draft.warnings):
        warn(f"{path}: {warning}")
    return tuple(draft.lines)
