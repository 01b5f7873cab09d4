"""The mean of a penalty w(x, y) over a law of the deficit y, in closed form where it has one."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from symruin import symbols
from symruin.laws import Law
from symruin.parsing.exact import sign
from symruin.theory.derivation import Derivation

X, Y = symbols.x, symbols.y
_ROUGH = (sp.Piecewise, sp.Integral, sp.Abs, sp.Min, sp.Max, sp.Heaviside, sp.floor, sp.ceiling, sp.sign)


class Term(NamedTuple):
    """factor * v**power * exp(growth v), in one variable v."""

    factor: sp.Expr
    power: sp.Expr
    growth: sp.Expr

    @property
    def is_polynomial(self) -> bool:
        return bool(self.power.is_Integer and self.power >= 0)


class Infinite(Exception):
    """The penalty grows too fast to have a mean."""


def is_nonnegative(penalty: sp.Expr) -> bool:
    """Say whether a penalty is known never to be negative."""
    return bool(penalty.subs({X: sp.Dummy(positive=True), Y: sp.Dummy(positive=True)}).is_nonnegative)


def terms(expr: sp.Expr, v: sp.Symbol) -> Iterator[tuple[sp.Expr, Term | None]]:
    """Yield each term of an expression, and its form as a power times an exponential if it has one."""
    waves = [f for f in expr.atoms(sp.sinh, sp.cosh, sp.sin, sp.cos) if f.has(v) and not f.args[0].diff(v).has(v)]
    rough = {part: sp.Dummy() for part in expr.atoms(*_ROUGH)}
    smooth = sp.expand(
        expr.xreplace(rough).xreplace({f: f.rewrite(sp.exp) for f in waves}), power_base=False, log=False
    )
    found: list[tuple[sp.Expr, Term | None]] = []
    for masked in sp.Add.make_args(smooth) if smooth != 0 else ():
        term = masked.xreplace({name: part for part, name in rough.items()})
        factor, rest = term.as_independent(v, as_Add=False)
        slope = v if rest.has(*_ROUGH) else sp.expand(sp.Add(*(f.diff(v) / f for f in sp.Mul.make_args(rest))))
        power = slope.coeff(v, -1)
        growth = sp.expand(slope - power / v)
        if growth.has(v) or power.has(v):
            found.append((term, None))
        else:
            found.append((term, Term(factor * (rest / v**power).subs(v, 1) * sp.exp(-growth), power, growth)))
    # Taken apart, the terms of (1 - exp(-v))/v would each have an infinite mean.
    whole = (
        len(found) > 1
        and any(form is None or not form.is_polynomial for _, form in found)
        and any(power.exp.is_negative and power.base.has(v) for power in expr.atoms(sp.Pow))
    )
    yield from [(expr, None)] if whole else found


def decay_rates(d: Derivation) -> list[sp.Expr]:
    """Return the real rates at which parts of the claims' density fall. The slowest part is among them."""
    rates = []
    for factor, _ in d.process.claims._rational.factors:
        exact = factor.degree() > 2 and (factor.domain.is_QQ or factor.domain.is_ZZ)
        rates += [-root for root in (factor.real_roots() if exact else sp.roots(factor)) if root.is_real is not False]
    return rates


def mean(d: Derivation, penalty: sp.Expr, law: Law) -> sp.Expr:
    """Return the integral over y of the penalty times a law's density."""
    total = []
    for value, condition, low, high in _pieces(penalty) or [(penalty, sp.true, sp.S.Zero, sp.oo)]:
        part = sp.Add(*(_integral(d, term, form, law, low, high, penalty.has(X)) for term, form in terms(value, Y)))
        total.append(sp.Piecewise((part, condition), (0, True)))
    return sp.Add(*total)


def _pieces(penalty: sp.Expr) -> list[tuple[sp.Expr, sp.Basic, sp.Expr, sp.Expr]] | None:
    """Return (value, condition on x, least y, greatest y) for each case, if every case is an interval in y."""
    folded = sp.piecewise_fold(penalty.rewrite(sp.Piecewise)) if penalty.has(*_ROUGH) else penalty
    if not isinstance(folded, sp.Piecewise) or folded.args[-1].cond != sp.true:
        return None
    pieces, passed = [], sp.true
    for value, test in folded.args:
        tests, passed = sp.And.make_args(sp.And(test, passed).to_nnf()), sp.And(passed, sp.Not(test))
        lows, others = [sp.S.Zero], []
        highs: list[sp.Expr] = []
        for part in tests if value != 0 else ():
            if not part.has(Y):
                others.append(part)
                continue
            gap = part.gts - part.lts if isinstance(part, sp.Le | sp.Lt | sp.Ge | sp.Gt) else Y**2
            slope = gap.diff(Y)
            if slope.has(X, Y) or sign(slope) not in (1, -1):
                return None
            (lows if sign(slope) == 1 else highs).append(-gap.subs(Y, 0) / slope)
        low = sp.Max(*lows)
        high = sp.Min(*highs) if highs else sp.oo
        pieces.append((value, sp.And(*others, *(end > low for end in highs)), low, high))
    return pieces


def _require(d: Derivation, positive: sp.Expr) -> None:
    positive = sp.re(positive) if positive.has(sp.I) else positive
    if sign(positive) in (0, -1):
        raise Infinite
    d.conditions.append(positive > 0)


def _integral(
    d: Derivation, term: sp.Expr, form: Term | None, law: Law, low: sp.Expr, high: sp.Expr, name: bool
) -> sp.Expr:
    rate, shape, s = getattr(law, "rate", None), getattr(law, "shape", 1), sp.Dummy("s")
    if form is not None and not sp.Tuple(form.power, form.growth).has(X):
        factor, power, growth = form
        if form.is_polynomial and (low, high) == (0, sp.oo):
            for decay in decay_rates(d) if growth != 0 else ():
                _require(d, decay - growth)
            return factor * (-1) ** power * law.laplace(s).diff(s, power).subs(s, -growth)
        if rate is not None and (high == sp.oo or growth == 0) and (low == 0 or form.is_polynomial):
            _require(d, rate - growth)
            _require(d, shape + power)
            order, speed = shape + power, rate - growth
            beyond = [
                sp.gamma(order) if end == 0 else 0 if end == sp.oo else sp.uppergamma(order, speed * end)
                for end in (low, high)
            ]
            return factor * rate**shape * (beyond[0] - beyond[1]) / (sp.gamma(shape) * speed**order)
    factor, rest = term.as_independent(Y, as_Add=False)
    integral = sp.Integral(rest.subs(Y, d.y) * law.pdf(d.y), (d.y, low, high))
    # With a name of its own it is computed once, not at every x.
    return factor * (d.abbreviate("e", integral) if name and not integral.has(X) else integral)
