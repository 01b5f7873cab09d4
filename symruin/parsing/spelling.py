"""Spell parameters so that the parser, and Python, read them back unchanged."""

from typing import Any

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from symruin import symbols
from symruin.compat import assumptions_of
from symruin.parsing.text import LITERALS


class _Speller(StrPrinter):
    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        name = symbol.name
        bare = name.isidentifier() and name.isascii() and name not in (*LITERALS, "e")
        if bare and symbols.named(name) == symbol:
            return name
        facts = {fact: holds for fact, holds in assumptions_of(symbol).items() if fact != "commutative"}
        if isinstance(symbol, sp.Dummy):
            facts["dummy_index"] = symbol.dummy_index
        arguments = [_quoted(name), *(f"{fact}={holds}" for fact, holds in sorted(facts.items()) if holds is not None)]
        return f"{type(symbol).__name__}({', '.join(arguments)})"

    _print_Dummy = _print_Symbol

    def _print_Exponent(self, expr: sp.Expr) -> str:
        return f"Exponent({expr.args[0]})"

    def _print_RootSum(self, expr: sp.RootSum) -> str:
        r = sp.Symbol("r" + "_" * max((len(symbol.name) for symbol in expr.free_symbols), default=0))
        return f"RootTotal({self._print(expr.poly.as_expr(r))}, {r}, {self._print(expr.fun(r))})"

    def _print_Mul(self, expr: sp.Mul) -> str:
        # SymPy's own 1/(2*(s + 1)) and -(s + 1)/x read back with the number distributed over the sum.
        number, factors = expr.as_coeff_mul()
        below, above = sp.sift(factors, lambda factor: bool(factor.is_Pow and factor.exp.is_negative), binary=True)
        top = [self.parenthesize(factor, PRECEDENCE["Mul"]) for factor in above]
        if abs(number.p) != 1 or not above or (number < 0 and above[0].is_Add):
            top.insert(0, str(abs(number.p)))
        bottom = [self.parenthesize(1 / factor, PRECEDENCE["Mul"]) for factor in below]
        return "-" * bool(number < 0) + "/".join(["*".join(top), *[str(number.q)] * (number.q != 1), *bottom])


def _quoted(text: str) -> str:
    quote = '"' if "'" in text else "'"
    return quote + text.replace("\\", "\\\\").replace(quote, "\\" + quote) + quote


def spell(value: Any) -> str:
    """Return the text of one argument of a law or a model.

    >>> print(spell((sp.Integer(2), sp.Rational(1, 3), symbols.beta, sp.Symbol("a", positive=True))))
    [2, '1/3', 'beta', "Symbol('a', positive=True)"]
    """
    if isinstance(value, tuple):
        return "[" + ", ".join(map(spell, value)) + "]"
    if isinstance(value, sp.Expr) and not value.is_Integer:
        return _quoted(_Speller().doprint(value))
    return repr(value)
