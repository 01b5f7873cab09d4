"""Penalties that are sums of terms x**i y**j exp(-a x - b y), whose transforms follow from the claims' own.

With omega(x) the expected penalty of a claim above the surplus x, the transform of omega at s is a divided
difference of p over s + a and b. The deficit's density and distribution are such sums too: the rule that inverts
the transform in y is one. So is the transform of the density beyond a place, which serves penalties with jumps.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import sympy as sp

from symruin import symbols
from symruin.algebra.breaks import split
from symruin.algebra.exponentials import terms_of
from symruin.algebra.names import name_of
from symruin.errors import UnsupportedError
from symruin.kinds import Number
from symruin.numeric.bridge import approximate
from symruin.numeric.bromwich import Rule
from symruin.parsing.text import shorten
from symruin.quantities import penalty_at_origin
from symruin.solvers.general.system import Claims, System

# expansion(a, count) gives E[X**n exp(-(s + a) X)]/n! for n below count, at the s in question.
Expansion = Callable[[Any, int], list[Any]]


@dataclass(frozen=True, eq=False)
class PenaltyTerm:
    """The penalty weight x**i/i! y**j/j! exp(-a x - b y). `at_b` holds E[X**n exp(-b X)]/n! for n from 0 to j.

    With no `at_b` it is Dirac's delta at y = 0.
    """

    weight: Any
    i: int
    a: Number
    b: Number
    at_b: tuple[Any, ...]

    def transform(self, s: Number, expansion: Expansion) -> Any:
        """Return the transform of omega. s may be a vector."""
        row, gap = list(self.at_b), s + (self.a - self.b)
        if row and gap == 0:
            return expansion(self.a, self.i + len(row) + 1)[-1] * self.weight
        for value in expansion(self.a, self.i + 1):
            for j, above in enumerate(row):
                row[j] = value = (-value + above) / gap
        return value * self.weight


@dataclass(frozen=True, eq=False)
class Penalty:
    """A sum of terms, and of parts that start at a corner.

    Each of those has the x of its corner, the penalty that picks the deficit x + y, and the penalty from there on.
    The whole is to be multiplied by `scale`, which keeps a tiny factor out of fixed point. `origin` is its value
    for ruin by oscillation. With `claims`, its expectation is taken over those in place of the process's own.
    """

    terms: tuple[PenaltyTerm, ...]
    corners: tuple[tuple[Any, "Penalty", "Penalty"], ...] = ()
    scale: Any = 1
    origin: Any = 0
    claims: Claims | None = None

    @property
    def size(self) -> int:
        return len(self.terms) + sum(pick.size * len(rest.terms) for _, pick, rest in self.corners)

    def transform(self, s: Number, expansion: Expansion, exp: Callable[[Any], Any]) -> Any:
        """Return the transform of omega. exp(x) gives exp(-s x)."""
        parts = [term.transform(s, expansion) for term in self.terms]
        parts += [rest.transform(s, pick.beyond(s, expansion), exp) * exp(x) for x, pick, rest in self.corners]
        return sum(parts[1:], parts[0])

    def beyond(self, s: Number, expansion: Expansion) -> Expansion:
        """Return the expansion of the density moved left by the deficit that this penalty picks."""

        def one_order(a: Number, i: int) -> Any:
            parts = [PenaltyTerm(term.weight, i, a, term.b, term.at_b).transform(s, expansion) for term in self.terms]
            return sum(parts[1:], parts[0])

        order = cache(one_order)
        return lambda a, count: [order(a, i) for i in range(count)]

    def at_zero(self) -> Any:
        """Return omega(0)."""
        if not all(term.at_b for term in self.terms):
            raise UnsupportedError("here the deficit is the first claim itself: use claims.pdf")
        own = sum(term.weight * term.at_b[-1] for term in self.terms if not term.i)
        return own + sum(rest.at_zero() for x, _, rest in self.corners if not x)


def constant(system: System, by_claim: int = 1, by_oscillation: int = 1) -> Penalty:
    """Return a penalty that depends only on the cause of ruin."""
    mp = system.mp
    return Penalty((PenaltyTerm(mp.convert(by_claim), 0, mp.zero, mp.zero, (mp.one,)),), origin=by_oscillation)


def deficit(system: System, rule: Rule | None, cumulative: bool, scale: Any = 1) -> Penalty:
    """Return the penalty that picks the deficits at, or up to, the place of a rule. Without a rule, that is 0."""
    mp = system.mp
    if rule is None:
        return Penalty((PenaltyTerm(mp.one, 0, mp.zero, mp.zero, ()),))
    terms = []
    values = system.claims.along(rule.first, rule.step, rule.size, system.bits)
    for b, weight, (p,) in zip(rule.nodes(), rule.weights, values, strict=True):
        weight = rule.factor / scale * weight / (b if cumulative else 1)
        terms.append(PenaltyTerm(weight, 0, mp.zero, b, (p,)))
        terms += [PenaltyTerm(mp.conj(weight), 0, mp.zero, mp.conj(b), (mp.conj(p),))] if b.imag else []
    return Penalty(tuple(terms), scale=scale, origin=int(cumulative))


class Exact(NamedTuple):
    """The penalty coefficient x**i y**j exp(-a x - b y)."""

    coefficient: sp.Expr
    i: int
    j: int
    a: sp.Expr
    b: sp.Expr


@lru_cache(maxsize=64)
def exact_terms(penalty: sp.Expr) -> dict[tuple[sp.Expr, sp.Expr], list[Exact]]:
    """Return, for each corner (x, y), the terms that a penalty gains beyond it, measured from there."""
    x, y = (sp.Dummy(symbol.name, positive=True) for symbol in (symbols.x, symbols.y))
    expr = penalty.xreplace({v: {"x": x, "y": y}[name_of(v)] for v in penalty.free_symbols})
    refusal = UnsupportedError(
        "for claims that are not rational, the penalty must be a sum of terms x**i * y**j * exp(-a*x - b*y), "
        f"which may change at fixed values of x or y. {shorten(penalty)} is not: deficit_density gives the law of y"
    )

    def gains(whole: sp.Expr, v: sp.Symbol) -> list[tuple[sp.Expr, sp.Expr]]:
        try:
            steps = pairwise([(sp.S.Zero, sp.S.Zero), *split(whole, v)])
        except UnsupportedError:
            raise refusal from None
        return [(low, (form - before).xreplace({v: v + low})) for (_, before), (low, form) in steps]

    def terms(form: sp.Expr, v: sp.Symbol) -> list[tuple[sp.Expr, int, sp.Expr]]:
        found = terms_of(form, v)
        if found is None or not all(term.has_whole_power and term.rate.is_number for term in found):
            raise refusal
        return [(c, int(n), a) for c, n, a in found if c != 0]

    corners = {
        (left, low): [Exact(c, i, j, a, b) for part, i, a in terms(form, x) for c, j, b in terms(part, y)]
        for left, strip in gains(expr, x)
        for low, form in gains(strip, y)
    }
    if not all(place.is_number for corner in corners for place in corner):
        raise refusal
    return {corner: found for corner, found in corners.items() if found}


def _all_terms(penalty: sp.Expr) -> list[Exact]:
    return [term for terms in exact_terms(penalty).values() for term in terms]


def check_positive(penalty: sp.Expr) -> None:
    """Refuse a penalty with a term whose expectation is infinite, unless no other term can cancel it."""
    if not all(term.coefficient.is_positive and term.a.is_real and term.b.is_real for term in _all_terms(penalty)):
        raise UnsupportedError("a term of the penalty has an infinite expectation, and not all its terms are positive")


def written(system: System, penalty: sp.Expr, pick_at: Callable[[sp.Expr], Penalty]) -> Penalty:
    """Return a user's penalty. pick_at(y) gives the penalty that picks the deficit y."""
    mp, corners, decay = system.mp, [], system.process.claims.tail_decay() or 0
    plain = constant(system, 0).terms
    if any(sp.re(a) < 0 or (sp.re(b) < 0 and sp.re(b) <= -decay) for *_, a, b in _all_terms(penalty)):
        raise UnsupportedError("the penalty may not grow exponentially in x, nor in y as fast as the claims decay")
    for (x, y), exact in exact_terms(penalty).items():
        pick, terms = pick_at(x + y) if x + y else None, []
        for coefficient, i, j, *rates in exact:
            a, b = (approximate(rate, mp) for rate in rates)
            at_b = system.claims.at(b, system.bits, j + 1)
            if pick is not None:
                at_b = pick.beyond(b, lambda _, count, known=at_b: known[:count])(mp.zero, j + 1)  # type: ignore[misc]
            weight = approximate(coefficient, mp) * math.factorial(i) * math.factorial(j)
            terms.append(PenaltyTerm(weight, i, a, b, tuple(at_b)))
        if pick is None:
            plain = tuple(terms)
        else:
            corners.append((approximate(x, mp), pick, Penalty(tuple(terms))))
    origin = approximate(penalty_at_origin(penalty), mp) if system.process.diffuses else 0
    return Penalty(plain, tuple(corners), origin=origin)
