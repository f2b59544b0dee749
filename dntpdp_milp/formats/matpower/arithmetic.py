"""The arithmetic that case files use, evaluated from its syntax tree. Nothing is executed."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

_LONGEST = 500
_ALL, _LAST = "_all", "_last"
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.MatMult: np.multiply,  # stands for .*
    ast.FloorDiv: np.divide,  # stands for ./
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_FUNCTIONS = {name: getattr(np, name) for name in ("sqrt", "abs", "exp", "sin", "cos", "tan")}
_FUNCTIONS |= {"acos": np.arccos, "asin": np.arcsin, "atan": np.arctan}
_COLUMNS = (
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "PQ PV REF NONE",
)
_CONSTANTS = {name: float(at) for names in _COLUMNS for at, name in enumerate(names.split(), 1)}
_CONSTANTS |= {"pi": math.pi, "Inf": math.inf, "inf": math.inf, "NaN": math.nan, "true": 1.0, "false": 0.0}


class NotUnderstood(Exception):
    """The text needs more of MATLAB than this module has."""


def split_cells(row: str) -> list[str]:
    """The elements of a matrix row. As in MATLAB, `1 - 2` is one and `1 -2` is two.

    >>> split_cells("1 -2, 3 - 4  135 / sqrt( 3 )")
    ['1', '-2', '3-4', '135/sqrt(3)']
    """
    row = re.sub(r" ?(\.?[*/^]) ?| ?([-+]) ", lambda found: found[1] or found[2], " ".join(row.split()))
    cells, depth = [""], 0
    for char in row:
        depth += (char == "(") - (char == ")")
        if char in " ," and depth == 0:
            cells.append("")
        elif char != " ":
            cells[-1] += char
    return [cell for cell in cells if cell]


def parse(text: str) -> ast.expr:
    if len(text) > _LONGEST or any(mark in text for mark in ("**", "//", "@", "#", "'", '"')):
        raise NotUnderstood
    text = re.sub(r"\[([^][]*)\]", lambda row: f"[{','.join(split_cells(row[1].replace(';', ',')))}]", text)
    text = re.sub(r"(?<=[(,])\s*:\s*(?=[,)])", _ALL, re.sub(r"\bend\b", _LAST, text))
    text = re.sub(r"(?<=[(,[])\s*(\w+)\s*:\s*(\w+)\s*(?=[],)])", r"{\1:\2}", text)
    for matlab, python in ((".*", "@"), ("./", "//"), (".^", "^"), ("^", "**")):
        text = text.replace(matlab, python)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(re.sub(r"(?<=\d)[dD](?=[-+]?\d)", "e", text.strip()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise NotUnderstood from None


def name_of(node: ast.expr) -> str:
    if isinstance(node, ast.Attribute):
        return f"{name_of(node.value)}.{node.attr}"
    if isinstance(node, ast.Name):
        return node.id
    raise NotUnderstood


def evaluate(node: ast.expr, variables: Mapping[str, Any]) -> Any:
    """A number or a two-dimensional array.

    >>> float(evaluate(parse("-2^2 + sqrt(9) * k"), {"k": 2.0}))
    2.0
    """
    try:
        with np.errstate(all="ignore"):
            return _value(node, variables)
    except (ArithmeticError, LookupError, TypeError, ValueError, RecursionError):
        raise NotUnderstood from None


def _value(node: ast.expr, variables: Mapping[str, Any]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.UnaryOp(op=operator, operand=operand):
            return _OPERATORS[type(operator)](_value(operand, variables))
        case ast.BinOp():
            return _combined(node, _value(node.left, variables), _value(node.right, variables))
        case ast.List(elts=items):
            return np.hstack([np.reshape(_value(item, variables), (1, -1)) for item in items])
        case ast.Dict(keys=[ast.expr() as first], values=[last]):  # stands for first:last
            start, stop = (float(_value(end, variables)) for end in (first, last))
            return np.arange(start, stop + 1).reshape(1, -1) if stop - start < 1e6 else _refuse()
        case ast.Call(func=function, args=[argument], keywords=[]) if name_of(function) not in variables:
            return _FUNCTIONS[name_of(function)](_value(argument, variables))
        case ast.Call(func=matrix):
            part = variables[name_of(matrix)][indices(node, variables)]
            return part.item() if part.size == 1 else part
    value = variables.get(name_of(node), _CONSTANTS.get(name_of(node)))
    return value if isinstance(value, float | np.ndarray) else _refuse()


def _refuse() -> Any:
    raise NotUnderstood


def _combined(node: ast.BinOp, left: Any, right: Any) -> Any:
    """Element by element, wherever MATLAB does the same."""
    both_matrices = np.size(left) > 1 and np.size(right) > 1
    if both_matrices and (isinstance(node.op, ast.Mult | ast.Div) or np.shape(left) != np.shape(right)):
        raise NotUnderstood
    if (
        isinstance(node.op, ast.Pow)
        and isinstance(node.right, ast.BinOp)
        and isinstance(node.right.op, ast.Pow)
    ):
        raise NotUnderstood  # MATLAB groups powers from the left, Python from the right
    return _OPERATORS[type(node.op)](left, right)


def indices(node: ast.Call, variables: Mapping[str, Any]) -> Any:
    """The numpy index of `matrix(rows, columns)`."""
    matrix = variables.get(name_of(node.func))
    if not isinstance(matrix, np.ndarray) or len(node.args) != 2:
        raise NotUnderstood
    axes = []
    for argument, size in zip(node.args, matrix.shape, strict=True):
        scope = {**variables, _ALL: np.arange(1.0, size + 1), _LAST: float(size)}
        positions = np.ravel(evaluate(argument, scope))
        if len(positions) > size or not np.isin(positions, scope[_ALL]).all():
            raise NotUnderstood
        axes.append(positions.astype(int) - 1)
    return np.ix_(*axes)
