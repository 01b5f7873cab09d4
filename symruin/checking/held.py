"""Keep SymPy from choosing a case by floating point.

It takes the sign or the floor of a constant from a few digits, as soon as it is built: `floor(erf(30))` becomes 1, and
is 0. Such a constant is held back under a name, so that only runs that check their digits see it.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.roots import body
from symruin.algebra.workspace import equation
from symruin.errors import ModelError
from symruin.formula import Formula
from symruin.limits import MAX_EXPRESSION_TEXT
from symruin.numeric.bridge import needed
from symruin.parsing.text import _Parser, parse_expression

# What SymPy raises where it cannot choose, or cannot do the algebra.
SYMPY_ERRORS = (ValueError, TypeError, ArithmeticError, NotImplementedError, RecursionError, sp.BasePolynomialError)
_CHOICES = (sp.floor, sp.ceiling, sp.Mod, sp.sign, sp.Abs, sp.Heaviside, sp.KroneckerDelta, sp.Min, sp.Max, sp.Rel)


def _choices(expr: sp.Basic) -> set[sp.Basic]:
    """Return the parts whose form depends on a sign. The root of a square is one, since it becomes an Abs."""
    roots = (p for p in expr.atoms(sp.Pow) if p.exp.is_Rational and not p.exp.is_Integer)
    squares = {p for p in roots if any(f.is_Pow and f.exp.is_even for f in sp.Mul.make_args(p.base))}
    return set(expr.atoms(*_CHOICES)) | squares


def _is_transcendental(expr: sp.Basic) -> bool:
    exact = (*_CHOICES, AppliedUndef, sp.Piecewise, sp.factorial, sp.binomial)
    return any(not isinstance(call, exact) for call in expr.atoms(sp.Function))


def has_close_choice(expr: sp.Basic) -> bool:
    """Say whether a case depends on a transcendental function, which may come as close to the edge as it likes."""
    return any(map(_is_transcendental, _choices(expr)))


class _Holder(_Parser):
    """Reads each transcendental constant as a new name."""

    def __init__(self, text: str) -> None:
        super().__init__(text, {}, MAX_EXPRESSION_TEXT)
        self.held: dict[sp.Expr, sp.Symbol] = {}

    def atom(self) -> Any:
        part = super().atom()
        if not (isinstance(part, sp.Expr) and part.is_number and _is_transcendental(part)):
            return part
        stem = "K"
        while stem in self.text:
            stem += "K"
        return self.held.setdefault(part, sp.Symbol(f"{stem}{len(self.held) + 1}"))


def read_formula(text: str) -> Formula:
    """Return text as a formula. If a case depends on a transcendental constant, the constants are definitions.

    >>> read_formula("floor(erf(30))")
    floor(K1)
    where
      K1 = erf(30)
    """
    with suppress(ModelError):  # the plain reading below names the fault
        reader = _Holder(text)
        expr = reader.whole()
        if isinstance(expr, sp.Expr) and any(part.has(*reader.held.values()) for part in _choices(expr)):
            return Formula(expr, tuple(equation(name, value) for value, name in reader.held.items()))
    if (expr := parse_expression(text)).has(sp.nan, sp.zoo):
        raise ModelError("the formula is not a number (NaN, or a division by zero)")
    return Formula(expr)


def hides_a_choice(formula: Formula) -> bool:
    """Say whether writing out the definitions and sums could hand SymPy the sign of a transcendental constant."""
    parameters = replace(formula, conditions=()).free_symbols
    for choice in set().union(*map(_choices, (formula.expr, *map(body, formula.where)))):
        is_written_out = choice.has(AppliedUndef, sp.Sum, sp.Product) or not choice.free_symbols <= parameters
        if is_written_out and any(map(_is_transcendental, (choice, *map(body, needed([choice], formula.where))))):
            return True
    return False
