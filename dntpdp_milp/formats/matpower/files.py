"""A MATLAB file holds a MATPOWER case, or else bare matrices."""

from typing import Any

import numpy as np

from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.matpower import matrices
from dntpdp_milp.formats.matpower.binary import case_among, mat_variables
from dntpdp_milp.formats.matpower.case import LEAST_COLUMNS, add_case
from dntpdp_milp.formats.matpower.script import Script
from dntpdp_milp.formats.tables.files import read_sheets
from dntpdp_milp.model.errors import InputError, as_raised


def read_matlab(draft: Draft, data: bytes, binary: bool) -> bool:
    """Fill the draft. True for a case, False for tables."""
    remarks, case = Draft(draft.options), {}
    if binary and not matrices.is_text(data):
        case = case_among(mat_variables(data))
    elif not matrices.is_numbers_only(text := draft.decode(data)):
        case = Script(remarks).fields(text)
    wide = [_is_wide(case.get(name), LEAST_COLUMNS[name]) for name in ("bus", "branch")]
    is_told = draft.options.sheet is not None or bool(draft.options.columns)
    if not (all(wide) and "baseMVA" in case) and (is_told or not any(wide)):
        read_sheets(draft, matrices.matlab_sheets(draft, data, binary))
        return False
    draft.notes += remarks.notes
    draft.warnings += remarks.warnings
    try:
        add_case(draft, case)
    except InputError as error:
        if all(wide) and "baseMVA" in case:
            raise
        raise InputError(
            f"{as_raised(error)}; to read its matrices as tables, name the one of lines with --sheet"
        ) from None
    return True


def _is_wide(table: Any, columns: int) -> bool:
    return isinstance(table, np.ndarray) and table.ndim == 2 and (table.shape[1] >= columns or not table.size)
