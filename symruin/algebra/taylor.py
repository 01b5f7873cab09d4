"""Taylor coefficients of any order, as closed forms or recurrences that a formula can carry.

`series.py` computes the first few coefficients outright. This module gives the k-th for a symbol k.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symruin.algebra.roots import coefficients_of
from symruin.algebra.workspace import Workspace, cases
from symruin.errors import UnsupportedError

_BY_DERIVATIVE = (sp.log, sp.atan, sp.asin, sp.acos, sp.atanh, sp.asinh, sp.erf, sp.erfc)
_PAIRS = {sp.sin: (sp.cos, -1), sp.sinh: (sp.cosh, 1)}


@dataclass(frozen=True)
class Coefficients:
    """The coefficient of z**k for k >= 0. It is 0 past `degree`, if there is one."""

    at: Callable[[Any], sp.Expr]
    degree: int | None = None

    def __call__(self, k: Any) -> sp.Expr:
        return self.at(k)


def table(values: Sequence[sp.Expr], k: sp.Expr) -> sp.Expr:
    """Return the expression that is values[k], and 0 outside the list."""
    if sp.S(k).is_Integer:
        return values[k] if 0 <= k < len(values) else sp.S.Zero
    entries = [(value, sp.Eq(k, place)) for place, value in enumerate(values) if value != 0]
    return cases(*entries, (0, True)) if entries else sp.S.Zero


def rising(polynomial: sp.Expr, z: sp.Symbol) -> list[sp.Expr]:
    """Return a polynomial's coefficients, factored, lowest power first."""
    return [part if part.is_Rational else sp.factor(part) for part in coefficients_of(polynomial, z)[::-1]]


class Expander:
    """Expands functions that are analytic at z = 0. Their constants may depend on the outer `indices`."""

    def __init__(self, space: Workspace, z: sp.Symbol, indices: Sequence[sp.Symbol] = ()) -> None:
        self.space, self.z, self.indices = space, z, tuple(indices)
        self.k, self.j = space.index("k"), space.index("l")

    def define(
        self, name: str, rule: Callable[[Callable[[Any], sp.Expr]], sp.Expr], degree: int | None = None
    ) -> Coefficients:
        """Define a sequence by a rule in the index k, which is given the sequence itself."""
        defined = self.space.define(name, (*self.indices, self.k), lambda f: rule(lambda k: f(*self.indices, k)))
        return Coefficients(lambda k: defined(*self.indices, k), degree)

    def named(self, name: str, sequence: Coefficients) -> Coefficients:
        """Return a sequence as a definition, so that it is computed once and shown once."""
        if isinstance(sequence(self.k), sp.core.function.AppliedUndef) and sequence(self.k).args[-1] == self.k:
            return sequence
        return self.define(name, lambda _: sequence(self.k), sequence.degree)

    def sequence(self, expr: sp.Expr, name: str) -> Coefficients:
        """Return the coefficients of an expression as a definition."""
        return self.named(name, self.expand(expr, name))

    def product(self, name: str, first: Coefficients, second: Coefficients) -> Coefficients:
        """Return the coefficients of a product."""
        first, second = (second, first) if first.degree is None else (first, second)
        top = self.k if first.degree is None else sp.Min(self.k, first.degree)
        if first.degree == 0:
            return Coefficients(lambda k: first(0) * second(k), second.degree)
        return self.define(name, lambda _: sp.Sum(first(self.j) * second(self.k - self.j), (self.j, 0, top)))

    def exponential(self, name: str, exponent: Coefficients, at_zero: sp.Expr = sp.S.One) -> Coefficients:
        """Return the coefficients of at_zero * exp(f - f(0)), from E' = f' E."""
        k, j = self.k, self.j
        top = k if exponent.degree is None else sp.Min(k, exponent.degree)
        return self._from_start(name, at_zero, lambda e: sp.Sum(j * exponent(j) * e(k - j), (j, 1, top)) / k)

    def _from_start(self, name: str, at_zero: sp.Expr, later: Callable[[Any], sp.Expr]) -> Coefficients:
        """Define a sequence by its first term and a rule for the others."""
        return self.define(name, lambda f: cases((at_zero, sp.Eq(self.k, 0)), (later(f), True)))

    def expand(self, expr: sp.Expr, name: str) -> Coefficients:
        """Return the coefficients of an expression. Sequences that it needs are named after `name`."""
        z = self.z
        if expr.is_polynomial(z):
            values = rising(expr, z)
            return Coefficients(lambda k: table(values, k), len(values) - 1)
        constant, rest = expr.as_independent(z, as_Add=False)
        if closed := self._closed(rest):
            return Coefficients(lambda k: constant * closed(k))
        if rest.is_Add and (not rest.is_rational_function(z) or all(map(self._is_closed, rest.args))):
            parts = [self.expand(term, name) for term in rest.args]
            return Coefficients(lambda k: constant * sp.Add(*(part(k) for part in parts)))
        if rest.is_rational_function(z):
            return self._rational(expr, name)
        if rest.is_Mul:
            *others, last = sorted(rest.args, key=lambda factor: not factor.is_polynomial(z))
            first, second = self.expand(constant * sp.Mul(*others), name), self.expand(last, name)
            first = first if first.degree is not None else self.named(name, first)
            return self.product(name, first, self.named(name, second))
        inner = self._function(rest, name)
        return Coefficients(lambda k: constant * inner(k)) if constant != 1 else inner

    def _is_closed(self, term: sp.Expr) -> bool:
        return bool(term.is_polynomial(self.z) or self._closed(term.as_independent(self.z, as_Add=False)[1]))

    def _line(self, expr: sp.Expr) -> list[sp.Expr] | None:
        return parts if expr.is_polynomial(self.z) and len(parts := rising(expr, self.z)) == 2 else None

    def _closed(self, expr: sp.Expr) -> Callable[[Any], sp.Expr] | None:
        if isinstance(expr, sp.exp) and (line := self._line(expr.args[0])):
            start, slope = line
            return lambda k: sp.exp(start) * slope**k / sp.factorial(k)
        if expr.is_Pow and not expr.exp.has(self.z) and (line := self._line(expr.base)) and line[0] != 0:
            (start, slope), power = line, expr.exp
            if power.could_extract_minus_sign():
                ways = (lambda k: 1) if power == -1 else (lambda k: sp.binomial(k - power - 1, k))
                return lambda k: ways(k) * (-slope) ** k * start ** (power - k)
            return lambda k: sp.binomial(power, k) * slope**k * start ** (power - k)
        return None

    def _rational(self, expr: sp.Expr, name: str) -> Coefficients:
        top, bottom = (rising(part, self.z) for part in sp.fraction(sp.together(expr)))
        while bottom[0] == 0 and top[0] == 0:
            top, bottom = top[1:], bottom[1:]
        self._require(bottom[0] != 0, expr)
        k = self.k

        def rule(f: Callable[[Any], sp.Expr]) -> sp.Expr:
            earlier = sp.Add(*(part * f(k - j) for j, part in enumerate(bottom) if j))
            return cases((0, k < 0), ((table(top, k) - earlier) / bottom[0], True))

        return self.define(name, rule)

    def _function(self, expr: sp.Expr, name: str) -> Coefficients:
        z, k, j = self.z, self.k, self.j
        if expr.is_Pow and expr.exp.has(z):
            return self._function(sp.exp(expr.exp * sp.log(expr.base), evaluate=False), name)
        if isinstance(expr, sp.tan | sp.tanh):
            odd = sp.sin if isinstance(expr, sp.tan) else sp.sinh
            inverse = self._function(sp.Pow(_PAIRS[odd][0](*expr.args), -1), name)
            return self.product(name, self._function(odd(*expr.args), name), inverse)
        at_zero = expr.xreplace({z: 0})
        self._require(not at_zero.has(sp.nan, sp.zoo, sp.oo) and not (expr.is_Pow and at_zero == 0), expr)
        if expr.is_Pow or isinstance(expr, sp.exp):
            slope = expr.exp * expr.base.diff(z) / expr.base if expr.is_Pow else expr.args[0].diff(z)
            if slope.is_rational_function(z):
                return self._first_order(slope, at_zero, name)
            inner = self.sequence(expr.args[0], name)
            if not expr.is_Pow:
                return self.exponential(name, inner, at_zero)
            # From f P' = power f' P.
            term, scale = ((expr.exp + 1) * j - k) * inner(j), k * inner(0)
            return self._from_start(name, at_zero, lambda f: sp.Sum(term * f(k - j), (j, 1, k)) / scale)
        for odd, (even, sign) in _PAIRS.items():
            if isinstance(expr, odd | even):
                return self._pair(expr, odd, even, sign, name)
        self._require(isinstance(expr, _BY_DERIVATIVE), expr)
        derivative = self.expand(expr.diff(z), name)
        return self._from_start(name, at_zero, lambda _: derivative(k - 1) / k)

    def _first_order(self, slope: sp.Expr, at_zero: sp.Expr, name: str) -> Coefficients:
        """Return the solution of f' = slope f for a rational slope, which has a recurrence of fixed length."""
        top, bottom = (rising(part, self.z) for part in sp.fraction(sp.factor(slope)))
        k = self.k

        def rule(f: Callable[[Any], sp.Expr]) -> sp.Expr:
            lags = range(1, max(len(top) + 1, len(bottom)))
            terms = [sp.factor(table(top, j - 1) - (k - j) * table(bottom, j)) * f(k - j) for j in lags]
            return cases((0, k < 0), (at_zero, sp.Eq(k, 0)), (sp.Add(*terms) / (k * bottom[0]), True))

        return self.define(name, rule)

    def _pair(self, expr: sp.Expr, odd: Any, even: Any, sign: int, name: str) -> Coefficients:
        """Return a sine or a cosine from the recurrences that the two share. The extra index says which."""
        inner, k, j, which = self.sequence(expr.args[0], name), self.k, self.j, self.space.index("w")
        start = expr.args[0].xreplace({self.z: 0})

        def rule(f: Any) -> sp.Expr:
            rest = sign**which * sp.Sum(j * inner(j) * f(*self.indices, 1 - which, k - j), (j, 1, k)) / k
            return cases((rest, k > 0), (odd(start), sp.Eq(which, 0)), (even(start), True))

        both = self.space.define(name, (*self.indices, which, k), rule)
        return Coefficients(lambda n: both(*self.indices, int(isinstance(expr, even)), n))

    def _require(self, holds: bool, expr: sp.Expr) -> None:
        if not holds:
            raise UnsupportedError(f"no recurrence is known for the Taylor coefficients of {expr} at {self.z} = 0")

    def growth(self, sequence: Coefficients, window: int) -> sp.Expr:
        """Return an estimate, from early coefficients, of the inverse of the radius of convergence."""
        early, late = (
            sp.Sum(sp.Abs(sequence(self.j)), (self.j, start, start + window - 1)) for start in (window, 4 * window)
        )
        return (late / early) ** sp.Rational(1, 3 * window)


def two_variable_coefficients(
    space: Workspace, name: str, top: sp.Expr, bottom: sp.Expr, y: sp.Symbol, z: sp.Symbol
) -> Any:
    """Define the coefficient of y**j z**m in a quotient of polynomials, by the recurrence that the divisor gives."""
    j, m = space.index("j"), space.index("m")
    above, below = ([rising(row, z) for row in coefficients_of(part, y)[::-1]] for part in (top, bottom))
    lead = below[0][0]

    def rule(f: Any) -> sp.Expr:
        earlier = [
            space.constant(sp.factor(-part / lead)) * f(j - a, m - b)
            for a, row in enumerate(below)
            for b, part in enumerate(row)
            if a or b
        ]
        own = table([table([space.constant(sp.factor(part / lead)) for part in row], m) for row in above], j)
        return cases((0, (j < 0) | (m < 0)), (own + sp.Add(*earlier), True))

    return space.define(name, (j, m), rule)
