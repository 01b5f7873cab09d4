"""The functions in text whose arguments are more than expressions: conditions, cases, sums and integrals."""

from collections.abc import Callable
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symruin.errors import ModelError
from symruin.parsing.exponents import as_exponent
from symruin.parsing.root_sums import root_total
from symruin.symbols import LOOPS

RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}
_MOST_CASES = 50


def _is_condition(item: Any) -> bool:
    return isinstance(item, bool) or (isinstance(item, Boolean) and not isinstance(item, sp.Expr))


def _expressions(items: Any, usage: str) -> list[sp.Expr]:
    if not isinstance(items, list | tuple) or not all(isinstance(item, sp.Expr) for item in items):
        raise ModelError(f"write {usage}")
    return list(items)


def joined(kind: Any, conditions: Any) -> Any:
    """Return the And or the Or of conditions."""
    if not all(map(_is_condition, conditions)) or len(conditions) > _MOST_CASES:
        raise ModelError(f"& and | join up to {_MOST_CASES} conditions, each in brackets: (x > 1) & (y < 2)")
    return kind(*conditions)


def piecewise(*pairs: Any) -> sp.Expr:
    """Return a value by cases, from lists [value, condition]."""
    good = all(isinstance(p, list) and len(p) == 2 and isinstance(p[0], sp.Expr) and _is_condition(p[1]) for p in pairs)
    if not good or not 0 < len(pairs) <= _MOST_CASES:
        raise ModelError(f"write Piecewise((1, y > 2), (0, True)), with at most {_MOST_CASES} cases")
    return sp.Piecewise(*map(tuple, pairs))


def _repeated(kind: Any) -> Callable[..., sp.Expr]:
    def call(*arguments: Any) -> sp.Expr:
        usage = f"{kind.__name__}(expression, (symbol, from, to))"
        spans = [_expressions(span, usage) for span in arguments[1:]]
        if not spans or not all(len(span) == 3 and span[0].is_Symbol for span in spans):
            raise ModelError(f"write {usage}")
        return kind(*_expressions(arguments[:1], usage), *map(tuple, spans))

    return call


def hyper(*arguments: Any) -> sp.Expr:
    """Return a hypergeometric function, from two lists of parameters and an argument."""
    usage = "hyper([a, ...], [b, ...], z)"
    if len(arguments) != 3:
        raise ModelError(f"write {usage}")
    return sp.hyper(*(_expressions(part, usage) for part in arguments[:2]), *_expressions(arguments[2:], usage))


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "Piecewise": piecewise,
    "hyper": hyper,
    "Exponent": as_exponent,
    "RootTotal": root_total,
    **{kind.__name__: _repeated(kind) for kind in LOOPS},
    "Eq": lambda *sides: sp.Eq(*_expressions(sides, "Eq(a, b)")),
    "Ne": lambda *sides: sp.Ne(*_expressions(sides, "Ne(a, b)")),
    "And": lambda *conditions: joined(sp.And, conditions),
    "Or": lambda *conditions: joined(sp.Or, conditions),
}
