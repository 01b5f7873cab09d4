"""Finite-time ruin as residues at the poles of the claims' transform, after Garcia (2005).

With L(s) = c s - lambda + lambda p(s), psi(u, t) is the sum over those poles of the residue of
exp(t L(R) + u R) (1/rho - 1/R), where rho is the positive root of L(rho) = L(R).
"""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symruin.algebra.lagrange import implicit_series, in_variable
from symruin.algebra.rational import in_lowest_terms, taylor_coefficient
from symruin.algebra.residues import moved_to, paired_series, residue_at_zero
from symruin.algebra.roots import RootFamily, coefficients_of
from symruin.algebra.series import polynomial_of
from symruin.algebra.taylor import Coefficients, Expander, table
from symruin.algebra.workspace import Workspace, cases
from symruin.errors import ModelError
from symruin.formula import Formula
from symruin.formula.display import plain
from symruin.formula.formula import finished
from symruin.formula.tidy import tidied
from symruin.parsing.exact import as_symbol, exact
from symruin.process import Process
from symruin.theory.derivation import Derivation
from symruin.theory.stages import poisson

Tidy = Callable[[sp.Expr], sp.Expr]


def laurent_residue(expr: Any, z: Any, point: Any) -> Formula:
    """Return the residue of an expression at a pole or an essential singularity.

    >>> z = sp.Symbol("z")
    >>> laurent_residue(sp.exp(z + 1 / z), z, 0).evaluate()  # the Bessel function I_1(2)
    1.59063685463733
    """
    z = as_symbol(z, "z")
    expr, point = in_variable(expr, "expr", z), exact(point, "point")
    if z in point.free_symbols:
        raise ModelError(f"point must not depend on {z}")
    by_name = {symbol.name: symbol for symbol in expr.free_symbols}
    point = point.xreplace({symbol: by_name.get(symbol.name, symbol) for symbol in point.free_symbols})
    space = Workspace([expr, point, z])
    w = space.variable("w")
    moved = moved_to(expr, z, point, w)
    space.step("Move the singularity to 0", space.sign("f")(point + w), moved)
    return tidied(finished(space, residue_at_zero(space, moved, w), "residue"))


def _at_pole(poly: sp.Poly, pole: sp.Expr, tidy: Tidy) -> list[sp.Expr]:
    """Return the coefficients of poly(pole + z), lowest first."""
    return [tidy(taylor_coefficient(poly, k, pole)) for k in range(poly.degree() + 1)]


def root_equation(process: Process, pole: sp.Expr, tidy: Tidy) -> list[list[sp.Expr]]:
    """Return rows for which x = 1/rho solves x = the sum of rows[a][b] x**a z**b, where z = R - pole.

    It is (L(1/x) - L(R))/(1/x - R) = 0 without denominators. At z = 0 it has the simple root x = 0, whatever the
    order of the pole, and following that root picks the right branch with no radical.
    """
    p, s, r = process.claims.rational_form, sp.Dummy("s"), sp.Dummy("R")
    top_s, top_r, bottom_s, bottom_r = (
        sp.Poly(poly.as_expr(v), s, r) for poly in (p.numerator, p.denominator) for v in (s, r)
    )
    divided = (top_s * bottom_r - top_r * bottom_s).exquo(sp.Poly(s - r, s, r)).as_expr()
    whole = process.premium * bottom_s.as_expr() * bottom_r.as_expr() + process.intensity * divided
    rows = [_at_pole(sp.Poly(row, r), pole, tidy) if row != 0 else [sp.S.Zero] for row in coefficients_of(whole, s)]
    slope, rows[1][0] = rows[1][0], sp.S.Zero
    return [[tidy(-entry / slope) for entry in row] for row in rows]


def inverse_root_series(process: Process, pole: sp.Expr, order: int) -> list[sp.Expr]:
    """Return the first Maclaurin coefficients of 1/rho in z = R - pole."""
    by_name = {symbol.name: symbol for symbol in process.free_symbols}
    pole = pole.xreplace({symbol: by_name.get(symbol.name, symbol) for symbol in pole.free_symbols})
    transform = process.claims.rational_form
    for factor, _ in transform.factors:
        at_pole = factor.as_expr(pole)
        if in_lowest_terms(sp.expand(at_pole)) == 0 or (pole.is_number and at_pole.equals(0)):
            name = sp.Dummy("a")
            rows = root_equation(process, pole if factor.degree() == 1 else name, _modulo(factor, name))
            rows = [[in_lowest_terms(a.subs(name, pole).expand()) if a.has(name) else a for a in row] for row in rows]
            return implicit_series(rows, order)
    raise ModelError(
        f"pole must be a pole of the claims' transform, a root of {transform.bottom(sp.Symbol('s'))}, not {pole}"
    )


def _modulo(factor: sp.Poly, root: sp.Symbol) -> Tidy:
    """Return the function that reduces a rational expression in a root of the factor."""

    def tidy(expr: sp.Expr) -> sp.Expr:
        if not expr.has(root):
            return sp.factor(expr)
        top, bottom = (sp.rem(sp.expand(part), factor.as_expr(root), root) for part in sp.fraction(sp.together(expr)))
        return sp.factor(top / bottom)

    return tidy


def ruin_probability(d: Derivation) -> sp.Expr:
    """Return psi(u, t) as one series for each pole."""
    process, r, rho = d.process, d.variable("R"), d.variable("rho")
    lundberg = d.sign("L")
    d.step(
        "Lundberg's equation is L(s) = delta, and rho is its positive root",
        lundberg(d.s),
        process.premium * d.s - process.intensity * (1 - process.claims.laplace(d.s)),
    )
    d.step(
        "The double transform of the survival probability",
        sp.Integral(sp.exp(-d.s * d.u - d.delta * d.t) * d.sign("sigma")(d.u, d.t), (d.u, 0, sp.oo), (d.t, 0, sp.oo)),
        (1 / rho - 1 / d.s) / (lundberg(d.s) - d.delta),
    )
    d.step(
        "Invert in s at every left root R, then in delta = L(R). Res sums the residues in R at the poles of L",
        d.sign("psi")(d.u, d.t),
        d.sign("Res")(sp.exp(d.t * lundberg(r) + d.u * r) * (1 / rho - 1 / r)),
    )
    factors = process.claims.rational_form.factors
    marks = [f"_{place + 1}" if len(factors) > 1 else "" for place in range(len(factors))]
    return sp.Add(*(_residues(d, factor, power, mark) for (factor, power), mark in zip(factors, marks, strict=True)))


def _residues(d: Derivation, factor: sp.Poly, power: int, mark: str) -> sp.Expr:
    """Return the residues at the roots of one irreducible factor of the denominator."""
    process, z, i, name = d.process, d.variable("z"), d.index("i"), sp.Dummy("a")
    lam, reach = process.intensity, d.u + process.premium * d.t
    if factor.degree() == 1:
        pole, expander = sp.factor(-factor.TC()), Expander(d, z)
        name = pole
    else:
        family = RootFamily(d.names.function("a" + mark), factor.as_expr(z), z, "left", int(factor.degree()))
        d.where.append(family)
        pole, expander = family.member(i), Expander(d, z, (i,))
    tidy = _modulo(factor, name) if factor.degree() > 1 else sp.factor

    def placed(expr: sp.Expr) -> sp.Expr:
        return expr.xreplace({name: pole})

    principal, regular = _split(process, factor, power, name, z, tidy)
    principal, regular = [lam * d.t * placed(part) for part in principal], placed(regular)
    polar = polynomial_of(principal, 1 / z, 1)
    d.step(
        f"The exponent near the pole {plain(pole)}, with z the distance of R from it",
        d.t * d.sign("L")(pole + z) + d.u * (pole + z),
        reach * (pole + z) - lam * d.t + polar + lam * d.t * regular,
    )
    rows = [[placed(entry) for entry in row] for row in root_equation(process, name, tidy)]
    inverse = _inverse_root(d, expander, rows, mark)
    outer = expander.expand(sp.exp(polar.xreplace({z: 1 / z})), "E" + mark)
    outer = expander.named("E" + mark, outer) if regular != 0 or power > 1 else outer
    if regular == 0:
        entire = expander.sequence(sp.exp(reach * z), "G" + mark)
    else:
        q = expander.expand(regular, "q" + mark)
        exponent = expander.define("h" + mark, lambda _: lam * d.t * q(expander.k) + table([0, reach], expander.k))
        entire = expander.exponential("G" + mark, exponent, sp.exp(exponent(0)))
    bracket = expander.define("B" + mark, lambda _: inverse(expander.k) + (-pole) ** (-expander.k - 1))
    inner = expander.product("g" + mark, bracket, entire)
    k, x = expander.k, d.variable("v")
    words = "Its coefficients follow from that equation, with X(m, k) those of its powers"
    d.step(words, x, sp.Sum(inverse(k) * z**k, (k, 0, sp.oo)))
    d.step("Expand the singular factor", sp.exp(polar), sp.Sum(outer(k) / z**k, (k, 0, sp.oo)))
    d.step(
        "Expand the analytic factor. The residue pairs its z^k with the other's 1/z^(k + 1)",
        (x - 1 / (pole + z)) * sp.exp(reach * z + lam * d.t * regular),
        sp.Sum(inner(k) * z**k, (k, 0, sp.oo)),
    )
    # 1/rho has the nearest singularity. The estimate of its radius from early terms runs a little low.
    growth = expander.growth(bracket, 3 * power + 3) * (1 + sp.Rational(1, 4 * power))
    if power == 1 or any(principal[:-1]):
        series = paired_series(expander, outer, inner, 0, principal, growth, power)
    else:
        # The singular factor has only every power-th coefficient, and the terms peak as a Poisson law's do.
        peak = sp.Abs(principal[-1], evaluate=False) * growth**power
        series = d.series("n", 0, lambda n: poisson(n + 1, principal[-1]) * inner(power * (n + 1) - 1), peak + 8)
    total = sp.exp(reach * pole - lam * d.t) * series
    return sp.Sum(total, (i, 1, factor.degree())) if factor.degree() > 1 else total


def _split(
    process: Process, factor: sp.Poly, power: int, pole: sp.Expr, z: sp.Symbol, tidy: Tidy
) -> tuple[list[sp.Expr], sp.Expr]:
    """Return the coefficients of 1/z, 1/z**2, ... in p(pole + z), and the rest of it."""
    p = process.claims.rational_form
    principal = [tidy(part) for part in p.principal_part(pole, power)]
    if all(other.degree() == 1 for other, _ in p.factors):
        fractions = [
            part / (z + pole + other.TC()) ** (k + 1)
            for other, order in p.factors
            if other != factor
            for k, part in enumerate(p.principal_part(-other.TC(), order))
        ]
        return principal, sp.Add(*fractions)
    top, bottom = (polynomial_of(_at_pole(poly, pole, tidy), z) for poly in (p.numerator, p.denominator))
    bottom = sp.expand(bottom / z**power)
    rest = coefficients_of(top - bottom * polynomial_of(principal[::-1], z), z)[::-1]
    return principal, polynomial_of(map(tidy, rest[power:]), z) / bottom


def _inverse_root(d: Derivation, expander: Expander, rows: list[list[sp.Expr]], mark: str) -> Coefficients:
    """Define the coefficients X(1, k) of 1/rho, with those of its powers."""
    a, k, j, x, z = d.index("m"), expander.k, expander.j, d.variable("v"), expander.z
    rows = [[entry if entry.has(d.index("i")) else d.constant(entry) for entry in row] for row in rows]
    entries = [(power, lag, entry) for power, row in enumerate(rows) for lag, entry in enumerate(row) if entry != 0]
    right = sp.Add(*(entry * x**power * z**lag for power, lag, entry in entries))
    d.step("v = 1/rho is the root that vanishes with z of", x, right)
    least = next(lag for lag, entry in enumerate(rows[0]) if entry != 0)

    def rule(defined: Any) -> sp.Expr:
        def f(power: Any, index: Any) -> sp.Expr:
            return defined(*expander.indices, power, index)

        first = table(rows[0], k) + sp.Add(*(entry * f(power, k - lag) for power, lag, entry in entries if power))
        higher = sp.Sum(f(1, j) * f(a - 1, k - j), (j, least, k - least * (a - 1)))
        return cases((0, k < least * a), *([(higher, a > 1)] if len(rows) > 2 else []), (first, True))

    powers = d.define("X" + mark, (*expander.indices, a, k), rule)
    return Coefficients(lambda index: powers(*expander.indices, 1, index))
