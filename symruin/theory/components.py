"""The deficit at ruin always has a law in a space of as many dimensions as the claims' transform has poles.

Given that a claim exceeds x, what remains of it has the density p(x + y), which splits into a sum of a_k(x) e_k(y)
for fixed laws e_k. So does everything that depends on the deficit alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symruin import symbols
from symruin.algebra.rational import RationalFunction
from symruin.laws import Erlang, Exponential, FromTransform, Law
from symruin.quantities import Quantity
from symruin.theory.derivation import Derivation
from symruin.theory.stages import partial_fractions, real_poles

_S = sp.Dummy("s")


@dataclass(frozen=True)
class Component:
    """A law e of the deficit, and the Laplace transform of its coefficient a(x)."""

    law: Law
    coefficient: RationalFunction


# For each component, the mean of a penalty of the deficit under its law. With volatility, its value at 0 follows.
Means = Sequence[sp.Expr]


@lru_cache(maxsize=64)
def components(claims: Law) -> tuple[Component, ...]:
    """Return Erlang laws by pole and then by shape. With other poles, return successive equilibrium laws."""
    transform = claims.rational_form
    poles = real_poles(transform)
    if poles is None:
        return _equilibrium_components(transform)
    found = []
    for rate, order in poles:
        weights, stage = partial_fractions(transform, rate, order), rate / (rate + _S)
        for shape in range(1, order + 1):
            coefficient = sp.Add(*(weight * stage ** (k + 1) for k, weight in enumerate(weights[shape - 1 :]))) / rate
            law = Erlang(shape, rate=rate) if shape > 1 else Exponential(rate=rate)
            found.append(Component(law, RationalFunction.of(coefficient, _S)))
    return tuple(found)


def _equilibrium_components(transform: RationalFunction) -> tuple[Component, ...]:
    """Complex poles have no densities of their own, but the densities p, (1 - p)/(s mean), ... span the same space."""
    bottom, count = transform.denominator, transform.degree
    tops = [transform.numerator]
    for _ in range(count - 1):
        tail = (bottom - tops[-1]).quo(sp.Poly(bottom.gen, bottom.gen))
        tops.append(tail.mul_ground(bottom.TC() / tail.TC()))
    # The double transform of p(x + y) is (p(s) - p(r))/(r - s). Expand its numerator, in r, in these laws' numerators.
    r = sp.Dummy("r")
    crossed = transform.numerator.as_expr(_S) * bottom.as_expr(r) - transform.numerator.as_expr(r) * bottom.as_expr(_S)
    divided = sp.Poly(sp.Poly(crossed, r, _S).exquo(sp.Poly(r - _S, r, _S)).as_expr(), r)
    inverse = sp.Matrix(count, count, lambda power, k: tops[k].nth(int(power))).inv()
    variable = sp.Symbol("z") if symbols.s in bottom.free_symbols else symbols.s
    found = []
    for k, top in enumerate(tops):
        numerator = sp.Add(*(sp.factor(inverse[k, power]) * divided.nth(power) for power in range(count)))
        law = FromTransform(RationalFunction(top, transform.factors)(variable), variable)
        found.append(Component(law, RationalFunction.of(numerator / transform.bottom(_S), _S)))
    return tuple(found)


def means_for(d: Derivation, quantity: Quantity) -> Means:
    """The penalty of a quantity: 1, the indicator of a cause or of a deficit up to y, or what picks its density."""
    if quantity.penalty in ("up to y", "at y"):
        laws = [part.law for part in components(d.process.claims)]
        means = [(law.pdf if quantity.penalty == "at y" else law.cdf)(d.y) for law in laws]
    else:
        means = [sp.Integer(quantity.penalty != "oscillation")] * d.process.pole_count
    return (*means, *[sp.Integer(quantity.penalty not in ("at y", "claim"))] * d.process.diffuses)


def only(d: Derivation, place: int) -> Means:
    """The penalty that picks out the coefficient of one component."""
    return tuple(sp.Integer(k == place) for k in range(d.process.pole_count))


def named_penalty(d: Derivation, penalty: Means) -> Means:
    """Return a penalty with its longer entries defined under the formula."""
    return tuple(d.abbreviate(f"e_{k + 1}", mean) for k, mean in enumerate(penalty))
