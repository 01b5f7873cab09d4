"""Lundberg's equation and its roots."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symruin.algebra.factoring import factored
from symruin.algebra.roots import RootFamily, coefficients_of
from symruin.algebra.workspace import cases, equation
from symruin.errors import UnsupportedError
from symruin.formula.explicit import explicit_roots
from symruin.theory.derivation import Derivation


@dataclass(frozen=True)
class Roots:
    """A family of roots as a formula uses it. A single root has no index, and may be written outright."""

    count: int
    at: Callable[[Any], sp.Expr]
    i: sp.Symbol
    j: sp.Symbol
    name: sp.Symbol | None = None  # what the steps call a root that is written outright

    @property
    def indices(self) -> tuple[sp.Symbol, ...]:
        """The arguments of anything that is defined for each root."""
        return (self.i,) if self.count > 1 else ()

    def each(self, defined: Any) -> Callable[[Any], sp.Expr]:
        """Return a definition made with `indices` as a function of the index."""
        return defined if self.count > 1 else lambda _: defined

    def total(self, term: sp.Expr) -> sp.Expr:
        """Return the sum of a term in i over the roots."""
        return sp.Sum(term, (self.i, 1, self.count)) if self.count > 1 else term

    def product(self, term: Callable[[sp.Expr], sp.Expr], index: sp.Symbol) -> sp.Expr:
        """Return the product of a function of a root over the roots."""
        if self.count > 1:
            return sp.Product(term(self.at(index)), (index, 1, self.count))
        return term(self.at(1)) if self.count else sp.S.One

    def named(self, d: Derivation) -> "Roots":
        """Return the roots, with a name for a single one that is written outright."""
        if self.name is None or self.at(1).is_Atom:
            return self
        if (definition := equation(self.name, self.at(1))) not in d.where:
            d.where.append(definition)
        return replace(self, at=lambda _: self.name)

    def over_others(self, kind: Any, term: Callable[[sp.Symbol], sp.Expr]) -> sp.Expr:
        """Return the Sum or the Product of a term over the roots j other than i."""
        neutral = sp.S.One if kind is sp.Product else sp.S.Zero
        if self.count == 1:
            return neutral
        return kind(sp.Piecewise((neutral, sp.Eq(self.j, self.i)), (term(self.j), True)), (self.j, 1, self.count))


def lundberg_equation(d: Derivation, delta: sp.Expr | None = None) -> sp.Equality:
    """Return k(delta - c s) p(s) = 1, for the transforms k of the waits and p of the claims."""
    return equation(d.process.lundberg_product(d.s, d.delta if delta is None else delta), 1)


def polynomial_in(d: Derivation, variable: sp.Symbol, orientation: int, delta: sp.Expr) -> sp.Expr:
    """Return Lundberg's polynomial at s = orientation * variable. At delta = 0 its root 0 is divided out."""
    polynomial = d.process.lundberg_polynomial(orientation * variable, delta)
    if delta != 0:
        return polynomial
    parts = [sp.factor(part) for part in coefficients_of(polynomial, variable)[:-1]]
    scale = -1 if parts[0].could_extract_minus_sign() else 1
    return sp.Add(*(scale * part * variable**k for k, part in enumerate(reversed(parts))))


def named_roots(d: Derivation, name: str, function: sp.Expr, count: int, start: sp.Expr | None = None) -> Roots:
    """Define the roots in z furthest to the right. A single root of a line or a quadratic is written outright."""
    defined = d.names.function(name) if count > 1 else d.names.symbol(name)
    family = RootFamily(defined, function, d.variable("z"), "right", count, start, by_side=True)
    if start is None and count == 1 and len(family.coefficients()) <= 3:
        root = explicit_roots(family)[0]
        is_line = len(family.coefficients()) == 2
        root = min(root, sp.expand(root), key=sp.count_ops) if is_line else root
        d.step("The root, outright", defined, root)
        if not (is_line or root.is_Rational):
            d.where.append(equation(defined, root))
            d.shorthands.append(d.where[-1])
            root = defined
        return Roots(1, lambda _: root, d.index("i"), d.index("j"), defined)
    d.where.append(family)
    return Roots(count, family.member, d.index("i"), d.index("j"))


def state_equation(d: Derivation, delta: sp.Expr) -> None:
    """Put Lundberg's equation among the steps."""
    text = "Lundberg's equation" + (" at delta = 0" if delta == 0 else "")
    d.once(("stated", delta), lambda: d.step(text, *lundberg_equation(d, delta).args))


def left_roots(d: Derivation, delta: sp.Expr, any_loading: bool = False) -> Roots:
    """Return the R_i for which -R_i are the roots left of the imaginary axis.

    At delta = 0 the loading must be positive, unless `any_loading` is set and it is known not to be: R_1 is then 0.
    """

    def make() -> Roots:
        state_equation(d, delta)
        z, count = d.variable("z"), d.process.left_count
        if not d.process.waits.is_rational:
            return _for_any_waits(d, delta)
        if delta == 0 and any_loading and d.process.certain_ruin:
            # Without a loading the root 0 is double, and one of the two belongs to the other side.
            full = d.process.lundberg_polynomial(-z, delta)
            return named_roots(d, "R", polynomial_in(d, z, -1, delta) if d.process.drift == 0 else full, count)
        if delta == 0:
            d.conditions.append(d.process.positive_loading)
        return named_roots(d, "R", polynomial_in(d, z, -1, delta), count)

    return d.once(("left", delta), make)


def _for_any_waits(d: Derivation, delta: sp.Expr) -> Roots:
    """The equation is no polynomial, but still has one root R for each pole of the claims' transform."""
    process, z, i, j = d.process, d.variable("z"), d.index("i"), d.index("j")
    has_zero = delta == 0 and process.certain_ruin
    d.conditions += [process.positive_loading] if delta == 0 and not has_zero else []
    if not (count := process.left_count - has_zero):
        return Roots(1, lambda _: sp.S.Zero, i, j)
    claims, name = process.claims.rational_form(-z), "Z" if has_zero else "R"
    function = process.waits.laplace(process.motion().wait_argument(-z, delta)) * claims - 1
    roots = named_roots(d, name, function, count, claims)
    if not has_zero:
        return roots
    return Roots(count + 1, d.define("R", (i,), cases((0, sp.Eq(i, 1)), (roots.at(i - 1), True))), i, j)


def right_roots(d: Derivation, delta: sp.Expr, any_loading: bool = False) -> Roots:
    """Return the roots r_j right of the imaginary axis, or the one root rho.

    At delta = 0 the root 0 is left out, unless `any_loading` is set: they are then the limits from above.
    """

    def make() -> Roots:
        state_equation(d, delta)
        process, indices = d.process, (d.index("i"), d.index("j"))
        reduced = delta == 0 and not any_loading
        count, name = process.right_count - reduced, "r" if process.right_count > 1 else "rho"
        if count <= 0 or (delta == 0 and process.right_count == 1 and process.drift != -1):
            return Roots(max(count, 0), lambda _: sp.S.Zero, *indices)
        z, waits = d.variable("z"), process.waits.rational_form
        if process.claims.is_rational:
            polynomial = polynomial_in(d, z, 1, delta) if reduced else process.lundberg_polynomial(z, delta)
            return named_roots(d, name, polynomial, count)
        function = process.lundberg_function(z, delta)
        # The roots lie about the poles of the waits' transform, which is where the search starts.
        gap, (c, half) = delta + waits.denominator.all_coeffs()[1] / waits.degree, process.motion()
        centre = 2 * gap / (c + sp.sqrt(c**2 + 4 * half * gap)) if process.diffuses else factored(gap / c)
        return named_roots(d, name, function / z if reduced else function, count, centre)

    return d.once(("right", delta), make)


def one_root(d: Derivation, place: int, at_zero: bool) -> sp.Expr:
    """Return one of all the roots, counted from the left. At delta = 0 they are the limits from above."""
    process, z, d.ranks_roots = d.process, d.variable("z"), True
    delta = sp.S.Zero if at_zero else d.delta
    state_equation(d, delta)
    d.conditions += [process.positive_loading] if at_zero and not process.certain_ruin else []
    if not process.waits.is_rational:  # only the roots on the left are defined
        return -left_roots(d, delta).at(process.left_count - place)
    if not process.claims.is_rational:  # only the roots on the right are defined
        if at_zero and not process.certain_ruin:
            return right_roots(d, delta).at(place) if place else sp.S.Zero
        return right_roots(d, delta, any_loading=True).at(place + 1)
    count = process.left_count + process.right_count
    if at_zero:
        # The root 0 is the first on the right under a positive loading, and otherwise the last on the left.
        zero = process.left_count - process.certain_ruin
        if place == zero:
            return sp.S.Zero
        place, count = place - (place > zero), count - 1
    family = RootFamily(d.names.function("r"), polynomial_in(d, z, 1, delta), z, "left", count)
    if count <= 2:
        return explicit_roots(family)[place]
    d.where.append(family)
    return family.member(place + 1)


def adjustment_coefficient(d: Derivation) -> sp.Expr:
    """Return the R > 0 for which -R solves Lundberg's equation at delta = 0: the R_i with the least real part."""
    if d.process.certain_ruin:
        raise UnsupportedError("there is no adjustment coefficient unless the loading is positive: ruin is certain")
    z, d.ranks_roots = sp.Dummy(), True
    if d.process.left_count == 2 and d.process.right_count == 1:
        state_equation(d, sp.S.Zero)
        d.conditions.append(d.process.positive_loading)
        return explicit_roots(RootFamily(sp.Dummy(), polynomial_in(d, z, -1, sp.S.Zero), z, "left", 1))[0]
    return left_roots(d, sp.S.Zero).at(1)
