"""Rational functions of one variable, with symbols allowed in the coefficients."""

import operator
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations

import sympy as sp
from sympy.polys.constructor import construct_domain
from sympy.polys.matrices import DomainMatrix

from symruin.algebra import series
from symruin.algebra.exponentials import Term

_VARIABLE = sp.Dummy("s")
# The c, a and n of c/(s + a)**n.
PartialFraction = tuple[sp.Expr, sp.Expr, int]


@dataclass(frozen=True)
class RationalFunction:
    """A quotient of two polynomials in lowest terms. The denominator is monic.

    >>> s = sp.Symbol("s")
    >>> f = RationalFunction.of(2 / (s + 1) - 2 / (s + 2), s)
    >>> f.top(s), f.bottom(s), f.degree
    (2, (s + 1)*(s + 2), 2)
    """

    numerator: sp.Poly
    # The monic irreducible factors of the denominator, with their multiplicities.
    factors: tuple[tuple[sp.Poly, int], ...]

    @classmethod
    def of(cls, expr: sp.Expr, variable: sp.Symbol) -> "RationalFunction":
        """Bring an expression that is rational in the variable to lowest terms."""
        constants = sorted(set(_constants(expr, variable)), key=sp.default_sort_key)
        domain, elements = construct_domain([sp.S.One, *constants], field=True, extension=True)
        leaves = {
            c: sp.Poly.from_list([e], _VARIABLE, domain=domain) for c, e in zip(constants, elements[1:], strict=True)
        }
        top, bottom = _quotient(expr, leaves | {variable: sp.Poly(_VARIABLE, _VARIABLE, domain=domain)})
        for factor in bottom:
            while bottom[factor] and (parts := top.div(factor))[1].is_zero:
                top, bottom[factor] = parts[0], bottom[factor] - 1
        if domain.is_EX and any(f.gcd(g).degree() > 0 for f, g in combinations(+bottom, 2)):
            # Nothing factors among radicals of symbols, so two factors may share a root.
            return cls.of(top.as_expr() / _expanded(bottom, top.one).as_expr(), _VARIABLE)
        ordered = sorted((+bottom).items(), key=lambda item: (item[0].degree(), sp.default_sort_key(item[0].TC())))
        return cls(top, tuple(ordered))

    @classmethod
    def of_fractions(cls, fractions: Iterable[PartialFraction]) -> "RationalFunction":
        """Return a sum of partial fractions in rational numbers. It needs no factoring, so it is quicker than `of`.

        >>> RationalFunction.of_fractions([(9, 3, 2), (2, 1, 1)])(sp.Symbol("s"))
        (2*s**2 + 21*s + 27)/((s + 1)*(s + 3)**2)
        """
        parts: dict[sp.Expr, Counter[int]] = {}
        for coefficient, shift, power in fractions:
            parts.setdefault(shift, Counter())[power] += coefficient
        top, bottom = _over_rationals(0), _over_rationals(1)
        factors: list[tuple[sp.Poly, int]] = []
        for shift, part in sorted(parts.items()):
            if power := max((n for n in part if part[n]), default=0):
                # Horner's rule in the new factor, over the product of the earlier ones.
                factor, bottom = _over_rationals(1, shift), _expanded(Counter(dict(factors[-1:])), bottom)
                for n in range(1, power + 1):
                    top = top * factor + bottom.mul_ground(part[n]) if top or part[n] else top
                factors.append((factor, power))
        return cls(top, tuple(factors))

    @cached_property
    def denominator(self) -> sp.Poly:
        return _expanded(Counter(dict(self.factors)), self.numerator.one)

    @classmethod
    def of_matrix(
        cls, left: Sequence[sp.Expr], rows: Sequence[Mapping[int, sp.Expr]], right: Sequence[sp.Expr]
    ) -> "RationalFunction":
        """Return left (s I - M)^-1 right, for the sparse matrix M with these rows."""
        size = len(rows)

        def matrix(height: int, width: int, entries: Sequence[Mapping[int, sp.Expr]]) -> DomainMatrix:
            sparse = {i: kept for i, row in enumerate(entries) if (kept := {j: a for j, a in row.items() if a != 0})}
            return DomainMatrix.from_dict_sympy(height, width, sparse, field=True, extension=True)

        square, row, column = matrix(size, size, rows).unify(
            matrix(1, size, [dict(enumerate(left))]), matrix(size, 1, [{0: a} for a in right])
        )
        domain = square.domain
        blocks = [(sp.Poly.from_list(f, _VARIABLE, domain=domain), k) for f, k in square.charpoly_factor_blocks()]
        bottom = reduce(operator.mul, (block**k for block, k in blocks))
        # The expansion at infinity has the coefficients left M^k right; times the denominator, it ends.
        expansion = []
        for _ in range(size):
            expansion.append((row * column).to_list()[0][0])
            column = square * column
        product = bottom * sp.Poly.from_list(expansion, _VARIABLE, domain=domain)
        top = product.quo(sp.Poly(_VARIABLE**size, _VARIABLE, domain=domain))
        return cls.of(top.as_expr() / sp.Mul(*(block.as_expr() ** k for block, k in blocks)), _VARIABLE)

    @property
    def degree(self) -> int:
        """The number of poles, with multiplicity."""
        return sum(int(factor.degree()) * power for factor, power in self.factors)

    def top(self, at: sp.Expr) -> sp.Expr:
        """Return the numerator at a point."""
        return polynomial_at(self.numerator, at)

    def bottom(self, at: sp.Expr) -> sp.Expr:
        """Return the denominator at a point, as a product of its factors."""
        return sp.Mul(*(polynomial_at(factor, at) ** power for factor, power in self.factors))

    def __call__(self, at: sp.Expr) -> sp.Expr:
        return self.top(at) / self.bottom(at)

    def maclaurin(self, order: int) -> list[sp.Expr]:
        """Return the first coefficients of the expansion at 0."""
        top, bottom = (poly.all_coeffs()[::-1] for poly in (self.numerator, self.denominator))
        return series.quotient(top, bottom, order, sp.cancel)

    def principal_part(self, pole: sp.Expr, multiplicity: int) -> list[sp.Expr]:
        """Return the coefficients of 1/(s - pole)**k for k from 1 to the multiplicity. The pole may be a symbol."""
        top, bottom = (
            [in_lowest_terms(taylor_coefficient(poly, first + k, pole)) for k in range(multiplicity)]
            for poly, first in ((self.numerator, 0), (self.denominator, multiplicity))
        )
        return series.quotient(top, bottom, multiplicity, in_lowest_terms)[::-1]

    def inverse_laplace(self, x: sp.Expr) -> sp.Expr:
        """Return the function of x whose Laplace transform this is: the sum of the residues of exp(s x) f(s).

        >>> s, x = sp.symbols("s x")
        >>> RationalFunction.of(1 / ((s + 1) ** 2 + 4), s).inverse_laplace(x)
        exp(-x)*sin(2*x)/2
        """
        return sp.Add(*(self._residues(factor, power, x) for factor, power in self.factors))

    def terms_at(self, factor: sp.Poly, pole: sp.Expr) -> list[Term]:
        """Return the residue of exp(s x) f(s) at a root of one factor, with the factors of the denominator kept apart.

        It uses only derivatives of that factor, so the sum over its roots keeps its limit where they meet.
        """
        order = dict(self.factors)[factor]
        scale, top = primitive(self.numerator)
        bottom = series.Series([sp.S.One] + [sp.S.Zero] * (order - 1))
        for each, power in self.factors:
            part, poly = primitive(each)
            local = series.Series([_local(poly, k + (each == factor), pole) for k in range(order)])
            scale, bottom = scale / part**power, reduce(operator.mul, [local] * power, bottom)
        parts = series.quotient([_local(top, k, pole) for k in range(order)], bottom.terms, order, sp.S)[::-1]
        return [Term(scale * part / sp.factorial(k), sp.S(k), -pole) for k, part in enumerate(parts)]

    def _residues(self, factor: sp.Poly, multiplicity: int, x: sp.Expr) -> sp.Expr:
        def cofactor(pole: sp.Expr, at: sp.Expr = x) -> sp.Expr:
            parts = self.principal_part(pole, multiplicity)
            return sp.Add(*(part * at**k / sp.factorial(k) for k, part in enumerate(parts)))

        if factor.degree() > 2:
            root = sp.Dummy("r")
            return sp.RootSum(factor, sp.Lambda(root, cofactor(root) * sp.exp(root * x)), auto=False)
        poles = sp.roots(factor, multiple=True)
        if all(pole.is_number and pole.is_real is False for pole in poles):
            real_x = sp.Dummy(real=True)
            cosine, sine = sp.expand(cofactor(poles[0], real_x)).as_real_imag()
            decay, frequency = poles[0].as_real_imag()
            wave = cosine * sp.cos(frequency * x) - sine * sp.sin(frequency * x)
            return 2 * sp.exp(decay * x) * wave.xreplace({real_x: x})
        return sp.Add(*(cofactor(pole) * sp.exp(pole * x) for pole in poles))


def _over_rationals(*coefficients: sp.Expr | int) -> sp.Poly:
    return sp.Poly.from_list(list(coefficients), _VARIABLE, domain=sp.QQ)


def _constants(expr: sp.Expr, variable: sp.Symbol) -> Iterator[sp.Expr]:
    if not expr.has(variable):
        yield expr
    for part in (expr.args[:1] if expr.is_Pow else expr.args) if expr.has(variable) else ():
        yield from _constants(part, variable)


def _expanded(factors: Counter[sp.Poly], start: sp.Poly) -> sp.Poly:
    return reduce(operator.mul, (factor**power for factor, power in factors.items()), start)


def _factors(poly: sp.Poly) -> list[tuple[sp.Poly, int]]:
    """Return the irreducible factors, with their multiplicities."""
    if poly.degree() < 2:
        return [(poly, 1)] if poly.degree() == 1 else []
    if poly.domain.is_FractionField:
        (power,), rest = poly.terms_gcd()
        if power:
            return [(sp.Poly(poly.gen, poly.gen, domain=poly.domain), power), *_factors(rest)]
        # A polynomial that does not factor at some values does not factor at all, and that is quick to see.
        point = {x: sp.Rational(sp.prime(k + 7), 11 + 2 * k) for k, x in enumerate(poly.domain.symbols)}
        trial = [part.xreplace(point) for part in poly.all_coeffs()]
        if trial[0] != 0 and all(part.is_Rational for part in trial) and sp.Poly(trial, poly.gen).is_irreducible:
            return [(poly, 1)]
        return list(poly.factor_list()[1])
    return [(factor, k * n) for free, n in poly.sqf_list()[1] for factor, k in free.factor_list()[1]]


def _quotient(expr: sp.Expr, leaves: Mapping[sp.Expr, sp.Poly]) -> tuple[sp.Poly, Counter[sp.Poly]]:
    """Return a numerator and the factors of a denominator. Keeping these apart avoids every large gcd."""
    if expr in leaves:
        return leaves[expr], Counter()
    if expr.is_Pow:
        (top, bottom), power = _quotient(expr.base, leaves), abs(int(expr.exp))
        if expr.exp < 0:
            parts = [(factor.monic(), k) for factor, k in _factors(top)]
            top, bottom = _expanded(bottom, top.one).quo_ground(top.LC()), Counter(dict(parts))
        return top**power, Counter({factor: k * power for factor, k in bottom.items()})
    quotients = [_quotient(part, leaves) for part in expr.args]
    top, bottom = quotients[0]
    for other, below in quotients[1:]:
        if expr.is_Mul:
            top, bottom = top * other, bottom + below
        else:
            shared = bottom & below
            top = _expanded(below - shared, top) + other * _expanded(bottom - shared, top.one)
            bottom |= below
    return top, bottom


def degree_bound(expr: sp.Expr, variable: sp.Symbol) -> int:
    """Return a bound on the degrees of a rational expression, found without expanding it."""

    def parts(part: sp.Expr) -> tuple[int, Counter[sp.Expr]]:
        """Return the degree of a numerator, and the degree that each factor gives to the denominator."""
        if not part.has(variable) or part == variable:
            return int(part == variable), Counter()
        if part.is_Pow:
            (top, bottom), power = parts(part.base), abs(int(part.exp))
            if part.exp < 0:
                return bottom.total() * power, Counter({part.base: top * power})
            return top * power, Counter({base: degree * power for base, degree in bottom.items()})
        tops, bottoms = zip(*map(parts, part.args), strict=True)
        if part.is_Mul:
            return sum(tops), reduce(operator.add, bottoms)
        common = reduce(operator.or_, bottoms)
        return max(top + common.total() - bottom.total() for top, bottom in zip(tops, bottoms, strict=True)), common

    top, bottom = parts(expr)
    return max(top, bottom.total())


def polynomial_at(poly: sp.Poly, at: sp.Expr) -> sp.Expr:
    """Return a polynomial in one variable at a point, with each coefficient factored."""
    return sp.Add(*((part if part.is_number else sp.factor(part)) * at**k for (k,), part in poly.terms()))


def primitive(poly: sp.Poly) -> tuple[sp.Expr, sp.Poly]:
    """Return a constant and a polynomial with no fractions and no common factor, whose product is the given one."""
    if poly.is_zero or not poly.domain.has_assoc_Ring or poly.domain.is_EX:
        return sp.S.One, poly
    below, whole = poly.clear_denoms(convert=True)
    above, whole = whole.primitive()
    side = -1 if whole.LC().could_extract_minus_sign() else 1
    return side * sp.factor(above) / sp.factor(below), side * whole


def _local(poly: sp.Poly, k: int, at: sp.Expr) -> sp.Expr:
    """Return `taylor_coefficient` in a form that is fit to print."""
    if at.is_Symbol or not at.is_rational_function() or at.atoms(sp.Function):
        poly = poly.diff((poly.gen, k)) if k else poly
        forms = [polynomial_at(poly, at), *([] if k else [sp.factor(poly.as_expr()).xreplace({poly.gen: at})])]
        return min(forms, key=sp.count_ops) / sp.factorial(k)
    return in_lowest_terms(taylor_coefficient(poly, k, at))


def taylor_coefficient(poly: sp.Poly, k: int, at: sp.Expr) -> sp.Expr:
    """Return the coefficient of z**k in a polynomial at the point `at` + z."""
    return sp.Add(*(part * sp.binomial(n, k) * at ** (n - k) for (n,), part in poly.terms() if n >= k))


def in_lowest_terms(expr: sp.Expr) -> sp.Expr:
    """Return a number with no radical in its denominator, and anything else factored."""
    if expr.is_Rational:
        return expr
    return sp.expand(sp.radsimp(sp.expand(expr))) if expr.is_number else sp.factor(expr)
