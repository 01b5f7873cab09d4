"""Residues at poles and at essential singularities."""

from collections.abc import Sequence

import sympy as sp

from symruin.algebra.series import laurent, polynomial_of
from symruin.algebra.taylor import Coefficients, Expander
from symruin.algebra.workspace import Workspace
from symruin.errors import ModelError, UnsupportedError

_ENTIRE = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh)
_HIGHEST_ORDER = 50


def paired_series(
    expander: Expander,
    outer: Coefficients,
    inner: Coefficients,
    shift: int,
    principal: Sequence[sp.Expr],
    growth: sp.Expr,
    period: int,
) -> sp.Expr:
    """Return the residue of E(1/z) g(z) z**shift at 0, for the coefficients `outer` of E and `inner` of g.

    E grows like the exponential of the polynomial with the coefficients `principal`, from the first power up. If
    the coefficients of g grow by the factor `growth`, the terms peak near the index at which the floor is set.
    """
    peak = sp.Add(
        *((k + 1) * sp.Abs(part, evaluate=False) * growth ** (k + 1) for k, part in enumerate(principal) if part != 0)
    )
    start = max(-shift - 1, 0)
    return expander.space.series("n", start, lambda n: outer(n + shift + 1) * inner(n), peak + start + 8 * period)


def moved_to(expr: sp.Expr, z: sp.Symbol, point: sp.Expr, w: sp.Symbol) -> sp.Expr:
    """Return the expression at z = point + w.

    At an algebraic point SymPy leaves a 0 such as r**5 - r - 1 standing, which would hide a pole. So the series of
    each base and argument is relieved of the leading terms that are 0.
    """
    moved = expr.subs(z, point + w)
    if not any(atom.is_number for atom in point.atoms(sp.CRootOf, sp.Pow)):
        return moved

    def relieved(part: sp.Expr) -> sp.Expr:
        if not part.has(w) or not part.has(sp.Add):
            return part
        try:
            end = laurent(part, w, 0).low + 1
            for _ in range(_HIGHEST_ORDER):
                if not _vanishes(term := laurent(part, w, end)[end - 1]):
                    break
                part, end = part - term * w ** (end - 1), end + 1
            else:
                raise UnsupportedError(f"a zero at an algebraic point may have an order up to {_HIGHEST_ORDER}")
        except ModelError:  # it has no Laurent series, which its user will find
            return part
        return sp.expand(part) if part.is_polynomial(w) else part

    return moved.replace(
        lambda part: (part.is_Function or (part.is_Pow and not (part.exp.is_Integer and part.exp > 0))) and part.has(w),
        lambda part: part.func(*map(relieved, part.args)),
    )


def _vanishes(term: sp.Expr) -> bool:
    """Say whether the equations of the algebraic numbers in a term make it 0."""
    top = sp.expand(sp.numer(sp.together(term)))
    parts: dict[sp.Expr, sp.Expr] = {}
    for product in sp.Add.make_args(top):
        numbers, others = sp.sift(sp.Mul.make_args(product), _is_algebraic, binary=True)
        parts[sp.Mul(*others)] = parts.get(sp.Mul(*others), sp.S.Zero) + sp.Mul(*numbers)
    return all(map(_is_zero, parts.values()))


def _is_algebraic(part: sp.Expr) -> bool:
    plain = part.is_number and not part.has(sp.Function, sp.NumberSymbol)
    return bool(plain and all(power.exp.is_Rational for power in part.atoms(sp.Pow)))


def _is_zero(number: sp.Expr) -> bool:
    """Say whether a polynomial in algebraic numbers is 0."""
    x, roots = sp.Dummy(), number.atoms(sp.CRootOf)
    for root in sorted(roots, key=sp.default_sort_key):
        if (masked := number.xreplace({root: x})).is_polynomial(x):
            number = sp.expand(sp.rem(masked, root.poly.as_expr(x), x).xreplace({x: root}))
    whole_powers = all(power.exp.is_Integer for power in number.atoms(sp.Pow))
    if number.is_Rational or (len(roots) == 1 and not number.has(sp.I) and whole_powers):
        return bool(number == 0)  # the polynomial of a CRootOf is irreducible
    return bool(sp.minimal_polynomial(number, x) == x)


def residue_at_zero(space: Workspace, expr: sp.Expr, z: sp.Symbol) -> sp.Expr:
    """Return the coefficient of 1/z in the expansion about 0, which must be an isolated singularity."""
    wild = [f for f in expr.atoms(sp.Function, sp.Pow) if _is_essential(f, z)]
    if not wild:
        return sp.factor(laurent(expr, z, 0)[-1])
    if any(not isinstance(f, _ENTIRE) and not f.is_Pow for f in wild):
        raise UnsupportedError(f"an essential singularity must come from exp, sin, cos, sinh or cosh, not {wild[0]}")
    # Every such function is a sum of exponentials. Each term is then one exponential times a tame function.
    names = {f: sp.Dummy() for f in sorted(wild, key=sp.default_sort_key)}
    masked = expr.xreplace(names)
    outermost = {name: f for f, name in names.items() if masked.has(name)}
    by_exponent: dict[sp.Expr, sp.Expr] = {}
    for exponent, factor in _exponentials(masked, outermost, expr):
        by_exponent[exponent] = by_exponent.get(exponent, sp.S.Zero) + factor
    return sp.Add(*(_one_exponential(space, exponent, factor, z) for exponent, factor in by_exponent.items()))


def _is_essential(function: sp.Expr, z: sp.Symbol) -> bool:
    arguments = [function.exp] if function.is_Pow else function.args
    try:
        return any(part.has(z) and laurent(part, z, 0).low < 0 for part in arguments)
    except ModelError:  # the argument is itself singular in a worse way
        return True


def _exponentials(expr: sp.Expr, wild: dict[sp.Dummy, sp.Expr], whole: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """Return the expression as pairs (exponent, factor)."""
    if expr in wild:
        f = wild[expr]
        if f.is_Pow or isinstance(f, sp.exp):
            return [(f.exp * sp.log(f.base), sp.S.One)]
        unit = sp.I if isinstance(f, sp.sin | sp.cos) else sp.S.One
        odd = isinstance(f, sp.sin | sp.sinh)
        return [(side * unit * f.args[0], side / (2 * unit) if odd else sp.S.Half) for side in (1, -1)]
    if not expr.has(*wild):
        return [(sp.S.Zero, expr)]
    if expr.is_Add:
        return [pair for term in expr.args for pair in _exponentials(term, wild, whole)]
    if not (expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= 10)):
        raise UnsupportedError(f"{whole} must be a polynomial in its essentially singular parts")
    pairs = [(sp.S.Zero, sp.S.One)]
    for factor in expr.args if expr.is_Mul else [expr.base] * int(expr.exp):
        pairs = [(a + b, f * g) for a, f in pairs for b, g in _exponentials(factor, wild, whole)]
    return pairs


def _one_exponential(space: Workspace, exponent: sp.Expr, factor: sp.Expr, z: sp.Symbol) -> sp.Expr:
    try:
        head = laurent(exponent, z, 0)
    except ModelError as error:
        raise UnsupportedError(f"an exponent must have at worst a pole: {error}") from None
    if head.low >= 0:
        return sp.factor(laurent(factor * sp.exp(exponent), z, 0)[-1])
    principal = [sp.factor(head[-k]) for k in range(1, 1 - head.low)]
    polar = polynomial_of(principal, 1 / z, 1)
    regular = sp.apart(sp.cancel(exponent - polar), z) if exponent.is_rational_function(z) else exponent - polar
    shift = min(laurent(factor, z, 0).low, 0)
    if not shift and factor.is_rational_function(z):
        shift = sp.Poly(sp.numer(sp.cancel(factor)), z).monoms()[-1][0]
    expander = Expander(space, z)
    space.step("The part of the exponent that has the pole", space.sign("P")(z), polar)
    outer = expander.expand(sp.exp(polar.xreplace({z: 1 / z})), "E")
    inner = _regular(expander, factor, shift)
    if regular != 0:
        inner = expander.product("g", inner, expander.sequence(sp.exp(regular), "h"))
    if inner.degree is not None:
        return sp.Add(*(outer(n + shift + 1) * inner(n) for n in range(max(-shift - 1, 0), inner.degree + 1)))
    degrees = [int(p.exp) for p in (factor * sp.exp(regular)).atoms(sp.Pow) if p.base == z and p.exp.is_Integer]
    period = len(principal) * max([2, *map(abs, degrees)])
    inner = expander.named("g", inner)
    return paired_series(expander, outer, inner, shift, principal, expander.growth(inner, 2 * period), period)


def _regular(expander: Expander, factor: sp.Expr, shift: int) -> Coefficients:
    """Return the coefficients of factor/z**shift, which is analytic at 0."""
    z = expander.z
    if factor.is_rational_function(z):
        return expander.expand(sp.factor(factor / z**shift), "f")
    # Divide two analytic functions, each without its zero at 0.
    above, below = sp.fraction(sp.together(factor))
    top, bottom, low = expander.expand(above, "f"), expander.expand(below, "f"), -laurent(1 / below, z, 1).low
    k, j = expander.k, expander.j
    if bottom.degree == low:
        return expander.define("f", lambda _: top(k + shift + low) / bottom(low))
    bottom = expander.named("f", bottom)
    return expander.define(
        "f", lambda f: (top(k + shift + low) - sp.Sum(bottom(low + j) * f(k - j), (j, 1, k))) / bottom(low)
    )
