"""Laplace transforms, their inverses and convolutions of sums of terms, which may be delayed or summed over roots.

Each function returns None where the result is not such a sum.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise, product
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin import limits
from symruin.algebra.breaks import split
from symruin.algebra.exponentials import Term, real_and_imaginary, sum_of, terms_of
from symruin.algebra.rational import RationalFunction, degree_bound, in_lowest_terms, polynomial_at, primitive
from symruin.algebra.roots import RootFamily
from symruin.algebra.workspace import Workspace
from symruin.errors import SymruinError, UnsupportedError
from symruin.symbols import LOOPS

# The most terms of a finite sum that are written out, and the largest coefficient that is factored.
_LONGEST, _LARGEST = 100, 60


class Frame(NamedTuple):
    """Where terms stand: under finite sums with the limits `spans`, as functions of x - start that are 0 before it."""

    spans: tuple[Any, ...] = ()
    start: sp.Expr = sp.S.Zero

    def total(self, expr: sp.Expr) -> sp.Expr:
        return sp.Sum(expr, *self.spans) if self.spans and expr != 0 else expr

    def step(self, x: sp.Expr) -> sp.Expr:
        return sp.Heaviside(x - self.start, 1) if self.start != 0 else sp.S.One


Pieces = list[tuple[Frame, sp.Expr]]
Terms = dict[Frame, list[Term]]


def transformed(f: sp.Expr, x: sp.Symbol, s: sp.Expr) -> sp.Expr | None:
    """Return the Laplace transform, continued to all s."""
    if (terms := _terms(f, x)) is None:
        return None
    total = sp.S.Zero
    for frame, found in terms.items():
        parts = [c * sp.gamma(n + 1) / (s + a) ** (n + 1) for c, n, a in found]
        pairs = [pair for part in parts if (pair := real_and_imaginary(part)) is not None]
        if len(pairs) == len(parts) and not sp.Tuple(f, s).has(sp.I):
            parts = [_neat(a) if part.has(sp.I) else a for part, (a, _) in zip(parts, pairs, strict=True)]
        total += frame.total(sp.exp(-frame.start * s) * sp.Add(*parts))
    return total


def ahead(f: sp.Expr, x: sp.Symbol, r: sp.Expr) -> sp.Expr | None:
    """Return the integral of exp(-r z) f(x + z) over z > 0, continued to all r."""
    if (terms := _terms(f, x)) is None:
        return None
    total, real = sp.S.Zero, not sp.Tuple(f, r).has(sp.I)
    for frame, found in terms.items():
        y, (whole, others) = x - frame.start, sp.sift(found, lambda term: term.has_whole_power, binary=True)
        if any(term.rate + r == 0 for term in found):
            return None
        value = sum_of((part for term in whole for part in term.ahead(r)), y, real, _neat)
        value += sp.exp(r * y) * sp.Add(*(Term(c, n, a + r).integral(y, sp.oo) for c, n, a in others))
        if frame.start != 0:
            before = sp.exp(r * y) * value.xreplace({x: frame.start})
            value = before + (value - before) * frame.step(x)
        total += frame.total(value)
    return total


def convolution(f: sp.Expr, g: sp.Expr, x: sp.Symbol, space: Workspace) -> sp.Expr | None:
    """Return the integral of f(x - z) g(z) over 0 < z < x."""
    if _sequences(f, x) & _sequences(g, x):
        # A root meets itself, and gives a higher power of x. Written out, the sums show where.
        f, g = _written_out(f, x), _written_out(g, x)
    first, second = _terms(f, x), _terms(_apart(g, f, space), x)
    if first is None or second is None:
        return None
    result: Terms = defaultdict(list)
    for one, other in product(first, second):
        for a, b in product(first[one], second[other]):
            if (parts := a.convolved(b)) is None:
                return None
            result[Frame(one.spans + other.spans, one.start + other.start)] += parts
    return _expression(result, x, not sp.Tuple(f, g).has(sp.I))


def rates(f: sp.Expr, x: sp.Symbol) -> set[sp.Expr]:
    """Return the rates of the terms, with one for each member of a sum."""
    return {term.rate for found in (_terms(_written_out(f, x), x) or {}).values() for term in found}


def with_named_roots(expr: sp.Expr, space: Workspace) -> sp.Expr:
    """Return an expression with each of SymPy's sums over roots as a sum over a family."""

    def named(total: Any) -> sp.Expr:
        poles, spans = _poles(sp.Poly(total.poly.all_coeffs(), space.variable("z"), field=True), space)
        return Frame(spans).total(sp.Add(*map(total.fun, poles)))

    return expr.replace(lambda part: isinstance(part, sp.RootSum), named)


def inverted(expr: sp.Expr, s: sp.Symbol, x: sp.Expr, space: Workspace) -> sp.Expr | None:
    """Return the function of x that has this Laplace transform. Its roots and conditions go to the workspace."""
    result: Terms = defaultdict(list)
    impulses = sp.S.Zero
    for frame, part in _collected(_delayed(expr, s)).items():
        if not part.is_rational_function(s) or any(each.has(s) for each in part.atoms(sp.Sum, sp.Integral)):
            return None
        if frame.start.is_negative or frame.start.is_extended_real is False:
            raise UnsupportedError(f"a delay must be 0 or above, and exp({-frame.start * s}) is not one")
        if degree_bound(part, s) > limits.MAX_PHASES:
            raise UnsupportedError(f"expr may have a degree of at most {limits.MAX_PHASES}")
        indices = {span[0] for span in frame.spans}
        function = RationalFunction.of(part, s)
        if frame.start.has(*indices) or any(f.degree() > 1 and f.as_expr().has(*indices) for f, _ in function.factors):
            written = _written_out(expr, s)  # a named root cannot depend on an index
            return None if written == expr else inverted(written, s, x, space)
        space.conditions.append(frame.start >= 0)
        for factor, _ in function.factors if not function.numerator.is_zero else ():
            poles, spans = _poles(factor, space)
            result[Frame(frame.spans + spans, frame.start)] += [t for p in poles for t in function.terms_at(factor, p)]
        if function.numerator.degree() >= function.degree:
            for (k,), weight in function.numerator.quo(function.denominator).terms():
                impulses += frame.total(weight * sp.DiracDelta(x - frame.start, k))
    return _expression(result, x, not expr.has(sp.I)) + impulses


def _poles(factor: sp.Poly, space: Workspace) -> tuple[list[sp.Expr], tuple[Any, ...]]:
    """Return the roots of an irreducible factor: each of them, or a general one with the limits of its index."""
    return space.once(("poles", *factor.all_coeffs()), lambda: _new_poles(primitive(factor)[1], space))


def _new_poles(poly: sp.Poly, space: Workspace) -> tuple[list[sp.Expr], tuple[Any, ...]]:
    parts = [sp.factor(part) for part in poly.all_coeffs()]
    if parts[0].is_zero is None:
        space.conditions.append(sp.Ne(parts[0], 0))
    if len(parts) == 2:
        return [-parts[1] / parts[0]], ()
    if len(parts) == 3:
        a, b, c = parts
        discriminant = min(b**2 - 4 * a * c, sp.factor(b**2 - 4 * a * c), key=sp.count_ops)
        # Either square root serves, as both signs are taken.
        squares = {x: sp.Dummy(positive=True) for x in discriminant.free_symbols}
        radical = sp.sqrt(-discriminant.xreplace(squares)).xreplace({new: x for x, new in squares.items()})
        if not radical.has(sp.I, sp.Abs) and (radical.is_polynomial() or discriminant.is_nonpositive):
            return [-b / (2 * a) + side * sp.I * radical / (2 * a) for side in (1, -1)], ()
        roots = [(-b + side * sp.sqrt(discriminant)) / (2 * a) for side in (-1, 1)]
        if all(root.is_number for root in roots) or poly.as_expr().has(sp.I):
            return roots, ()
        known = space.once("radicals", list)
        known += roots
        return [space.define(f"r_{known.index(root) + 1}", (), root) for root in roots], ()
    z, i = space.variable("z"), space.index("i")
    family = RootFamily(space.names.function("r"), polynomial_at(poly, z), z, "right", len(parts) - 1)
    space.where.append(family)
    return [family.member(i)], (sp.Tuple(i, 1, family.count),)


def _neat(coefficient: sp.Expr) -> sp.Expr:
    """Return a coefficient factored, where that is quick and makes it no longer."""
    if coefficient.is_number:
        return in_lowest_terms(coefficient)
    if sp.count_ops(coefficient) > _LARGEST or coefficient.has(*LOOPS, sp.Piecewise):
        return coefficient
    return min(sp.factor(coefficient), coefficient, key=sp.count_ops)


def _expression(terms: Terms, x: sp.Expr, real: bool) -> sp.Expr:
    return sp.Add(*(f.total(sum_of(found, x - f.start, real, _neat) * f.step(x)) for f, found in terms.items()))


def _collected(pieces: Iterable[tuple[Frame, sp.Expr]]) -> dict[Frame, sp.Expr]:
    parts: dict[Frame, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for frame, part in pieces:
        parts[frame] += part
    return parts


def _terms(f: sp.Expr, x: sp.Symbol) -> Terms | None:
    terms: Terms = {}
    for frame, part in _collected(_started(f, x)).items():
        found = terms_of(part.xreplace({x: x + frame.start}), x)
        if found is None or not all((term.power + 1).is_positive for term in found):
            return None
        terms[frame] = found
    return terms


def _started(f: sp.Expr, x: sp.Symbol) -> Pieces:
    """Return a function on x > 0 as parts that are each switched on at some point."""

    def read(part: sp.Expr) -> Pieces:
        if isinstance(part, sp.Heaviside) and (slope := part.args[0].diff(x)).is_Rational and slope != 0:
            on = Frame((), sp.Max(0, sp.expand(x - part.args[0] / slope)))
            return [(on, sp.S.One)] if slope > 0 else [(Frame(), sp.S.One), (on, -sp.S.One)]
        if not isinstance(part, sp.Piecewise | sp.Abs | sp.Min | sp.Max):
            return [(Frame(), part)]
        try:
            forms = split(part.xreplace({x: (v := sp.Dummy(positive=True))}), v)
        except SymruinError:
            return [(Frame(), part)]
        changes = pairwise([(0, sp.S.Zero), *forms])
        return [(Frame((), low), (new - old).xreplace({v: x})) for (_, old), (low, new) in changes]

    return _pieces(f, x, read, sp.Max)


def _delayed(expr: sp.Expr, s: sp.Symbol) -> Pieces:
    """Return a transform as parts that are each multiplied by some exp(-start s)."""

    def read(part: sp.Expr) -> Pieces:
        if part.as_base_exp()[1].has(s) and (found := terms_of(part, s)) is not None:
            return [(Frame((), term.rate), term.coefficient) for term in found]
        return [(Frame(), _written_out(part, s))]

    return _pieces(expr, s, read, sp.Add)


def _pieces(expr: sp.Expr, x: sp.Symbol, read: Any, join: Any) -> Pieces:
    """Multiply an expression out as far as its frames differ. `join` gives the start of a product."""
    if not expr.has(x):
        return [(Frame(), expr)]
    if expr.is_Add:
        return list(_collected(piece for part in expr.args for piece in _pieces(part, x, read, join)).items())
    if isinstance(expr, sp.Sum) and _is_short(expr):
        masked = expr.function.xreplace({call: sp.Dummy() for call in expr.function.atoms(AppliedUndef)})
        if any(part.has(x) and part.has(*expr.variables) for part in masked.atoms(sp.Pow, sp.Function)):
            return _pieces(_written_out(expr, x), x, read, join)  # its terms differ in kind, or may meet another's
        inner = _pieces(expr.function, x, read, join)
        return [(Frame(frame.spans + tuple(expr.limits), frame.start), part) for frame, part in inner]
    if not (expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and 1 < expr.exp <= _LONGEST)):
        return list(read(expr))
    factors = expr.args if expr.is_Mul else [expr.base] * int(expr.exp)
    if sum(bool(_sequences(factor, x)) for factor in factors) > 1 or _is_captured(factors, x):
        factors = [_written_out(factor, x) for factor in factors]
    pieces: Pieces = [(Frame(), sp.S.One)]
    for factor in factors:
        pairs = product(pieces, _pieces(factor, x, read, join))
        pieces = list(
            _collected((Frame(a.spans + b.spans, join(a.start, b.start)), f * g) for (a, f), (b, g) in pairs).items()
        )
    return pieces


def _is_short(part: Any) -> bool:
    return all(low.is_Integer and high.is_Integer and 0 <= high - low < _LONGEST for _, low, high in part.limits)


def _sums(expr: sp.Expr, x: sp.Symbol) -> Iterator[sp.Sum]:
    return (part for part in expr.atoms(sp.Sum) if part.has(x))


def _is_captured(factors: Iterable[sp.Expr], x: sp.Symbol) -> bool:
    """Say whether one factor would put another under a sum over a symbol that the other uses."""
    factors = list(factors)
    indices = [{i for part in _sums(factor, x) for i in part.variables} for factor in factors]
    return any(
        own & (indices[k] | other.free_symbols)
        for place, own in enumerate(indices)
        for k, other in enumerate(factors)
        if k != place
    )


def _sequences(expr: sp.Expr, x: sp.Symbol) -> set[Any]:
    """Return what may vary from one exponent or pole to the next: the undefined functions, and any index."""
    powers = (part for part in expr.atoms(sp.Pow, sp.exp) if part.has(x))
    indices = {i for part in _sums(expr, x) for i in part.variables}
    found = {atom for part in powers for atom in part.atoms(AppliedUndef, sp.Symbol)}
    return {atom.func for atom in found if not atom.is_Symbol} | (found & indices)


def _written_out(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Return an expression with the short sums and products that hold x written out."""

    def write(part: Any) -> sp.Expr:
        expr, join = part.function, sp.Add if isinstance(part, sp.Sum) else sp.Mul
        for i, low, high in part.limits:
            expr = join(*(expr.subs(i, k) for k in range(low, high + 1)))
        return expr

    return expr.replace(lambda part: isinstance(part, sp.Sum | sp.Product) and part.has(x) and _is_short(part), write)


def _apart(expr: sp.Expr, other: sp.Expr, space: Workspace) -> sp.Expr:
    """Return an expression with new names for the indices of its short sums that the other uses too."""
    shared = {i for part in expr.atoms(sp.Sum) if _is_short(part) for i in part.variables if other.has(i)}
    return expr.xreplace({i: space.names.index("k") for i in sorted(shared, key=str)})
