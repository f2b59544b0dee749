"""A column of phases, as letters out of abc."""

import re

from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.tables import cells
from dntpdp_milp.formats.tables.table import Table
from dntpdp_milp.formats.units import squash

# B is the second phase of ABC and the third of RYB, so a whole column has one alphabet.
_ALPHABETS = ("abc", "rst", "uvw", "ryb", "123")
_COUNT = re.compile(r"([123])(?:[.,]0+)?[ -]?(?:p|ph|phases?|f|φ|ϕ|ø|~|相)?", re.IGNORECASE)
_ALL_THREE = re.compile(r"three(?:phase)?|all|trifasic[oa]|dreiphasig|三相")
_FILLERS = re.compile(r"phasen?s?|fases?|and|pen?|相|[lng0]")


def phases_in(draft: Draft, table: Table, role: str) -> list[str | None]:
    """None stands for all three, which is also what a cell gets, with a warning, if it does not say which."""
    texts = table.texts(role)
    spelled = {cell: _symbols(cell) for cell in set(texts) if not cells.is_missing(cell)}
    lists = [symbols for symbols in spelled.values() if symbols]
    alphabet = max(_ALPHABETS, key=lambda letters: sum(set(symbols) <= set(letters) for symbols in lists))
    # Beside 1.2 or 123, a bare 3 may be the third phase.
    has_digits = any(re.fullmatch(r"[\d\W]+", cell) for cell, symbols in spelled.items() if symbols)
    known: dict[str, str | None] = {}
    for cell, symbols in spelled.items():
        count = _COUNT.fullmatch(cell)
        if symbols and len(set(symbols)) == len(symbols):
            own = next((x for x in (alphabet, "123") if set(symbols) <= set(x)), None)
            known |= {cell: symbols.translate(str.maketrans(own, "abc"))} if own else {}
        elif _ALL_THREE.fullmatch(squash(cell)) or (count and count[1] == "3" and not has_digits):
            known[cell] = None
    if unclear := [at for at, cell in enumerate(texts) if cell in spelled and cell not in known]:
        draft.warn(
            f"{table.columns[role].header!r} does not say which phases (write A, BC or ABC), so all three "
            "are assumed in",
            (f"{table.rows[at].place} ({texts[at][:20]})" for at in unclear),
        )
    return [known.get(cell) for cell in texts]


def _symbols(cell: str) -> str:
    """
    >>> _symbols("A-C-N"), _symbols("L1, L2"), _symbols(".1.2.0"), _symbols("2")
    ('ac', '12', '12', '')
    """
    text = squash(cell.replace("/", " ")) if len(cell) < 40 else ""
    return "" if _COUNT.fullmatch(cell) or _ALL_THREE.fullmatch(text) else _FILLERS.sub("", text)
