"""Series of implicit functions."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from symruin import limits
from symruin.algebra.names import name_of
from symruin.algebra.series import Ring, laurent
from symruin.errors import ModelError
from symruin.parsing.exact import about, as_symbol, exact_formula, whole


def in_variable(expr: Any, name: str, z: sp.Symbol) -> sp.Expr:
    """Return a user's expression with every symbol of z's name taken to be z."""
    result = exact_formula(expr, name)
    return result.xreplace({symbol: z for symbol in result.free_symbols if name_of(symbol) == name_of(z)})


def lagrange_inversion(phi: Any, z: Any, order: Any, eta: Any = None) -> list[sp.Expr]:
    """Return the coefficients of x**0 .. x**(order - 1) in eta(z(x)), where z = x phi(z). By default eta is z.

    Both functions must be analytic at 0. The coefficient of x**n is that of z**(n - 1) in eta' phi**n / n.

    >>> z = sp.Symbol("z")
    >>> lagrange_inversion(sp.exp(z), z, 6)
    [0, 1, 1, 3/2, 8/3, 125/24]
    """
    z, order = as_symbol(z, "z"), whole(order, "order", 0, limits.MAX_ORDER)
    phi, eta = in_variable(phi, "phi", z), in_variable(z if eta is None else eta, "eta", z)
    base, outer = _taylor(phi, z, order + 1, "phi"), _taylor(eta, z, order + 1, "eta")
    if base[0] == 0:  # then z(x) = 0
        return [outer[0], *[sp.S.Zero] * order][:order]
    # P = phi**n solves both phi P' = n phi' P and P' = n (log phi)' P. The sparser series gives the shorter recurrence.
    relative = [sp.S.One, *(term / base[0] for term in base[1:])]
    use_log = phi.has(sp.exp) and sp.expand_log(sp.log(phi), force=True).diff(z).is_polynomial(z)
    if use_log:
        slopes = _taylor(sp.expand_log(sp.log(phi), force=True).diff(z), z, order + 1, "phi")
        relative = [sp.S.One, *(slope / (k + 1) for k, slope in enumerate(slopes[:order]))]
    ring = Ring([*relative, *(k * term for k, term in enumerate(outer))])
    terms, derivative = ring.elements[: order + 1], ring.elements[order + 2 :]
    sparse = [(k, term) for k, term in enumerate(terms) if k and term]
    result = outer[:1]
    for n in range(1, order):
        power = [ring.domain.one]
        for j in range(1, n):
            pairs = [(ring.scaled(c, n * k - (0 if use_log else j - k), j), power[j - k]) for k, c in sparse if k <= j]
            power.append(ring.dot(pairs))
        total = ring.scaled(ring.dot([(derivative[k], power[n - 1 - k]) for k in range(n)]), 1, n)
        result.append(sp.expand_mul(base[0] ** n * ring.to_sympy(total), deep=False))
    return result[:order]


def _taylor(expr: sp.Expr, z: sp.Symbol, count: int, name: str) -> list[sp.Expr]:
    with about(name):
        series = laurent(expr, z, count)
        if series.low < 0:
            raise ModelError(f"it must be analytic at {z} = 0, and has a pole there")
    return [series[k] for k in range(count)]


def implicit_series(rows: Sequence[Sequence[sp.Expr]], order: int) -> list[sp.Expr]:
    """Return the first coefficients of the x(z) with x(0) = 0 and x = the sum of rows[a][b] x**a z**b.

    The entries [0][0] and [1][0] must be 0, so that each coefficient follows from the earlier ones.

    >>> implicit_series([[sp.S.Zero, sp.S.One], [], [sp.S.One]], 6)
    [0, 1, 1, 2, 5, 14]
    """
    places = [(a, b) for a, row in enumerate(rows) for b, entry in enumerate(row) if entry != 0]
    ring = Ring([rows[a][b] for a, b in places])
    zero, entries = ring.domain.zero, list(zip(places, ring.elements, strict=True))
    powers = [[ring.domain.one if a == 0 else zero, *[zero] * order] for a in range(max(len(rows), 2))]
    for k in range(1, order):
        for a in range(2, len(rows)):
            powers[a][k] = ring.dot([(powers[1][j], powers[a - 1][k - j]) for j in range(1, k)])
        powers[1][k] = ring.dot([(entry, powers[a][k - b]) for (a, b), entry in entries if b <= k])
    return [_readable(ring.to_sympy(term)) for term in powers[1][:order]]


def _readable(expr: sp.Expr) -> sp.Expr:
    """Factor a short sum of fractions. A long one would take far longer to factor than it took to find."""
    awkward = any(power.base.is_Add for power in expr.atoms(sp.Pow))
    return sp.factor(expr) if awkward and len(expr.args) <= 100 else expr
