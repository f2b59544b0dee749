"""Saying which of a table's columns were left out, and which of those would change a power flow."""

import re

from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.tables import cells
from dntpdp_milp.formats.tables.table import Table
from dntpdp_milp.formats.units import squash

# Each with its headers, and the value that changes nothing.
_OF_THE_FLOW = {
    "lines": {
        "phase shifts": (r"(?:phase)?shift(?:deg|degrees?)?|angle", 0),
        "line charging": (
            r"(?:c1?|capacitance)[nupm]?f(?:per\w+)?|capacitance\w*|1per2b\w*|bper2\w*|halfb\w*|bsh",
            0,
        ),
        "parallel circuits": (r"(?:num|no|noof|numberof)?(?:parallel|circuits)", 1),
        "tap positions": (r"tappos(?:ition)?", 0),
        "impedances in other forms": (r"(?:z|impedance)(?:ohm|pu)?|[rx](?:aa|11|percent)\w*|vkr?percent", 0),
    },
    "buses": {
        "scaling factors": (r"scaling|scale|sign", 1),
        "voltage-dependent loads": (r"zip\w*|const[zi]\w*|loadmodel", 0),
        "shunt admittances": (r"[gb](?:s|sh|shunt)?(?:pu|[um]?s)?", 0),
        "powers in kVA": (r"[km]va", 0),
    },
}
_BY_PHASE = (
    r"(?:[pq][dl]?|load|kw|kvar)(?:[abc]|ph[123abc])(?:[km](?:w|var))?|ph(?:ase)?[123abc][km](?:w|var)",
    0,
)


def report_unused_columns(draft: Draft, table: Table) -> None:
    what = "line" if table.kind == "lines" else "bus"
    draft.note(f"ignored in the {what} data", (column.header for column in table.others))
    for subject, (names, neutral) in (_OF_THE_FLOW[table.kind] | {"loads by phase": _BY_PHASE}).items():
        columns = [x for x in table.others if re.fullmatch(names, squash(x.header[:100]))]
        draft.note(
            f"a power flow leaves out the {subject} in",
            (x.header for x in columns if any(_differs(row.cell(x), neutral) for row in table.rows)),
        )
    if table.dialect == "PyPSA" and table.kind == "lines" and any(table.texts("kind")):
        draft.warn("PyPSA's standard types were not applied; only the columns r, x, g and b give impedances")


def _differs(cell: str, neutral: float) -> bool:
    number = cells.number_of(cell)
    return not cells.is_missing(cell) and (number is None or neutral not in number.values.values())
