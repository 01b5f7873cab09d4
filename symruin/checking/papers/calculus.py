"""Exact integrals and power series, with which the records write out what a paper leaves implicit."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp

from symruin.algebra.workspace import equation

# Maps (n, k) to the coefficient of x**n exp(k x).
Terms = dict[tuple[int, sp.Expr], sp.Expr]
_X = sp.Dummy("x")
_I, _K = sp.symbols("i_ k_", integer=True)


def _terms(expr: sp.Expr, x: sp.Symbol) -> Terms:
    if not expr.has(x):
        return {(0, sp.S.Zero): expr}
    if expr == x:
        return {(1, sp.S.Zero): sp.S.One}
    if isinstance(expr, sp.exp) and not (rate := sp.expand(expr.exp.diff(x))).has(x):
        return {(0, rate): sp.exp(expr.exp.xreplace({x: sp.S.Zero}))}
    found: dict[Any, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    if expr.is_Add:
        for part in expr.args:
            for key, coefficient in _terms(part, x).items():
                found[key] += coefficient
        return found
    if not (expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 1)):
        raise ValueError(f"{expr} is not a sum of powers times exponentials")
    first, rest = expr.as_two_terms() if expr.is_Mul else (expr.base, expr.base ** (expr.exp - 1))
    others = _terms(rest, x)
    for (m, a), left in _terms(first, x).items():
        for (n, b), right in others.items():
            found[m + n, a + b] += left * right
    return found


def integral(function: Callable[[sp.Expr], sp.Expr], low: Any, high: Any = sp.oo) -> sp.Expr:
    """Return the integral of a sum of powers times exponentials. One to infinity is taken to converge.

    >>> a = sp.Symbol("a")
    >>> integral(lambda x: x**2 * sp.exp(-a * x), 0)
    2/a**3
    """
    x = sp.Dummy("x")
    terms = _terms(function(x), x)

    def primitive(end: sp.Expr) -> sp.Expr:
        parts = []
        for (n, k), coefficient in terms.items():
            powers = ((-1) ** i * sp.ff(n, i) * end ** (n - i) / k ** (i + 1) for i in range(n + 1))
            parts.append(coefficient * (end ** (n + 1) / (n + 1) if k == 0 else sp.exp(k * end) * sp.Add(*powers)))
        return sp.Add(*parts)

    return (0 if high == sp.oo else primitive(sp.S(high))) - primitive(sp.S(low))


def transform(function: Callable[[sp.Expr], sp.Expr], s: sp.Expr) -> sp.Expr:
    """Return the Laplace transform of a sum of powers times exponentials."""
    return integral(lambda x: sp.exp(-s * x) * function(x), 0)


def convolution(first: Callable[[sp.Expr], sp.Expr], second: Callable[[sp.Expr], sp.Expr]) -> Any:
    """Return the convolution of two such functions, as a function."""
    return as_function(integral(lambda x: first(x) * second(_X - x), 0, _X), _X)


def as_function(expr: sp.Expr, variable: sp.Symbol) -> Callable[[Any], sp.Expr]:
    """Return an expression as a function of one of its symbols."""
    return lambda at: expr.xreplace({variable: sp.S(at)})


def indicator(*tests: sp.Basic) -> sp.Expr:
    """Return 1 where all the tests hold and 0 elsewhere, so that an inequality can be compared with 1."""
    return sp.Piecewise((1, sp.And(*tests)), (0, True))


def vanishing_root(root: Any, quadratic: Sequence[sp.Expr], z: sp.Symbol) -> list[sp.Equality]:
    """Define root(k), the Maclaurin coefficients of the x with b0 x**2 + b1 x + b2 = 0 that is 0 at z = 0."""
    b0, b1, b2 = ([sp.factor(a) for a in sp.Poly(part, z).all_coeffs()[::-1]] for part in quadratic)
    square = sp.Function(f"{root.__name__}_squared")
    known = sp.Piecewise(*((a, sp.Eq(_K, j)) for j, a in enumerate(b2)), (0, True))
    known += sum(a * root(_K - j) for j, a in enumerate(b1) if j) + sum(a * square(_K - j) for j, a in enumerate(b0))
    return [
        equation(root(_K), sp.Piecewise((0, _K < 1), (-known / b1[0], True))),
        equation(square(_K), sp.Piecewise((0, _K < 2), (sp.Sum(root(_I) * root(_K - _I), (_I, 1, _K - 1)), True))),
    ]


def pole_exponential(name: Any, top: sp.Expr, gap: sp.Expr) -> sp.Equality:
    """Define name(k), the Maclaurin coefficients of F = exp(top/(gap + z)), from (gap + z)**2 F' = -top F."""
    later = -((top + 2 * gap * (_K - 1)) * name(_K - 1) + (_K - 2) * name(_K - 2)) / (gap**2 * _K)
    return equation(name(_K), sp.Piecewise((0, _K < 0), (sp.exp(top / gap), sp.Eq(_K, 0)), (later, True)))


def essential_residue(
    top: sp.Expr, order: int, exponent: Callable[[Any], sp.Expr], factor: Callable[[Any], sp.Expr]
) -> tuple[sp.Expr, list[sp.Equality]]:
    """Return the residue at 0 of exp(top/z**order + f(z)) g(z), given the Maclaurin coefficients of f and g."""
    regular, n = sp.Function("regular"), sp.Symbol("n_", integer=True)
    later = sp.Sum(_I * exponent(_I) * regular(_K - _I), (_I, 1, _K)) / _K
    product = sp.Sum(regular(_I) * factor(order * n - 1 - _I), (_I, 0, order * n - 1))
    definition = equation(regular(_K), sp.Piecewise((sp.exp(exponent(sp.S.Zero)), _K < 1), (later, True)))
    return sp.Sum(top**n / sp.factorial(n) * product, (n, 1, sp.oo)), [definition]
