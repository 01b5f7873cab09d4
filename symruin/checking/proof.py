"""Exact proofs, by arithmetic on polynomials.

Both formulas become rational functions of their parameters and of new variables: one for each root, radical and
independent exponential, and one for anything else. They are equal wherever both are defined if the numerator of
their difference is 0 modulo the equations of the roots and radicals. Failing that shows nothing.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.names import name_of
from symruin.algebra.roots import Definition, RootFamily, defined_name
from symruin.checking.limits import MAX_PROOF_DEGREE, MAX_PROOF_SIZE, MAX_PROOF_WORK, SYMPY_ERRORS
from symruin.errors import SymruinError
from symruin.formula import Formula
from symruin.formula.explicit import explicit_roots, write_out
from symruin.formula.hazards import hides_a_choice
from symruin.numeric.bridge import needed

_MOST_VARIABLES = 60
# A polynomial over a whole number and some polynomial factors. Whole coefficients multiply far faster than fractions.
Quotient = tuple[Any, int, Counter[Any]]


class _NoProof(Exception):
    """The formulas are past a limit, or hold something that has no place in a field."""


def proves_equal(first: Formula, second: Formula) -> bool:
    """Say whether exact algebra shows two formulas to be equal wherever both are defined.

    >>> proves_equal(Formula("1/(sqrt(x + 1) - sqrt(x))"), Formula("sqrt(x + 1) + sqrt(x)"))
    True
    """
    if first.expr.has(sp.nan, sp.zoo):
        return False
    own, others = (needed([formula.expr], formula.where) for formula in (first, second))
    if first.expr == second.expr and own == others:
        return True
    if hides_a_choice(first) or hides_a_choice(second):
        return False
    # Names that both define alike may stay as they are, whatever they stand for.
    if own and _as_text(own) == _as_text(others) and _proves(replace(first, where=()), replace(second, where=())):
        return True
    return _proves(first, second)


def _as_text(definitions: Sequence[Definition]) -> set[Any]:
    """Return definitions in a form that is the same whatever their order, and whatever is assumed of an index."""

    def key(d: Definition) -> Any:
        if isinstance(d, RootFamily):
            return d
        symbols = d.atoms(sp.Symbol)
        is_clear = len(set(map(name_of, symbols))) == len(symbols) and not d.has(sp.Dummy)
        return str(d) if is_clear else d

    return set(map(key, definitions))


def _proves(first: Formula, second: Formula) -> bool:
    try:
        prover = _Prover()
        return prover.equal(prover.masked(first), prover.masked(second))
    except (_NoProof, SymruinError, *SYMPY_ERRORS):
        return False


class _Field:
    """Quotients of polynomials with the denominators kept as factors, so that no gcd is needed and work is counted."""

    def __init__(self, variables: list[sp.Symbol], work: list[int]) -> None:
        if len(variables) > _MOST_VARIABLES:
            raise _NoProof
        self.ring = sp.ring(variables or [sp.Dummy()], sp.ZZ)[0]
        self.work = work
        self.known: dict[sp.Expr, Quotient] = {v: (self.ring.gens[k], 1, Counter()) for k, v in enumerate(variables)}

    def times(self, a: Any, b: Any) -> Any:
        self.work[0] += len(a) * len(b)
        if self.work[0] > MAX_PROOF_WORK:
            raise _NoProof
        return a * b

    def expanded(self, start: Any, factors: Counter[Any]) -> Any:
        for factor in factors.elements():
            start = self.times(start, factor)
        return start

    def of(self, expr: sp.Expr) -> Quotient:
        if expr not in self.known:
            self.known[expr] = self._convert(expr)
        return self.known[expr]

    def _convert(self, expr: sp.Expr) -> Quotient:
        if expr.is_Rational:
            return self.ring(expr.p), expr.q, Counter()
        if expr.is_Pow and expr.exp.is_Integer and abs(expr.exp) <= MAX_PROOF_DEGREE:
            (top, scale, bottom), power = self.of(expr.base), abs(int(expr.exp))
            if expr.exp < 0:
                if not top:
                    raise _NoProof
                sign = 1 if top.LC > 0 else -1
                content, factor = (sign * top).primitive()
                top, scale, bottom = self.expanded(self.ring(sign * scale), bottom), int(content), Counter([factor])
            if power * max([bottom.total(), *top.degrees()]) > 5 * MAX_PROOF_DEGREE:
                raise _NoProof
            raised = self.expanded(self.ring.one, Counter({top: power}))
            return raised, scale**power, Counter({factor: k * power for factor, k in bottom.items()})
        if not (expr.is_Add or expr.is_Mul):
            raise _NoProof
        top, scale, bottom = self.of(expr.args[0])
        for other, under, below in map(self.of, expr.args[1:]):
            if expr.is_Mul:
                top, scale, bottom = self.times(top, other), scale * under, bottom + below
            else:
                common = math.lcm(scale, under)
                top, other = top * (common // scale), other * (common // under)
                top = self.expanded(top, below - bottom) + self.expanded(other, bottom - below)
                scale, bottom = common, bottom | below
        return top, scale, bottom

    def reduced(self, poly: Any, relations: list[tuple[sp.Symbol, sp.Expr]]) -> Any:
        """Return a pseudo-remainder. Each relation holds only its own variable and earlier ones."""
        for variable, relation in reversed(relations):
            x = self.of(variable)[0]
            if poly.degree(x) < 1:
                continue
            divisor = self.of(relation)[0]
            n = divisor.degree(x)
            if n < 1:
                raise _NoProof
            while (degree := poly.degree(x)) >= n:
                lead = poly.coeff_wrt(x, degree) * x ** (degree - n)
                poly = self.times(poly, divisor.coeff_wrt(x, n)) - self.times(lead, divisor)
        return poly


class _Prover:
    def __init__(self) -> None:
        self.variables: dict[Any, sp.Dummy] = defaultdict(sp.Dummy)
        self.relations: list[tuple[sp.Symbol, sp.Expr]] = []
        self.exponents: dict[sp.Dummy, sp.Expr] = {}
        self.radicands: list[sp.Expr] = []
        # For each monic polynomial: its coefficients, and what is left of it once the roots met are divided out.
        self.polynomials: list[list[sp.Expr]] = []
        self.cofactors: list[list[sp.Expr]] = []
        self.work = [0]

    def field(self, *parts: sp.Expr) -> _Field:
        used = set().union(*(part.free_symbols for part in parts))
        return _Field([v for v in self.variables.values() if v in used], self.work)

    def same(self, a: sp.Expr, b: sp.Expr) -> bool:
        return a == b or not self.field(a, b).of(a - b)[0]

    def masked(self, formula: Formula) -> sp.Expr:
        """Return a formula as a rational function of variables."""
        equations = tuple(d for d in formula.where if not isinstance(d, RootFamily))
        families = {d.name: d for d in formula.where if isinstance(d, RootFamily)}
        defined = [defined_name(d) for d in formula.where]
        known: dict[sp.Expr, sp.Expr] = {}

        def written(expr: sp.Expr) -> sp.Expr:
            return write_out(replace(formula, expr=expr, where=equations), MAX_PROOF_SIZE)

        def mask(expr: sp.Expr) -> sp.Expr:
            if expr not in known:
                known[expr] = convert(expr)
            return known[expr]

        def convert(expr: sp.Expr) -> sp.Expr:
            if expr.is_Rational:
                return expr
            if family := families.get(expr.func if isinstance(expr, AppliedUndef) else expr):
                index = expr.args[0] if expr.args else sp.S.One
                if not (index.is_Integer and 1 <= index <= family.count):
                    raise _NoProof
                family = replace(family, polynomial=written(family.polynomial))
                if len(coefficients := family.coefficients()) <= 3:
                    return mask(explicit_roots(family)[index - 1])
                place = int(index) - 1 + (len(coefficients) - 1 - family.count if family.side == "right" else 0)
                return self.root([mask(part) / mask(coefficients[0]) for part in coefficients], place)
            if expr.is_Symbol:
                return self.variables[name_of(expr)]
            if expr.is_Add or expr.is_Mul:
                return expr.func(*map(mask, expr.args))
            if expr.is_Pow and expr.exp.is_Rational:
                if max(abs(expr.exp.p), expr.exp.q) > MAX_PROOF_DEGREE:
                    raise _NoProof
                return self.radical(mask(expr.base), expr.exp.q) ** expr.exp.p
            if isinstance(expr, sp.exp) or expr == sp.E:
                exponent = mask(expr.args[0]) if expr.args else sp.S.One
                self.exponents[self.variables["exp", exponent]] = exponent
                return self.variables["exp", exponent]
            if expr == sp.I:
                return self.radical(sp.S.NegativeOne, 2)
            # The two formulas may give one name different meanings, so nothing that holds a defined name is shared.
            if expr.is_Number or expr == sp.zoo or expr.has(*defined):
                raise _NoProof
            return self.variables[expr.xreplace({s: self.variables[name_of(s)] for s in expr.free_symbols})]

        return mask(written(formula.expr))

    def radical(self, base: sp.Expr, order: int) -> sp.Expr:
        """Return the variable for the principal root of an expression."""
        if order == 1:
            return base
        base = next((other for other in self.radicands if self.same(base, other)), base)
        if ("radical", base, order) not in self.variables:
            self.radicands.append(base)
            root = self.variables["radical", base, order]
            self.relations.append((root, root**order - base))
        return self.variables["radical", base, order]

    def root(self, monic: list[sp.Expr], place: int) -> sp.Expr:
        """Return the variable for the root of a polynomial that has this place in their order."""
        mirrored = [(-1) ** k * part for k, part in enumerate(monic)]
        for number, known in enumerate(self.polynomials):
            # Changing the sign of every root reverses their order.
            for form, sign, own in ((monic, 1, place), (mirrored, -1, len(monic) - 2 - place)):
                if len(known) == len(form) and all(map(self.same, known, form)):
                    return sign * self._member(number, own)
        self.polynomials.append(monic)
        self.cofactors.append(monic)
        return self._member(len(self.polynomials) - 1, place)

    def _member(self, number: int, place: int) -> sp.Expr:
        if ("root", number, place) not in self.variables:
            root, horner = self.variables["root", number, place], [sp.S.One]
            for part in self.cofactors[number][1:]:
                horner.append(horner[-1] * root + part)
            self.relations.append((root, horner.pop()))
            self.cofactors[number] = horner
        return self.variables["root", number, place]

    def _independent_exponentials(self) -> dict[sp.Dummy, sp.Expr]:
        """Write each exponential as a product of whole powers of some whose exponents are linearly independent."""
        field = self.field(*self.exponents.values())
        quotients = [field.of(exponent) for exponent in self.exponents.values()]
        common: Counter[Any] = Counter()
        for _, _, bottom in quotients:
            common |= bottom
        tops = [field.expanded(top, common - bottom) for top, _, bottom in quotients]
        monomials = sorted({monomial for top in tops for monomial in top})
        if len(monomials) * len(tops) > MAX_PROOF_SIZE:
            raise _NoProof
        entries = [
            sp.Rational(int(top.get(m, 0)), q[1]) for m in monomials for top, q in zip(tops, quotients, strict=True)
        ]
        rows, pivots = sp.Matrix(len(monomials), len(tops), entries).rref()
        powers = dict.fromkeys(self.exponents, sp.S.One)
        for i in range(len(pivots)):
            scale = math.lcm(*(entry.q for entry in rows.row(i)))
            for j, variable in enumerate(self.exponents):
                powers[variable] *= self.variables["basis", i] ** (rows[i, j] * scale)
        return powers

    def equal(self, first: sp.Expr, second: sp.Expr) -> bool:
        inside = any(relation.has(*self.exponents) for _, relation in self.relations)
        if self.exponents and not inside:
            powers = self._independent_exponentials()
            first, second = first.xreplace(powers), second.xreplace(powers)
        field = self.field(first, second, *(relation for _, relation in self.relations))
        top, _, bottom = field.of(sp.Add(first, -second, evaluate=False))
        return not field.reduced(top, self.relations) and all(field.reduced(f, self.relations) for f in bottom)
