"""The Gerber-Shiu function for rational claims, any rational waits, and any penalty w(x, y).

A claim that meets the surplus x costs omega(x), the integral of w(x, y) p(x + y) over y. The function is omega
weighted by the discounted density of the surplus before a claim. Without the barrier at 0, that density has the
transform g(s) = A(delta - c s) D(s)/L(s), where L is Lundberg's polynomial and D the claims' denominator. The roots
on the right give its part above u, and what that part adds after ruin is taken off again.
"""

import sympy as sp

from symruin.algebra.lagrange import in_variable
from symruin.algebra.rational import RationalFunction
from symruin.algebra.workspace import cases
from symruin.errors import ModelError
from symruin.parsing.exact import sign
from symruin.theory.components import Component, components
from symruin.theory.deficit import weighted_transform
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import left_roots, right_roots
from symruin.theory.penalties import Infinite, X, Y, decay_rates, is_nonnegative, mean, terms


def gerber_shiu(d: Derivation, penalty: sp.Expr, at_zero: bool) -> sp.Expr:
    """Return E[exp(-delta T) w(x, y); T finite], for the surplus x before ruin and the deficit y."""
    penalty = in_variable(in_variable(penalty, "penalty", X), "penalty", Y)
    delta = sp.S.Zero if at_zero else d.delta
    parts = components(d.process.claims)
    try:
        means = [mean(d, penalty, part.law) for part in parts]
        if not penalty.has(X):
            return weighted_transform(d, means, delta)
        return _with_surplus(d, penalty, means, delta)
    except Infinite:
        if is_nonnegative(penalty):
            d.step("The penalty grows at least as fast as the claims' tail falls", d.sign("phi")(d.u, delta), sp.oo)
            return sp.oo
        raise ModelError(
            "penalty has an infinite expectation: it grows at least as fast as the claims' tail falls"
        ) from None


def _with_surplus(d: Derivation, penalty: sp.Expr, means: list[sp.Expr], delta: sp.Expr) -> sp.Expr:
    process, u, s, x = d.process, d.u, d.s, d.x
    claims, waits = process.claims._rational, process.waits._rational
    parts = components(process.claims)
    cost = sp.Add(*(weight * part.coefficient.inverse_laplace(X) for part, weight in zip(parts, means, strict=True)))
    d.step("What a claim costs when it meets the surplus x", d.sign("cost")(x), cost.subs(X, x))
    left, right = left_roots(d, delta, any_loading=True), right_roots(d, delta, any_loading=True)
    polynomial, above = process.lundberg_polynomial(s, delta), waits.top(delta - process.premium * s) * claims.bottom(s)
    d.step(
        "Without the barrier, the discounted surplus before a claim has the transform",
        d.sign("G")(s),
        above / polynomial,
    )
    residue = d.define("g", (s,), above / polynomial.diff(s))
    R, r, other = left.at(left.i), right.at(right.i).subs(right.i, d.index("k")), d.index("k")
    # E[exp(-delta T - s deficit)] has this coefficient of exp(-R_i u).
    spread = left.over_others(sp.Product, lambda j: (s + left.at(j)) / (left.at(j) - R))
    after = d.define("nu", (*left.indices, s), claims.bottom(-R) / claims.bottom(s) * spread)

    def over_right(term: sp.Expr) -> sp.Expr:
        return sp.Sum(term, (other, 1, right.count)) if right.count > 1 else term if right.count else sp.S.Zero

    poles = _transform_terms(means, parts, s)
    if poles is None:
        omega = d.define("omega", (x,), cost.subs(X, x))
        returned = d.define("H", (s,), left.total(after(*left.indices, s) * sp.exp(-u * R)))
        below = left.total(residue(-R) * sp.exp(-R * (u - x))) + over_right(residue(r) * returned(r) * sp.exp(-r * x))
        beyond = over_right(residue(r) * (returned(r) * sp.exp(-r * x) - sp.exp(-r * (x - u))))
        tail = sp.Integral(beyond * omega(x), (x, u, sp.oo)) if right.count else waits(delta) * omega(u)
        return sp.Integral(below * omega(x), (x, 0, u)) + tail

    transform = d.define("Omega", (s,), sp.Add(*(function(s) for _, function in poles)))
    total = left.total(
        (residue(-R) * transform(-R) + over_right(residue(r) * transform(r) * after(*left.indices, r))) * sp.exp(-u * R)
    )
    for _, function in poles:
        total += _residues(function, claims, waits.top(delta - process.premium * s) / polynomial, s, u)
    # The surplus before a claim has a tail like exp(-r_1 x), so the cost must grow more slowly than that.
    margins = [
        right.at(1) + rate - sp.re(growth)
        for growth, _ in poles
        for rate in decay_rates(d)
        if right.count and sign(rate - sp.re(growth)) != 1
    ]
    if not margins:
        return total
    return cases(
        (total, sp.And(*(margin > 0 for margin in margins))), (sp.oo if is_nonnegative(penalty) else sp.nan, True)
    )


def _transform_terms(
    means: list[sp.Expr], parts: tuple[Component, ...], s: sp.Symbol
) -> list[tuple[sp.Expr, RationalFunction]] | None:
    """Return the cost's Laplace transform, by the rate at which the penalty grows in x, if it is rational."""
    by_growth: dict[sp.Expr, sp.Expr] = {}
    for part, weight in zip(parts, means, strict=True):
        for _, form in terms(weight, X):
            if form is None or not form.is_polynomial:
                return None
            term = form.factor * (-1) ** form.power * part.coefficient(s).diff(s, form.power).subs(s, s - form.growth)
            by_growth[form.growth] = by_growth.get(form.growth, sp.S.Zero) + term
    return [(growth, RationalFunction.of(term, s)) for growth, term in by_growth.items()]


def _residues(cost: RationalFunction, claims: RationalFunction, rest: sp.Expr, s: sp.Symbol, u: sp.Symbol) -> sp.Expr:
    """Return the residues of cost * D * rest * exp(s u) at the poles of the cost that D does not cancel."""
    left = RationalFunction.of(cost(s) * claims.bottom(s), s)
    total = []
    for factor, power in left.factors:

        def at(pole: sp.Expr, power: int = power) -> sp.Expr:
            found = [
                part * (rest * sp.exp(s * u)).diff(s, k) / sp.factorial(k)
                for k, part in enumerate(left.principal_part(pole, power))
            ]
            return sp.factor(sp.expand(sp.Add(*found) / sp.exp(s * u), deep=False).subs(s, pole)) * sp.exp(pole * u)

        root = sp.Dummy("r")
        total.append(
            at(-factor.TC()) if factor.degree() == 1 else sp.RootSum(factor, sp.Lambda(root, at(root)), auto=False)
        )
    return sp.Add(*total)
