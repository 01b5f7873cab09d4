"""Truncated power series, computed outright. A series is a list of coefficients, lowest power first."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.polys.constructor import construct_domain

from symruin import limits
from symruin.errors import ModelError, UnsupportedError

_LONGEST_SEARCH = 512


def quotient(top: Sequence[Any], bottom: Sequence[Any], order: int, tidy: Callable[[Any], Any]) -> list[Any]:
    """Return the first `order` coefficients of top/bottom, passing each through `tidy`.

    >>> quotient([1], [1, -1, -1], 6, int)
    [1, 1, 2, 3, 5, 8]
    """
    result: list[Any] = []
    for n in range(order):
        known = sum(bottom[k] * result[n - k] for k in range(1, min(n, len(bottom) - 1) + 1) if bottom[k] != 0)
        result.append(tidy(((top[n] if n < len(top) else 0) - known) / bottom[0]))
    return result


class Series:
    """The first coefficients of a power series. They may be of any kind that takes the four operations."""

    def __init__(self, terms: Iterable[Any]) -> None:
        self.terms = list(terms)

    def __neg__(self) -> "Series":
        return Series(-term for term in self.terms)

    def __add__(self, other: Any) -> "Series":
        if isinstance(other, Series):
            return Series(a + b for a, b in zip(self.terms, other.terms, strict=True))
        return Series([self.terms[0] + other, *self.terms[1:]])

    def __sub__(self, other: Any) -> "Series":
        return self + -other

    def __rsub__(self, other: Any) -> "Series":
        return -self + other

    def __mul__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            return Series(term * other for term in self.terms)
        return Series(sum(self.terms[k] * other.terms[n - k] for k in range(n + 1)) for n in range(len(self.terms)))

    def __truediv__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            return Series(term / other for term in self.terms)
        return Series(quotient(self.terms, other.terms, len(self.terms), lambda term: term))

    __radd__, __rmul__ = __add__, __mul__


def masked(expr: sp.Expr, leaves: dict[sp.Expr, sp.Symbol]) -> sp.Expr:
    """Return an expression as a polynomial with rational coefficients, in symbols that it adds to `leaves`."""
    if expr.is_Rational:
        return expr
    if expr.is_Add or expr.is_Mul:
        return expr.func(*(masked(part, leaves) for part in expr.args))
    if expr.is_Pow and expr.exp.is_Integer and expr.exp != -1:
        return masked(expr.base if expr.exp > 0 else sp.Pow(expr.base, -1), leaves) ** abs(expr.exp)
    return leaves.setdefault(expr, sp.Dummy())


def polynomial_of(coefficients: Iterable[sp.Expr], z: sp.Expr, first: int = 0) -> sp.Expr:
    """Return the sum of the coefficients times the powers of z, from the power `first` up."""
    return sp.Add(*(part * z**k for k, part in enumerate(coefficients, first)))


class Ring:
    """Fast exact arithmetic on some constants: a number field, or polynomials in their irreducible parts.

    It counts its work, and refuses a series that swells past the limit.
    """

    def __init__(self, constants: Sequence[sp.Expr]) -> None:
        self.spent = 0
        self._leaves: dict[sp.Expr, sp.Symbol] = {}
        if all(constant.is_number and constant.is_algebraic for constant in constants):
            self.domain, self.elements = construct_domain(list(constants), field=True, extension=True)
        else:
            polynomials = [masked(constant, self._leaves) for constant in constants]
            self.domain = sp.QQ[tuple(self._leaves.values())]
            self.elements = [self.domain.ring.from_expr(constant) for constant in polynomials]

    def dot(self, pairs: Sequence[tuple[Any, Any]]) -> Any:
        """Return the sum of the products of pairs of elements."""
        pairs = [(a, b) for a, b in pairs if a and b]
        self.spent += sum(len(a) * len(b) for a, b in pairs) if self._leaves else len(pairs)
        if self.spent > limits.MAX_SERIES_WORK:
            raise UnsupportedError("the series is past the limit on work: lower the order, or give symbols values")
        return sum((a * b for a, b in pairs), self.domain.zero)

    def scaled(self, element: Any, top: int, bottom: int = 1) -> Any:
        """Return an element times top/bottom."""
        return element * self.domain.convert(sp.QQ(top, bottom), sp.QQ)

    def to_sympy(self, element: Any) -> sp.Expr:
        """Return an element as an expression."""
        return element.as_expr(*self._leaves) if self._leaves else self.domain.to_sympy(element)


@dataclass(frozen=True)
class Laurent:
    """z**low times a series, known as far as its list goes."""

    low: int
    terms: tuple[sp.Expr, ...]

    @property
    def end(self) -> int:
        return self.low + len(self.terms)

    def __getitem__(self, power: int) -> sp.Expr:
        return self.terms[power - self.low] if power >= self.low else sp.S.Zero

    def stripped(self) -> "Laurent":
        """Return the same series, starting at a coefficient that is not 0."""
        zeros = next((k for k, term in enumerate(self.terms) if not _is_zero(term)), len(self.terms))
        return Laurent(self.low + zeros, self.terms[zeros:])


class _TooShort(Exception):
    """Every known coefficient cancelled."""


def laurent(expr: sp.Expr, z: sp.Symbol, end: int) -> Laurent:
    """Return the expansion at 0 of a function with at worst a pole there, below the power `end`.

    >>> z = sp.Symbol("z")
    >>> laurent(1 / (sp.exp(z) - 1), z, 2)
    Laurent(low=-1, terms=(1, -1/2, 1/12))
    """
    spare = 1
    while spare <= _LONGEST_SEARCH:
        try:
            result = _expand(expr, z, max(end, 1) + spare)
        except _TooShort:
            spare *= 4
            continue
        if result.end >= end:
            return Laurent(result.low, result.terms[: max(end - result.low, 0)]).stripped()
        spare += end - result.end
    raise ModelError(f"{expr} divides by a function that vanishes to every order tried")


def _is_zero(term: sp.Expr) -> bool:
    return bool(term == 0 or (not term.is_Atom and sp.cancel(term) == 0))


def _tidy(term: Any) -> sp.Expr:
    term = sp.S(term)
    return term if term.is_Atom else sp.expand(term, power_exp=False, log=False)


def _times(a: Sequence[sp.Expr], b: Sequence[sp.Expr], count: int) -> list[sp.Expr]:
    a, b = sorted((a, b), key=lambda terms: sum(term != 0 for term in terms))
    sparse = [(k, term) for k, term in enumerate(a) if term != 0]
    return [_tidy(sp.Add(*(term * b[n - k] for k, term in sparse if k <= n))) for n in range(count)]


def _expand(expr: sp.Expr, z: sp.Symbol, count: int) -> Laurent:
    if expr == z or not expr.has(z):
        return Laurent(int(expr == z), (sp.S.One if expr == z else expr, *[sp.S.Zero] * (count - 1)))
    if expr.is_Add:
        parts = [_expand(term, z, count) for term in expr.args]
        low, end = min(part.low for part in parts), min(part.end for part in parts)
        return Laurent(low, tuple(sp.Add(*(part[k] for part in parts)) for k in range(low, end)))
    if expr.is_Mul:
        result, *others = (_expand(factor, z, count) for factor in expr.args)
        for other in others:
            terms = _times(result.terms, other.terms, min(len(result.terms), len(other.terms)))
            result = Laurent(result.low + other.low, tuple(terms))
        return result
    if expr.is_Pow and expr.exp.has(z):
        return _compose(sp.exp, _expand(expr.exp * sp.log(expr.base), z, count), expr)
    if expr.is_Pow:
        return _power(_expand(expr.base, z, count).stripped(), expr.exp, expr)
    if isinstance(expr, sp.tan | sp.cot | sp.sec | sp.csc | sp.tanh | sp.coth):
        sine, cosine = (sp.sinh, sp.cosh) if isinstance(expr, sp.tanh | sp.coth) else (sp.sin, sp.cos)
        powers = {"tan": (1, -1), "cot": (-1, 1), "sec": (0, -1), "csc": (-1, 0)}[type(expr).__name__[:3]]
        return _expand(sine(*expr.args) ** powers[0] * cosine(*expr.args) ** powers[1], z, count)
    if isinstance(expr, sp.gamma) and (start := expr.args[0].subs(z, 0)).is_Integer and start <= 0:
        return _expand(sp.gamma(expr.args[0] + 1) / expr.args[0], z, count)
    moving = [part for part in expr.args if part.has(z)]
    if isinstance(expr, sp.Function) and len(moving) == 1:
        inner = _expand(moving[0], z, count)
        return _compose(lambda at: expr.func(*(at if a.has(z) else a for a in expr.args)), inner, expr)
    return _compose(lambda at: expr.subs(z, at), _expand(z, z, count), expr)


def _power(base: Laurent, power: sp.Expr, expr: sp.Expr) -> Laurent:
    if not base.terms:
        raise _TooShort
    if base.low and not power.is_Integer:
        raise ModelError(f"{expr} has a branch point there, and so no series in whole powers")
    sparse, result = [(k, term) for k, term in enumerate(base.terms) if k and term != 0], [base.terms[0] ** power]
    for n in range(1, len(base.terms)):  # from f P' = power f' P
        total = sp.Add(*(((power + 1) * k - n) * term * result[n - k] for k, term in sparse if k <= n))
        result.append(_tidy(total / (n * base.terms[0])))
    return Laurent(int(base.low * power), tuple(result))


def _compose(outer: Callable[[sp.Expr], sp.Expr], inner: Laurent, expr: sp.Expr) -> Laurent:
    inner = inner.stripped()
    if inner.end <= 0:
        raise _TooShort
    if inner.low < 0:
        raise ModelError(f"{expr} has an essential singularity or a branch point there")
    steps = [sp.S.Zero, *(inner[k] for k in range(1, inner.end))]
    at = sp.Dummy("w")
    function = outer(at)
    if isinstance(function, sp.exp):
        sparse, result = [(k, term) for k, term in enumerate(steps) if term != 0], [sp.exp(inner[0])]
        for n in range(1, inner.end):  # from E' = f' E
            result.append(_tidy(sp.Add(*(k * term * result[n - k] for k, term in sparse if k <= n)) / n))
        return Laurent(0, tuple(result))
    result, power = [sp.S.Zero] * inner.end, [sp.S.One, *[sp.S.Zero] * (inner.end - 1)]
    for n in range(inner.end):
        value = function.subs(at, inner[0])
        if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo) or function.has(sp.Abs, sp.sign, sp.re, sp.Piecewise):
            raise ModelError(f"{expr} is not analytic there")
        result = [known + value * term if term != 0 else known for known, term in zip(result, power, strict=True)]
        power, function = _times(power, steps, inner.end), _tidy(function.diff(at) / (n + 1))
    return Laurent(0, tuple(map(_tidy, result)))
