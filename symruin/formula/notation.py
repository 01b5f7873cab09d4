"""Rewrite an expression in the notation of a printed page, for display only."""

import sympy as sp

from symruin.algebra.workspace import cases, equation
from symruin.compat import assumptions_of

LEGEND = "[P] is 1 if P holds, and otherwise 0"


class Bracket(sp.Function):
    """Iverson's bracket of a condition."""

    is_commutative = True


def readable(expr: sp.Basic) -> sp.Basic:
    """Return the same mathematics with brackets for tables inside expressions, and n for an index such as n2."""
    if isinstance(expr, sp.Equality):
        return equation(expr.lhs, _rewritten(expr.rhs, _names(expr), whole=True))
    return _rewritten(expr, _names(expr), whole=True)


def _names(expr: sp.Basic) -> set[str]:
    return {symbol.name for symbol in expr.free_symbols}


def _is_table(expr: sp.Basic) -> bool:
    """Say whether it is 0 apart from cases that exclude each other."""
    if not isinstance(expr, sp.Piecewise) or tuple(expr.args[-1]) != (0, sp.true):
        return False
    tests = [test for _, test in expr.args[:-1]]
    points = all(isinstance(test, sp.Equality) and test.lhs == tests[0].lhs and test.rhs.is_Integer for test in tests)
    return len(tests) == 1 or (points and len(set(tests)) == len(tests))


def _rewritten(expr: sp.Basic, taken: set[str], whole: bool = False) -> sp.Basic:
    if not expr.has(sp.Piecewise, sp.Sum):
        return expr
    if _is_table(expr) and not whole:
        return sp.Add(*(_rewritten(value, taken) * Bracket(test) for value, test in expr.args[:-1]))
    if isinstance(expr, sp.Piecewise):
        return cases(*((_rewritten(value, taken), test) for value, test in expr.args))
    if isinstance(expr, sp.Sum):
        term, limits = _rewritten(expr.function, taken | {index.name for index in expr.variables}), expr.limits
        index, low, high = limits[0]
        stem = index.name.rstrip("0123456789")
        inside = {symbol.name for symbol in term.atoms(sp.Symbol)}
        if len(limits) == 1 and high == sp.oo and stem and stem not in taken | inside and not term.has(sp.Piecewise):
            short = sp.Symbol(stem, **assumptions_of(index))
            return sp.Sum(term.xreplace({index: short}), (short, low, high))
        return expr if term == expr.function else sp.Sum(term, *limits)
    parts = [_rewritten(part, taken) for part in expr.args]
    return expr if parts == list(expr.args) else expr.func(*parts)
