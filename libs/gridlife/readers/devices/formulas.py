"""Work out the arithmetic of a PLECS formula. It is parsed into a tree, and never run as code."""

import ast
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gridlife.core.errors import InputError

_LONGEST = 5_000
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "sgn": np.sign,
    "sign": np.sign,
    "tanh": np.tanh,
    "pow": np.power,
    "min": np.minimum,
    "max": np.maximum,
}


def evaluate(formula: str, values: Mapping[str, Any], tables: Mapping[str, Callable[..., Any]]) -> Any:
    """Return the formula's value. `tables` are those that `lookup('name', ...)` may read."""

    def value_of(node: ast.AST) -> Any:
        match node:
            case ast.Constant(int() | float() as number):
                return np.float64(number)
            case ast.Name(name) if name in values:
                return values[name]
            case ast.Name(name):
                raise InputError(f"its formula needs {name}, which has no default. Give --variable {name}=VALUE.")
            case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]) if (
                type(operator) in _OPERATORS
            ):
                return 1.0 * _OPERATORS[type(operator)](value_of(left), value_of(right))
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](value_of(operand))
            case ast.Call(ast.Name("lookup"), [ast.Constant(str() as table), *at], []) if table in tables:
                return tables[table](*map(value_of, at))
            case ast.Call(ast.Name(name), arguments, []) if name in _FUNCTIONS:
                if len(arguments) == (2 if name in ("min", "max", "pow") else 1):
                    return _FUNCTIONS[name](*map(value_of, arguments))
        raise InputError(f"its formula holds {ast.unparse(node)[:60]!r}, which is not arithmetic that gridlife knows.")

    text = " ".join(formula.split()).replace(".*", "*").replace("./", "/").replace(".^", "^").replace("^", "**")
    if len(text) > _LONGEST:
        raise InputError(f"its formula is over {_LONGEST:,} characters long.")
    try:
        with np.errstate(all="ignore"):
            return value_of(ast.parse(text, mode="eval").body)
    except (SyntaxError, RecursionError, MemoryError, OverflowError):
        raise InputError(f"its formula {formula.strip()[:60]!r} cannot be read.") from None
