"""The Gerber-Shiu function for rational claims, any rational waits, and any penalty w(x, y).

A claim that meets the surplus x costs omega(x), the integral of w(x, y) p(x + y) over y. The function is omega
weighted by the discounted density of the surplus before a claim. Without the barrier at 0, that density has the
transform G(s) = A(delta - c s) D(s)/L(s), where L is Lundberg's polynomial and D the claims' denominator. The roots
on the right give its part above u, and what that part adds after ruin is taken off again.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy as sp

from symruin.algebra.rational import RationalFunction
from symruin.algebra.workspace import cases
from symruin.errors import ModelError, UnsupportedError
from symruin.parsing.exact import sign
from symruin.process import FIRST_WAIT, GENERAL_WAITS
from symruin.quantities import penalty_at_origin
from symruin.theory.components import Component, components
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import Roots, left_roots, right_roots
from symruin.theory.stages import poisson
from symruin.theory.ultimate.deficit import over_others, weighted_transform
from symruin.theory.ultimate.penalties import Infinite, X, decay_rates, is_nonnegative, mean, terms, too_steep_in_x


def gerber_shiu(d: Derivation, penalty: sp.Expr, at_zero: bool) -> sp.Expr:
    """Return E[exp(-delta T) w(x, y); T finite], for the surplus x before ruin and the deficit y."""
    delta = sp.S.Zero if at_zero else d.delta
    parts = components(d.process.claims)
    if penalty.has(X) and (others := sorted(d.process.features & {GENERAL_WAITS, FIRST_WAIT})):
        raise UnsupportedError(f"a penalty in x needs {others[0].without}: a penalty in the deficit y alone works")
    origin = [penalty_at_origin(penalty)] if d.process.diffuses else []
    try:
        if penalty.has(X) and d.process.can_rise and too_steep_in_x(penalty):
            raise Infinite
        means = [mean(d, penalty, part.law) for part in parts]
        if not penalty.has(X):
            return weighted_transform(d, [*means, *origin], delta)
        by_claims = _with_surplus(d, penalty, means, delta)
        return by_claims + (
            weighted_transform(d, [*[sp.S.Zero] * len(means), *origin], delta) if any(w != 0 for w in origin) else 0
        )
    except Infinite:
        if not d.process.can_rise and penalty.has(X):
            # The surplus never rises, so it may never reach the x at which the penalty is too large.
            raise UnsupportedError(
                "with no premium, a penalty in x must have a finite mean over y at every x"
            ) from None
        if is_nonnegative(penalty):
            d.step("The penalty is too large to have a mean", d.sign("phi")(d.u, delta), sp.oo)
            return sp.oo
        raise ModelError(
            "penalty has an infinite expectation: it grows at least as fast as the claims' tail falls, or has a pole"
        ) from None


class _Surplus:
    """The discounted density of the surplus before a claim and before ruin, as a sum of residues of G.

    At zero loading and delta = 0, R_1 and r_1 meet in a double pole at 0, which then stands in for both.
    """

    def __init__(self, d: Derivation, delta: sp.Expr) -> None:
        process, s = d.process, d.s
        claims, self.d = process.claims.rational_form, d
        self.left = left_roots(d, delta, any_loading=True).named(d)
        self.right = right_roots(d, delta, any_loading=True).named(d)
        self.polynomial = process.lundberg_polynomial(s, delta)
        self.waits = process.waits.rational_form.top(process.motion().wait_argument(s, delta))
        above = self.waits * claims.bottom(s)
        words = "Without the barrier, the discounted surplus before a claim has this transform, with the residues g"
        d.step(words, d.sign("G")(s), above / self.polynomial)
        self.residue = d.define("g", (s,), above / self.polynomial.diff(s))
        R = self.left.at(self.left.i)
        spread = over_others(self.left, lambda other: (s + other) / (other - R))
        weight = claims.bottom(-R) * spread
        # SymPy would pull the cases of a Product out of a Sum around it.
        weight = d.define("b", (self.left.i, s), weight)(self.left.i, s) if self.left.count > 2 else weight
        joint = self.left.total(weight * sp.exp(-d.u * R)) / claims.bottom(s)
        self.after = d.define("H", (s,), joint)
        d.step("What it gathers after ruin is taken off through E[exp(-delta T - s deficit)]", self.after(s), joint)
        self.double = delta == 0 and process.drift == 0
        if self.double:
            regular = above / sp.cancel(self.polynomial / s**2)
            self.laurent = [sp.factor(regular.diff(s, k).subs(s, 0)) for k in (0, 1)]

    def _over(self, roots: Roots, index: sp.Symbol, term: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        first = 1 + self.double
        if roots.count <= first:
            return term(roots.at(first)) if roots.count == first else sp.S.Zero
        return sp.Sum(term(roots.at(index)), (index, first, roots.count))

    def on_left(self, f: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """Return the sum of the residues of G f at the roots on the left."""
        return self._over(self.left, self.left.i, lambda R: self.residue(-R) * f(-R))

    def on_right(self, f: Callable[[sp.Expr], sp.Expr], at_zero: Callable[[], tuple[Any, Any]]) -> sp.Expr:
        """Return the same on the right. `at_zero` gives f(0) and f'(0), for the double pole."""
        total = self._over(self.right, self.d.index("k"), lambda r: self.residue(r) * f(r))
        if not self.double:
            return total
        value, slope = at_zero()
        return total + self.laurent[0] * slope + self.laurent[1] * value

    @cached_property
    def deficit(self) -> sp.Expr:
        """The mean deficit at delta = 0, which is -H'(0)."""
        means = [part.law.mean for part in components(self.d.process.claims)]
        return self.d.abbreviate(
            "M", weighted_transform(self.d, means + [sp.S.Zero] * self.d.process.diffuses, sp.S.Zero)
        )


def _with_surplus(d: Derivation, penalty: sp.Expr, means: list[sp.Expr], delta: sp.Expr) -> sp.Expr:
    parts = components(d.process.claims)
    cost = sp.Add(*(weight * part.coefficient.inverse_laplace(X) for part, weight in zip(parts, means, strict=True)))
    d.step("What a claim costs when it meets the surplus x", d.sign("cost")(d.x), cost.subs(X, d.x))
    surplus, by_growth = _Surplus(d, delta), _transform_terms(means, parts, d.s)
    if by_growth is None:
        return _as_integrals(d, surplus, cost, delta)
    # The surplus before a claim has a tail like exp(-r_1 x), so the cost must grow more slowly than that.
    first = sp.S.Zero if delta == 0 and d.process.drift != -1 else surplus.right.at(1)
    margins = [
        first + rate - sp.re(growth)
        for growth in by_growth
        for rate in decay_rates(d)
        if surplus.right.count and sign(rate - sp.re(growth)) != 1
    ]
    if any(sign(margin) in (0, -1) for margin in margins):
        raise Infinite
    costs = [RationalFunction.of(sp.Add(*part), d.s) for part in by_growth.values()]
    poles = [factor for part in costs for factor, _ in part.factors if factor.degree() == 1]
    if any(sp.expand(surplus.polynomial.subs(d.s, -factor.TC())) == 0 for factor in poles):
        total = _as_integrals(d, surplus, cost, delta)  # a pole of the cost falls on a root
    else:
        total = _as_residues(d, surplus, sp.Add(*(term for part in by_growth.values() for term in part)), costs)
    if not margins:
        return total
    diverges = sp.oo if is_nonnegative(penalty) else sp.nan
    return cases((total, sp.And(*(margin > 0 for margin in margins))), (diverges, True))


def _as_integrals(d: Derivation, surplus: _Surplus, cost: sp.Expr, delta: sp.Expr) -> sp.Expr:
    u, x, after, waits = d.u, d.x, surplus.after, d.process.waits.rational_form
    omega = d.define("omega", (x,), cost.subs(X, x))
    # The density vanishes at x = 0 to this order. Beside a pole of the cost, each term is made to do so too.
    pole = any(power.exp.is_negative and power.base.has(X) for power in cost.atoms(sp.Pow))
    order = waits.degree - waits.numerator.degree() if pole and surplus.right.count else 0

    def wave(s: sp.Expr) -> sp.Expr:
        return sp.exp(-s * x) - sp.Add(*(poisson(k, -s * x) for k in range(order)))

    below = surplus.on_left(lambda s: sp.exp(s * u) * wave(s) if order else sp.exp(s * (u - x)))
    below += surplus.on_right(
        lambda r: after(r) * wave(r),
        lambda: (wave(sp.S.Zero), wave(d.s).diff(d.s).subs(d.s, 0) - surplus.deficit * wave(sp.S.Zero)),
    )
    beyond = surplus.on_right(
        lambda r: after(r) * sp.exp(-r * x) - sp.exp(-r * (x - u)), lambda: (0, -surplus.deficit - u)
    )
    # With no premium, the first claim meets the surplus u itself.
    atom = waits(delta) * omega(u)
    tail = sp.Integral(beyond * omega(x), (x, u, sp.oo)) if surplus.right.count else atom
    return sp.Integral(below * omega(x), (x, 0, u)) + tail


def _as_residues(d: Derivation, surplus: _Surplus, cost: sp.Expr, costs: list[RationalFunction]) -> sp.Expr:
    s, u, claims = d.s, d.u, d.process.claims.rational_form
    transform = d.define("Omega", (s,), cost)
    total = surplus.on_left(lambda z: transform(z) * sp.exp(z * u))
    total += surplus.on_right(
        lambda r: transform(r) * surplus.after(r),
        lambda: (transform(0), cost.diff(s).subs(s, 0) - surplus.deficit * transform(0)),
    )
    own = sp.Add(*(_residues(part, claims, surplus.waits / surplus.polynomial, s, u) for part in costs))
    if own != 0 and d.process.claims.free_symbols:
        # Where a pole of the claims cancels, a root falls on it, and the two residues are not right one by one.
        for factor, _ in claims.factors:
            common = sp.numer(sp.factor(sp.resultant(claims.top(s), factor.as_expr(s), s)))
            bases = (part.as_base_exp()[0] for part in sp.Mul.make_args(common))
            d.conditions += [sp.Ne(base, 0) for base in bases]
    return total + own


def _transform_terms(
    means: list[sp.Expr], parts: tuple[Component, ...], s: sp.Symbol
) -> dict[sp.Expr, list[sp.Expr]] | None:
    """Return the terms of the cost's Laplace transform, by the penalty's rate of growth in x, if it is rational."""
    by_growth: dict[sp.Expr, list[sp.Expr]] = {}
    for part, weight in zip(parts, means, strict=True):
        for _, form in terms(weight, X):
            if form is None or not form.has_whole_power:
                return None
            by_growth.setdefault(-form.rate, []).append(form.laplace_with(part.coefficient(s), s, s, sp.factor))
    return by_growth


def _residues(cost: RationalFunction, claims: RationalFunction, rest: sp.Expr, s: sp.Symbol, u: sp.Symbol) -> sp.Expr:
    """Return the residues of cost * D * rest * exp(s u) at the poles of the cost that D does not cancel."""
    left = RationalFunction.of(cost(s) * claims.bottom(s), s)
    wave, root = sp.exp(s * u), sp.Dummy("r")

    def at(pole: sp.Expr, power: int) -> sp.Expr:
        parts = enumerate(left.principal_part(pole, power))
        total = sp.Add(*(part * (rest * wave).diff(s, k) / sp.factorial(k) for k, part in parts))
        return sp.factor(sp.expand(total / wave, deep=False).subs(s, pole)) * sp.exp(pole * u)

    def at_roots(factor: sp.Poly, power: int) -> sp.Expr:
        if factor.degree() == 1:
            return at(-factor.TC(), power)
        return sp.RootSum(factor, sp.Lambda(root, at(root, power)), auto=False)

    return sp.Add(*(at_roots(factor, power) for factor, power in left.factors))
