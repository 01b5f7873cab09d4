"""Penalties that are sums of terms x**i y**j exp(-a x - b y), whose transforms follow from the claims' own.

With omega(x) the expected penalty of a claim above the surplus x, the transform of omega at s is a divided
difference of p over s + a and b. The deficit's density and distribution are such sums too: the rule that inverts
the transform in y is one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symruin.errors import UnsupportedError
from symruin.numeric.bridge import approximate
from symruin.parsing.text import shorten
from symruin.solvers.general.rules import Rule
from symruin.solvers.general.system import System


@dataclass(frozen=True)
class Term:
    """The penalty weight x**i/i! y**j/j! exp(-a x - b y). `at_b` holds E[X**n exp(-b X)]/n! for n from 0 to j.

    With no `at_b` it is Dirac's delta at y = 0.
    """

    weight: Any
    i: int
    a: Any
    b: Any
    at_b: tuple[Any, ...]

    def transform(self, s: Any, at_s: list[Any]) -> Any:
        """Return the transform of omega, from the claims' expansion at s + a. These may be vectors."""
        row, gap = list(self.at_b), s + (self.a - self.b)
        for value in at_s[: self.i + 1]:
            for j, above in enumerate(row):
                row[j] = value = (-value + above) / gap
        return value * self.weight


@dataclass(frozen=True)
class Penalty:
    """A sum of terms."""

    terms: tuple[Term, ...]

    def transform(self, s: Any, expansion: Callable[[Any, int], list[Any]]) -> Any:
        """Return the transform of omega. expansion(a, count) is the claims' at s + a, and should be cached."""
        parts = []
        for term in self.terms:
            if term.at_b and s + term.a == term.b:
                parts.append(term.weight * expansion(term.a, term.i + len(term.at_b) + 1)[-1])
            else:
                parts.append(term.transform(s, expansion(term.a, term.i + 1)))
        return sum(parts[1:], parts[0])

    def at_zero(self) -> Any:
        """Return omega(0)."""
        if not all(term.at_b for term in self.terms):
            raise UnsupportedError("with no premium and no surplus, the deficit is the first claim: use claims.pdf")
        return sum(term.weight * term.at_b[-1] for term in self.terms if not term.i)


def one(system: System, i: int = 0) -> Penalty:
    """Return the penalty x**i/i!."""
    mp = system.mp
    return Penalty((Term(mp.one, i, mp.zero, mp.zero, (mp.one,)),))


def deficit(system: System, rule: Rule | None, cumulative: bool) -> Penalty:
    """Return the penalty that picks the deficits at, or up to, the place of a rule. Without a rule, that is 0."""
    mp = system.mp
    if rule is None:
        return Penalty((Term(mp.one, 0, mp.zero, mp.zero, ()),))
    terms = []
    values = system.claims.along(rule.first, rule.step, rule.size, system.bits)
    for b, weight, (p,) in zip(rule.nodes(), rule.weights, values, strict=True):
        weight = rule.factor * weight / (b if cumulative else 1)
        terms.append(Term(weight, 0, mp.zero, b, (p,)))
        terms += [Term(mp.conj(weight), 0, mp.zero, mp.conj(b), (mp.conj(p),))] if b.imag else []
    return Penalty(tuple(terms))


def exact_terms(penalty: sp.Expr, x: sp.Symbol, y: sp.Symbol) -> list[tuple[sp.Expr, int, int, sp.Expr, sp.Expr]]:
    """Return the coefficient, i, j, a and b of each term of a penalty."""
    found = []
    for term in sp.Add.make_args(sp.expand(penalty.rewrite([sp.sin, sp.cos, sp.sinh, sp.cosh], sp.exp))):
        coefficient, rest = sp.factor_terms(term).as_independent(x, y, as_Add=False)
        powers, rates = {x: 0, y: 0}, {x: sp.S.Zero, y: sp.S.Zero}
        for factor in sp.Mul.make_args(rest) if rest != 1 else ():
            base, power = factor.as_base_exp()
            if base in powers and power.is_Integer and power > 0:
                powers[base] += int(power)
            elif base.is_number and (power.diff(x) * x + power.diff(y) * y - power).expand() == 0 == power.diff(x, y):
                rates = {v: rate - sp.log(base) * power.diff(v) for v, rate in rates.items()}
            else:
                rates[x] = sp.nan
        if not all(rate.is_number and rate.is_finite for rate in rates.values()):
            raise UnsupportedError(
                "for claims that are not rational, the penalty must be a sum of terms x**i * y**j * exp(-a*x - b*y), "
                f"which {shorten(term)} is not: deficit_cdf and deficit_density give the law of y"
            )
        found.append((coefficient, powers[x], powers[y], rates[x], rates[y]))
    return found


def written(system: System, terms: list[tuple[sp.Expr, int, int, sp.Expr, sp.Expr]]) -> Penalty:
    """Return the penalty with these exact terms."""
    mp, made = system.mp, []
    for coefficient, i, j, *rates in terms:
        a, b = (approximate(rate, mp) for rate in rates)
        weight = approximate(coefficient, mp) * math.factorial(i) * math.factorial(j)
        made.append(Term(weight, i, a, b, tuple(system.claims.at(b, system.bits, j + 1))))
    return Penalty(tuple(made))
