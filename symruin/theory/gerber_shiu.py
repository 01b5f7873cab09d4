"""The Gerber-Shiu function for rational claims, any rational waits, and any penalty w(x, y).

A claim that meets the surplus x costs omega(x), the integral of w(x, y) p(x + y) over y. The function is omega
weighted by the discounted density of the surplus before a claim. Without the barrier at 0, that density has the
transform g(s) = A(delta - c s) D(s)/L(s), where L is Lundberg's polynomial and D the claims' denominator. The roots
on the right give its part above u, and what that part adds after ruin is taken off again.
"""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from symruin import symbols
from symruin.algebra.lagrange import in_variable
from symruin.algebra.rational import RationalFunction
from symruin.algebra.workspace import cases
from symruin.errors import ModelError
from symruin.laws import Law
from symruin.parsing.exact import sign
from symruin.theory.components import Component, components
from symruin.theory.deficit import weighted_transform
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import left_roots, right_roots

X, Y = symbols.x, symbols.y


class _Term(NamedTuple):
    """factor * v**power * exp(growth v), in one variable v."""

    factor: sp.Expr
    power: sp.Expr
    growth: sp.Expr


class _Infinite(Exception):
    """The penalty grows faster than the claims' tail falls."""


def gerber_shiu(d: Derivation, penalty: sp.Expr, at_zero: bool) -> sp.Expr:
    """Return E[exp(-delta T) w(x, y); T finite], for the surplus x before ruin and the deficit y."""
    penalty = in_variable(in_variable(penalty, "penalty", X), "penalty", Y)
    delta = sp.S.Zero if at_zero else d.delta
    parts = components(d.process.claims)
    try:
        means = [_mean(d, penalty, part.law) for part in parts]
        if not penalty.has(X):
            return weighted_transform(d, means, delta)
        return _with_surplus(d, penalty, means, delta)
    except _Infinite:
        if penalty.is_nonnegative:
            d.step("The penalty grows at least as fast as the claims' tail falls", d.sign("phi")(d.u, delta), sp.oo)
            return sp.oo
        raise ModelError("penalty has an infinite expectation: it grows at least as fast as the claims' tail falls") from None


def _terms(expr: sp.Expr, v: sp.Symbol) -> Iterator[tuple[sp.Expr, _Term | None]]:
    """Yield each term of an expression, and its form as a power times an exponential if it has one."""
    waves = [f for f in expr.atoms(sp.sinh, sp.cosh, sp.sin, sp.cos) if f.has(v) and not f.args[0].diff(v).has(v)]
    expr = expr.xreplace({f: f.rewrite(sp.exp) for f in waves})
    for term in sp.Add.make_args(sp.expand(expr, power_base=False, log=False) if not expr.has(sp.Piecewise, sp.Integral) else expr):
        factor, rest = term.as_independent(v, as_Add=False)
        slope = sp.expand(sp.Add(*(f.diff(v) / f for f in sp.Mul.make_args(rest)))) if not rest.has(sp.Piecewise, sp.Integral, sp.Abs, sp.Min, sp.Max, sp.Heaviside, sp.floor, sp.ceiling, sp.sign) else sp.nan
        power = slope.coeff(v, -1)
        growth = sp.expand(slope - power / v)
        closed = slope is not sp.nan and not growth.has(v) and not power.has(v)
        yield term, _Term(factor * (rest / v**power).subs(v, 1) * sp.exp(-growth), power, growth) if closed else None


def _require(d: Derivation, positive: sp.Expr) -> None:
    if sign(sp.re(positive) if positive.has(sp.I) else positive) in (0, -1):
        raise _Infinite
    d.conditions.append((sp.re(positive) if positive.has(sp.I) else positive) > 0)


def _decay(d: Derivation) -> list[sp.Expr]:
    """Return the rates at which parts of the claims' density fall, where they are explicit."""
    transform = d.process.claims._rational
    rates = [factor.all_coeffs()[1] / factor.degree() for factor, _ in transform.factors if factor.degree() == 1]
    for factor, _ in transform.factors:
        if factor.degree() > 1:
            rates += [-root for root in (sp.roots(factor) if factor.free_symbols - {factor.gen} else factor.real_roots()) if root.is_real is not False]
    return rates


def _mean(d: Derivation, penalty: sp.Expr, law: Law) -> sp.Expr:
    """Return the integral over y of the penalty times a law's density."""
    total, s = [], sp.Dummy("s")
    for term, form in _terms(penalty, Y):
        if form is not None and form.power.is_Integer and form.power >= 0:
            for rate in _decay(d) if form.growth != 0 else ():
                _require(d, rate - form.growth)
            total.append(form.factor * (-1) ** form.power * law.laplace(s).diff(s, form.power).subs(s, -form.growth))
        elif form is not None and hasattr(law, "rate"):
            shape = getattr(law, "shape", 1)
            _require(d, law.rate - form.growth)
            _require(d, shape + form.power)
            total.append(form.factor * law.rate**shape * sp.gamma(shape + form.power) / sp.gamma(shape) / (law.rate - form.growth) ** (shape + form.power))
        else:
            factor, rest = term.as_independent(Y, as_Add=False)
            integral = sp.Integral(rest.subs(Y, d.y) * law.pdf(d.y), (d.y, 0, sp.oo))
            total.append(factor * (integral if rest.has(X) or not penalty.has(X) else d.abbreviate("e", integral)))
    return sp.Add(*total)


def _with_surplus(d: Derivation, penalty: sp.Expr, means: list[sp.Expr], delta: sp.Expr) -> sp.Expr:
    process, u, s, x = d.process, d.u, d.s, d.x
    claims, waits = process.claims._rational, process.waits._rational
    parts = components(process.claims)
    cost = sp.Add(*(mean * part.coefficient.inverse_laplace(X) for part, mean in zip(parts, means, strict=True)))
    d.step("What a claim costs when it meets the surplus x", d.sign("cost")(x), cost.subs(X, x))
    left, right = left_roots(d, delta, any_loading=True), right_roots(d, delta, any_loading=True)
    polynomial, above = process.lundberg_polynomial(s, delta), waits.top(delta - process.premium * s) * claims.bottom(s)
    d.step("Without the barrier, the discounted surplus before a claim has the transform", d.sign("G")(s), above / polynomial)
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
    total = left.total((residue(-R) * transform(-R) + over_right(residue(r) * transform(r) * after(*left.indices, r))) * sp.exp(-u * R))
    for _, function in poles:
        total += _residues(function, claims, waits.top(delta - process.premium * s) / polynomial, s, u)
    # The surplus before a claim has a tail like exp(-r_1 x), so the cost must grow more slowly than that.
    margins = [right.at(1) + rate - sp.re(growth) for growth, _ in poles for rate in _decay(d) if right.count and sign(rate - sp.re(growth)) != 1]
    if not margins:
        return total
    return cases((total, sp.And(*(margin > 0 for margin in margins))), (sp.oo if penalty.is_nonnegative else sp.nan, True))


def _transform_terms(means: list[sp.Expr], parts: tuple[Component, ...], s: sp.Symbol) -> list[tuple[sp.Expr, RationalFunction]] | None:
    """Return the cost's Laplace transform, by the rate at which the penalty grows in x, if it is rational."""
    by_growth: dict[sp.Expr, sp.Expr] = {}
    for part, mean in zip(parts, means, strict=True):
        for _, form in _terms(mean, X):
            if form is None or not (form.power.is_Integer and form.power >= 0):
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
            terms = [part * (rest * sp.exp(s * u)).diff(s, k) / sp.factorial(k) for k, part in enumerate(left.principal_part(pole, power))]
            return sp.factor(sp.expand(sp.Add(*terms) / sp.exp(s * u), deep=False).subs(s, pole)) * sp.exp(pole * u)

        root = sp.Dummy("r")
        total.append(at(-factor.TC()) if factor.degree() == 1 else sp.RootSum(factor, sp.Lambda(root, at(root)), auto=False))
    return sp.Add(*total)
