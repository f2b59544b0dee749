"""The variables that a case script sets: its tables, and the arithmetic on them that follows."""

import ast
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.matpower import arithmetic
from dntpdp_milp.formats.matpower.arithmetic import NotUnderstood
from dntpdp_milp.model.errors import InputError

TABLES = ("bus", "gen", "branch")
_MOST_STATEMENTS = 5_000
_STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_COMMENT = re.compile(rf"({_STRING})|[%#].*|(\.\.\.).*")
_STRUCTURE = re.compile(rf"{_STRING}|[][(){{}}]")
_STRUCTURE_OR_END = re.compile(rf"{_STRING}|\.\.\.\n|[][(){{}};,\n]")
_FUNCTION = re.compile(r"function\b\s*(?:\[?\s*(\w+)\s*\]?\s*=)?")
_ASSIGNMENT = re.compile(r"([^=]+)=(?!=)(.*)", re.DOTALL)
_CASE_FIELDS = (*TABLES, "switch", "baseMVA", "bus_name")
_COLUMN_NAMES = re.compile(r"\[[\w\s,~]*\]\s*=\s*idx_\w+(?:\(\))?")
# A function has variables of its own, apart from these. A bare word may be a script, which has not.
_REACHES_OUT = re.compile(r"\b(?:f?eval\w*|assignin|load|run|source|system|unix|dos)\b")
_DISPLAY = re.compile(
    r"(?:define_constants|clc|clear|clearvars|clf|cla|close|format|disp|fprintf|figure|hold|grid|axis|box"
    r"|legend|colorbar|colormap|drawnow|shg|tic|toc|warning|global|pause|more|echo|diary|save|print)\b"
)
_BLOCK_START = re.compile(r"(if|for|while|switch|try)\b(.*)", re.DOTALL)
_BLOCK_END = re.compile(r"end(?:if|for|while|switch|function|_try_catch)?")


def without_comments(text: str) -> str:
    """The code, with every line still at its number."""
    lines, depth = [], 0
    for line in text.split("\n"):
        depth += line.strip() in ("%{", "#{")
        has_comment = "%" in line or "#" in line or "..." in line
        lines.append("" if depth else _COMMENT.sub(r"\1\2", line) if has_comment else line)
        depth -= depth > 0 and line.strip() in ("%}", "#}")
    return "\n".join(lines)


def statements(code: str) -> Iterator[tuple[int, str]]:
    """Each statement with the number of its first line."""
    code += "\n"
    start = position = depth = 0
    line = 1
    while mark := (_STRUCTURE if depth else _STRUCTURE_OR_END).search(code, position):
        position = mark.end()
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth < 0:
            raise InputError(f"line {line + code.count(chr(10), start, position)}: {mark[0]} closes nothing")
        if mark[0] in (";", ",", "\n"):
            if statement := code[start : mark.start()].strip():
                yield line, statement
            line, start = line + code.count("\n", start, position), position
    if depth:
        raise InputError(f"line {line}: a bracket is never closed; is the file cut short?")


def _names_set_by(target: str) -> list[str]:
    """
    >>> _names_set_by("[a, mpc.bus]"), _names_set_by("mpc.bus(k, 3) *")
    (['a', 'mpc.bus'], ['mpc.bus'])
    """
    names = re.findall(r"[A-Za-z]\w*(?:\.\w+)*", target[:2000])
    return names if target.startswith("[") else names[:1]


class Script:
    """Follows a script from top to bottom. `variables` has the case's fields as `mpc.bus` and so on."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self.variables: dict[str, Any] = {}
        self._case_name: str | None = None
        # For each open block, whether it runs; None where that is not known.
        self._blocks: list[bool | None] = []

    def fields(self, text: str) -> dict[str, Any]:
        for count, (line, statement) in enumerate(statements(without_comments(text)), 1):
            limits.require_at_most(count, _MOST_STATEMENTS, "statements")
            if header := _FUNCTION.match(statement):
                if self._case_name is not None:
                    break  # a helper function
                self._case_name = header[1] or ""
            elif statement == "return" and all(self._blocks):
                break
            elif not self._follow_block(statement) and False not in self._blocks:
                self._run(line, statement)
        structs = [name.removesuffix("bus") for name in self.variables if name.endswith(".bus")]
        prefix = next((name for name in (f"{self._case_name}.", *structs) if name in structs), "")
        fields = {key.removeprefix(prefix): x for key, x in self.variables.items() if key.startswith(prefix)}
        return fields if prefix else {key: x for key, x in fields.items() if key in (*TABLES, "baseMVA")}

    def _follow_block(self, statement: str) -> bool:
        if start := _BLOCK_START.match(statement):
            try:
                condition = arithmetic.evaluate(arithmetic.parse(start[2]), self.variables)
                self._blocks.append(bool(np.all(condition)) if start[1] == "if" else None)
            except NotUnderstood:
                self._blocks.append(None)
        elif _BLOCK_END.fullmatch(statement):
            del self._blocks[-1:]
        elif self._blocks and re.match(r"else(?:if)?\b", statement):
            self._blocks[-1] = (
                not self._blocks[-1] if statement == "else" and self._blocks[-1] is not None else None
            )
        else:
            return False
        return True

    def _run(self, line: int, statement: str) -> None:
        flat = " ".join(statement[:2000].replace("...\n", " ").split())
        if _COLUMN_NAMES.fullmatch(flat):
            return
        assignment = _ASSIGNMENT.fullmatch(statement)
        target = assignment[1].replace("...\n", " ").strip() if assignment else ""
        try:
            if assignment is None or None in self._blocks:
                raise NotUnderstood
            self._assign(line, target, assignment[2].strip())
        except NotUnderstood:
            names = _names_set_by(target)
            if any(map(self._is_of_case, names)) or not (names or self._is_harmless(flat)):
                self._draft.warn(
                    f"line {line} was not applied, so the data may differ from MATPOWER's: {flat[:90]}"
                )
            else:
                self.variables |= dict.fromkeys(names)  # they matter only if used, and are reported then
        else:
            if "(" in target and any(map(self._is_of_case, _names_set_by(target))):
                self._draft.note(f"applied line {line}: {flat[:90]}")

    def _is_of_case(self, name: str) -> bool:
        is_struct = name in (self._case_name, "mpc") or f"{name}.bus" in self.variables
        return is_struct or name.rpartition(".")[2] in _CASE_FIELDS

    def _is_harmless(self, statement: str) -> bool:
        """Whether a statement that assigns nothing only draws, prints or calls a function."""
        if _DISPLAY.match(statement) or statement in self.variables or self._is_of_case(statement):
            return True
        is_call = re.match(r"[\w.]+ ?\(", statement) is not None
        return is_call and not _REACHES_OUT.search(re.sub(_STRING, "", statement))

    def _assign(self, line: int, target: str, source: str) -> None:
        if re.fullmatch(r"[\w.]+", target):
            self.variables[target] = self._literal(line, target, source)
            return
        place = arithmetic.parse(target)
        if not isinstance(place, ast.Call):
            raise NotUnderstood
        index = arithmetic.indices(place, self.variables)
        matrix, value = self.variables[arithmetic.name_of(place.func)], self._evaluate(source)
        if np.size(value) not in (1, matrix[index].size):
            raise NotUnderstood
        matrix[index] = value if np.size(value) == 1 else np.reshape(value, matrix[index].shape)

    def _evaluate(self, source: str) -> Any:
        return np.copy(arithmetic.evaluate(arithmetic.parse(source.replace("...\n", " ")), self.variables))

    def _literal(self, line: int, target: str, source: str) -> Any:
        if source.startswith(("{", "'", '"')):
            return [text[1:-1].replace("''", "'") for text in re.findall(_STRING, source)]
        if source.startswith("[") and source.endswith("]") and "[" not in source[1:]:
            try:
                return self._matrix(line, target, source[1:-1])
            except InputError:
                if target.rpartition(".")[2] in TABLES and target not in self.variables:
                    raise
                if "." in target and target not in self.variables:
                    return None  # a table that is not used
                raise NotUnderstood from None
        value = self._evaluate(source)
        return float(value) if value.ndim == 0 else value

    def _matrix(self, line: int, name: str, body: str) -> Any:
        limits.require_at_most(max(body.count("\n"), body.count(";")), limits.MAX_ROWS, "rows")
        rows: list[list[float]] = []
        pending = ""
        for number, text in enumerate(body.split("\n"), line):
            if text.endswith("..."):
                pending += f"{text[:-3]} "
                continue
            for row in filter(str.strip, (pending + text).split(";")):
                rows.append(self._row(number, row))
                if len(rows[-1]) != len(rows[0]):
                    sizes = f"{len(rows[-1])} values, but its first row has {len(rows[0])}"
                    raise InputError(f"line {number}: this row of {name} has {sizes}")
            if name.endswith("bus"):
                limits.require_at_most(len(rows), limits.MAX_BUSES, "buses")
            pending = ""
        return np.array(rows, dtype=float).reshape(len(rows), len(rows[0]) if rows else 0)

    def _row(self, line: int, row: str) -> list[float]:
        try:
            return [float(cell) for cell in row.replace(",", " ").split()]
        except ValueError:
            return [self._cell(line, cell) for cell in arithmetic.split_cells(row[:20_000])]

    def _cell(self, line: int, cell: str) -> float:
        try:
            return float(cell)
        except ValueError:
            pass
        try:
            return float(self._evaluate(cell).item())
        except (NotUnderstood, ValueError):
            raise InputError(f"line {line}: expected a number, not {cell[:40]!r}") from None
