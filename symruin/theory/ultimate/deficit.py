"""Transforms in time that weight ruin by a penalty, for rational claims and any rational waits."""

from collections.abc import Callable

import sympy as sp

from symruin.algebra.workspace import cases
from symruin.quantities import Quantity
from symruin.theory.components import Means, components, means_for, named_penalty
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import Roots, left_roots
from symruin.theory.stages import real_poles
from symruin.theory.ultimate.first_wait import first_factor


def weighted_transform(d: Derivation, penalty: Means, delta: sp.Expr | None = None) -> sp.Expr:
    """Return E[exp(-delta T) w(deficit); T finite], a sum of exponentials in u.

    A claim takes exp(-R u) to a multiple of itself, less each component's coefficient times its law's transform at -R.
    The penalty's means must make up for those terms: linear equations, which interpolation solves. With volatility
    there is one more root, and one more equation: from u = 0, ruin comes at once with no deficit.
    """
    delta = d.delta if delta is None else delta
    roots = left_roots(d, delta, any_loading=True)
    transform, root = d.process.claims.rational_form, roots.at(roots.i)
    penalty = named_penalty(d, penalty) if roots.count > 1 else penalty
    scale = transform.bottom(-root) / over_others(roots, lambda other: other - root)
    simple = all(order == 1 for _, order in real_poles(transform) or [(0, 0)])
    penalty, at_zero = penalty[: transform.degree], sp.Add(*penalty[transform.degree :])
    by_claims = (
        (_at_simple_poles if simple else _by_moments)(d, roots, penalty) if set(penalty) != {0} or at_zero == 0 else 0
    )
    value = scale * (by_claims + at_zero)
    weight = d.define("nu", roots.indices, value)(roots.i) if roots.count > 1 else value
    result = roots.total(first_factor(d, roots, delta) * weight * sp.exp(-d.u * root))
    if roots.count > 1:
        words = "Condition on the first claim, and match the terms that belong to each law of the deficit"
        for part, mean in zip(components(d.process.claims), penalty, strict=True):
            d.step(words, roots.total(weight * part.law.laplace(-root)), mean)
    if d.process.diffuses:
        d.step("From u = 0, ruin comes at once by oscillation", roots.total(weight), at_zero)
    return result


def by_cause(quantity: Quantity, d: Derivation) -> sp.Expr:
    """Return the part of the probability of ruin, or of the transform, that belongs to one cause."""
    return weighted_transform(d, means_for(d, quantity), d.delta if "delta" in quantity.names else sp.S.Zero)


def no_oscillation(d: Derivation) -> sp.Expr:
    """Return the part that belongs to oscillation, in a model without volatility."""
    return sp.S.Zero


def over_others(roots: Roots, term: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """Return the product of a term over the roots other than R_i. Of two roots, the other is R_(3 - i)."""
    if roots.count == 2:
        return term(roots.at(3 - roots.i))
    return roots.over_others(sp.Product, lambda j: term(roots.at(j)))


def _at_simple_poles(d: Derivation, roots: Roots, penalty: Means) -> sp.Expr:
    """Return Lagrange's interpolation formula, without the factor common to its terms."""
    rates = [rate for rate, _ in real_poles(d.process.claims.rational_form) or ()]

    def basis(rate: sp.Expr) -> sp.Expr:
        gaps = sp.Mul(*(other - rate for other in rates if other != rate))
        return over_others(roots, lambda other: other - rate) / (rate * gaps)

    return sp.Add(*(mean * basis(rate) for rate, mean in zip(rates, penalty, strict=True)))


def _by_moments(d: Derivation, roots: Roots, penalty: Means) -> sp.Expr:
    """The same at any poles: a linear functional, given on the powers of s, of the product of s + R_j over j != i."""
    transform, count = d.process.claims.rational_form, roots.count
    bottom, inverse = transform.denominator, transform.numerator.invert(transform.denominator)
    values = [sp.S.Zero] * count
    for part, mean in zip(components(d.process.claims), penalty, strict=True):
        top = (part.coefficient.numerator * bottom.quo(part.coefficient.denominator) * inverse).rem(bottom)
        for k in range(count):  # the sum of the residues of s**k top/bottom
            values[k] += sp.factor(top.nth(transform.degree - 1)) * mean
            top = (top * sp.Poly(top.gen, top.gen)).rem(bottom)
    if count == 2:
        return values[1] + values[0] * roots.at(3 - roots.i)
    j, k, i = roots.j, d.index("k"), roots.i
    functional = d.define(
        "mu", (k,), cases(*((value, sp.Eq(k, place)) for place, value in enumerate(values)), (0, True))
    )
    symmetric = d.define(
        "Q",
        (j, k),
        lambda f: cases((0, (k < 0) | (k > j)), (1, sp.Eq(k, j)), (f(j - 1, k - 1) + roots.at(j) * f(j - 1, k), True)),
    )
    product = sp.Product(d.s + roots.at(j), (j, 1, count))
    d.step("Q expands the product over the roots", product, sp.Sum(symmetric(count, k) * d.s**k, (k, 0, count)))
    carried = d.define("V", (j,), sp.Sum(symmetric(count, j + k + 1) * functional(k), (k, 0, count - 1 - j)))
    return sp.Sum(carried(k) * (-roots.at(i)) ** k, (k, 0, count - 1))
