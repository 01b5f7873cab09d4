"""How fast an expression grows or falls at infinity, found exactly."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symruin.laws.inspection.expansion import LOG, Scale, T, Unknown, by_size, expansion, is_unbounded, sign_of

# The logarithm of log x is below every power of log x, and exp(x) above every power of x.
_LOG_LOG: Scale = (sp.S.Zero, sp.S.Zero)
_BEYOND_POWERS: Scale = (-sp.oo, sp.S.Zero)
_LINEAR: Scale = (sp.S.NegativeOne, sp.S.Zero)


@dataclass(frozen=True)
class Growth:
    """The unbounded terms of log |f(x)|, in the scales of T = 1/x, and the sign of f: 0 if it may oscillate."""

    terms: dict[Scale, sp.Expr]
    sign: int = 1

    def times(self, other: "Growth", power: Any = 1) -> "Growth":
        """Return the growth of the product with a power of another function."""
        if _BEYOND_POWERS in other.terms and (power < 0 or _BEYOND_POWERS in self.terms):
            raise Unknown
        terms = {key: self.terms.get(key, 0) + power * other.terms.get(key, 0) for key in self.terms | other.terms}
        sign = self.sign * (other.sign if other.sign >= 0 or power % 2 else 1)
        return Growth({key: c for key, c in terms.items() if sign_of(c)}, sign)

    @property
    def direction(self) -> int:
        """1 if the function is unbounded, -1 if it vanishes, and otherwise 0."""
        return sign_of(self.terms[by_size(self.terms)[0]]) if self.terms else 0

    @property
    def decay(self) -> sp.Expr:
        """The limit of -log f(x)/x, for a function that vanishes."""
        return sp.oo if by_size([_LINEAR, *self.terms])[0] != _LINEAR else -self.terms.get(_LINEAR, sp.S.Zero)

    def has_moment(self, k: int, rate: sp.Expr = sp.S.Zero) -> bool:
        """Say whether x**k exp(rate x) f(x) has a finite integral: whether it is small beside 1/(x log x)."""
        return self.times(Growth({_LINEAR: rate, LOG: sp.S(k + 1), _LOG_LOG: sp.S.One})).direction < 0


def growth(expr: sp.Expr, x: sp.Symbol) -> Growth | None:
    """Return the growth of an expression as x rises, or None if it is not found.

    >>> x = sp.Symbol("x", positive=True)
    >>> growth(sp.exp(-3 * x - sp.sqrt(x)) / (1 + x), x).decay
    3
    """
    try:
        return _growth(expr.xreplace({x: 1 / T}))
    except Unknown:
        return None


def _growth(expr: sp.Expr) -> Growth:
    if not expr.has(T):
        return Growth({}, sign_of(expr))
    if _is_wave(expr):
        return Growth({}, 0)
    if expr.is_Mul:
        total = Growth({})
        for factor in expr.args:
            total = total.times(_growth(factor))
        return total
    if isinstance(expr, sp.exp) or (expr.is_Pow and expr.exp.has(T)):
        return _exponential(expr.exp * sp.log(expr.base))
    if expr.is_Pow and expr.exp.is_real:
        base = _growth(expr.base)
        if base.sign > 0 or (expr.exp.is_Integer and (base.sign or expr.exp > 0)):
            return Growth({}).times(base, expr.exp)
    if isinstance(expr, sp.sinh | sp.cosh | sp.tanh | sp.sech | sp.csch | sp.coth):
        return _growth(expr.rewrite(sp.exp))
    if expr.is_Function and (like := _at_large_argument(expr)) is not None:
        return _growth(like)
    if expr.is_Add and (largest := _largest(expr.args)) is not None:
        return largest
    (a, b), c = expansion(expr, leading=True).leading()
    return Growth({}).times(Growth({LOG: -a, _LOG_LOG: b}, sign_of(c)))


def _is_wave(expr: sp.Expr) -> bool:
    """Say whether this is a polynomial in sines and cosines of multiples of x, and not 0. Its mean size is above 0."""
    waves = {wave: sp.Dummy() for wave in expr.atoms(sp.sin, sp.cos) if not wave.args[0].subs(T, 1 / T).diff(T).has(T)}
    plain = expr.xreplace(waves)
    return bool(waves and not plain.has(T) and plain.is_polynomial(*waves.values()) and sign_of(expr.subs(T, 7)))


def _exponential(exponent: sp.Expr) -> Growth:
    total = Growth({})
    for part in sp.Add.make_args(exponent):
        try:
            terms = {scale: c for scale, c in expansion(part).terms.items() if is_unbounded(scale)}
        except Unknown:
            size = _growth(part)
            if size.direction <= 0:
                continue
            if size.sign >= 0 or by_size([LOG, *size.terms])[0] == LOG:
                raise
            terms = {_BEYOND_POWERS: sp.S.NegativeOne}
        total = total.times(Growth(terms))
    return total


def _at_large_argument(call: Any) -> sp.Expr | None:
    """Return an elementary function of the same size and sign, if the last argument tends to infinity."""
    n, z = call.args[0], call.args[-1]
    likes = {sp.erfc: sp.exp(-(z**2)) / z, sp.erf: sp.S.One, sp.atan: sp.S.One}
    if not n.has(T) and n.is_real:
        likes |= {sp.expint: sp.exp(-z) / z, sp.uppergamma: z ** (n - 1) * sp.exp(-z)}
        likes |= {sp.besselk: sp.exp(-z) / sp.sqrt(z), sp.besseli: sp.exp(z) / sp.sqrt(z)}
    if call.func not in likes:
        return None
    size = _growth(z)
    return likes[call.func] if size.direction > 0 and size.sign > 0 else None


def _largest(parts: tuple[sp.Expr, ...]) -> Growth | None:
    """Return the growth of a sum, unless its largest terms may cancel."""
    try:
        first, *others = map(_growth, parts)
        best = [first]
        for other in others:
            order = other.times(best[0], -1).direction
            best = [other] if order > 0 else best if order < 0 else [*best, other]
    except Unknown:
        return None
    return best[0] if len(best) == 1 or abs(sum(each.sign for each in best)) == len(best) else None
