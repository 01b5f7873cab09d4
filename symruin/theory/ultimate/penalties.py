"""The mean of a penalty w(x, y) over a law of the deficit y, in closed form where it has one."""

import sympy as sp

from symruin import symbols
from symruin.algebra.breaks import SWITCHES
from symruin.algebra.exponentials import Term, terms_of
from symruin.laws import Law
from symruin.parsing.exact import sign
from symruin.theory.derivation import Derivation
from symruin.theory.ultimate.growth import outgrows_exponentials

X, Y = symbols.x, symbols.y
_ROUGH = (sp.Piecewise, sp.Integral, sp.floor, sp.ceiling, *SWITCHES)


class Infinite(Exception):
    """The penalty grows too fast to have a mean."""


def is_nonnegative(penalty: sp.Expr) -> bool:
    """Say whether a penalty is known never to be negative."""
    penalty = penalty.replace(sp.factorial, lambda z: sp.gamma(z + 1))
    return bool(penalty.subs({X: sp.Dummy(positive=True), Y: sp.Dummy(positive=True)}).is_nonnegative)


def _is_curved(part: sp.Expr) -> bool:
    """Say whether multiplying out would hide where a part peaks, as with exp(-(y - 3)**2) or 1/(1 + (x - 3)**2)."""
    if part.is_Pow:
        return bool(part.base.is_Add and part.base.has(X, Y) and not (part.exp.is_Integer and part.exp > 0))
    arguments = [] if part.has(*_ROUGH) else [a for a in part.args if isinstance(a, sp.Expr)]
    return any(argument.diff(v).has(v) for argument in arguments for v in (X, Y))


def terms(expr: sp.Expr, v: sp.Symbol) -> list[tuple[sp.Expr, Term | None]]:
    """Return each term of an expression, and its form as a power times an exponential if it has one."""
    waves = [f for f in expr.atoms(sp.sinh, sp.cosh, sp.sin, sp.cos) if f.has(v) and not f.args[0].diff(v).has(v)]
    curved = filter(_is_curved, expr.atoms(sp.Function, sp.Pow))
    rough = {part: sp.Dummy() for part in (*expr.atoms(*_ROUGH), *curved)}
    smooth = sp.expand(
        expr.xreplace(rough).xreplace({f: f.rewrite(sp.exp) for f in waves}), power_base=False, log=False
    )
    found: list[tuple[sp.Expr, Term | None]] = []
    for masked in sp.Add.make_args(smooth) if smooth != 0 else ():
        term = masked.xreplace({name: part for part, name in rough.items()})
        factor, rest = term.as_independent(v, as_Add=False)
        forms = None if rest.has(*_ROUGH) else terms_of(sp.expand_power_base(rest), v)
        c, n, a = forms[0] if forms and len(forms) == 1 else (None,) * 3
        found.append((term, None if c is None else Term(factor * c, sp.expand(n), sp.expand(a))))
    # Taken apart, the terms of (1 - exp(-v))/v would each have an infinite mean.
    whole = (
        len(found) > 1
        and any(form is None or not form.has_whole_power for _, form in found)
        and any(power.exp.is_negative and power.base.has(v) for power in expr.atoms(sp.Pow))
    )
    return [(expr, None)] if whole else found


def too_steep_in_x(penalty: sp.Expr) -> bool:
    """Say whether a penalty is known to outgrow every exponential as x grows, with y fixed or in proportion."""
    parts = sp.Add.make_args(penalty)
    if len(parts) > 1 and not all(map(is_nonnegative, parts)):
        return False
    sloped = [part.subs(Y, sp.Dummy(positive=True) * X) for part in parts if part.has(X) and part.has(Y)]
    return any(outgrows_exponentials(part, X) for part in (*parts, *sloped))


def decay_rates(d: Derivation) -> list[sp.Expr]:
    """Return the real rates at which parts of the claims' density fall. The slowest part is among them."""
    rates = []
    for factor, _ in d.process.claims.rational_form.factors:
        exact = factor.degree() > 2 and (factor.domain.is_QQ or factor.domain.is_ZZ)
        rates += [-root for root in (factor.real_roots() if exact else sp.roots(factor)) if root.is_real is not False]
    return rates


def mean(d: Derivation, penalty: sp.Expr, law: Law) -> sp.Expr:
    """Return the integral over y of the penalty times a law's density."""
    total = []
    for value, condition, low, high in _pieces(penalty) or [(penalty, sp.true, sp.S.Zero, sp.oo)]:
        found = list(terms(value, Y))
        try:
            part = sp.Add(*(_integral(d, term, form, law, low, high, penalty.has(X)) for term, form in found))
        except Infinite:
            # A term with no form may cancel the growth, as in exp(9 y) (1 - tanh(9 y)).
            if all(form is not None for _, form in found) or all(is_nonnegative(term) for term, _ in found):
                raise
            part = _integral(d, value, None, law, low, high, penalty.has(X))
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
    if form is not None and not sp.Tuple(form.power, form.rate).has(X):
        if form.has_whole_power and (low, high) == (0, sp.oo):
            for decay in decay_rates(d) if form.rate != 0 else ():
                _require(d, decay + form.rate)
            return form.laplace_with(law.laplace(s), s, sp.S.Zero)
        if rate is not None and (high == sp.oo or form.rate == 0) and (low == 0 or form.has_whole_power):
            _require(d, speed := rate + form.rate)
            _require(d, order := shape + form.power)
            # In the variable speed * y, so that the powers of a symbolic rate cancel.
            area = Term(sp.S.One, order - 1, sp.S.One).integral(speed * low, high if high == sp.oo else speed * high)
            return form.coefficient * rate**shape * area / (sp.gamma(shape) * speed**order)
    if high == sp.oo and outgrows_exponentials(term, Y):
        raise Infinite
    if rate is not None and high == sp.oo and (shifted := _in_claim_size(term, rate, shape, low)) is not None:
        return shifted
    factor, rest = term.as_independent(Y, as_Add=False)
    integral = sp.Integral(rest.subs(Y, d.y) * law.pdf(d.y), (d.y, low, high))
    # With a name of its own it is computed once, not at every x.
    return factor * (d.abbreviate("e", integral) if name and not integral.has(X) else integral)


def _in_claim_size(term: sp.Expr, rate: sp.Expr, shape: int, low: sp.Expr) -> sp.Expr | None:
    """Return the mean over an Erlang law, beyond `low`, of a power of y + f(x) times a polynomial and an exponential.

    That covers powers of the claim x + y that ruins, which would otherwise need an integral inside an integral.
    """
    powers = [f for f in sp.Mul.make_args(term) if f.is_Pow and f.base.is_Add and f.base.has(X) and f.base.has(Y)]
    if len(powers) != 1 or powers[0].has(*_ROUGH):
        return None
    base, exponent = powers[0].args
    slope, v = base.diff(Y), sp.Dummy(positive=True)
    if (
        exponent.has(X, Y)
        or slope.has(X, Y)
        or sign(slope) != 1
        or not is_nonnegative(shift := base.subs(Y, 0) / slope)
    ):
        return None
    total = []
    for _, form in terms(term / powers[0], Y):
        if form is None or not form.has_whole_power or form.rate.has(X) or sign(speed := rate + form.rate) != 1:
            return None
        for (k,), part in sp.Poly((v - shift) ** (form.power + shape - 1), v).terms():
            order = exponent + k + 1
            tail = sp.uppergamma(order, speed * (low + shift), evaluate=False)
            total.append(form.coefficient * part * sp.exp(speed * shift) * tail / speed**order)
    return slope**exponent * rate**shape / sp.factorial(shape - 1) * sp.Add(*total)
