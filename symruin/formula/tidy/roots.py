"""Factor the polynomial of a family of roots, write its rational roots in place, and write out a sum over two."""

import random
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.loops import unrolled
from symruin.algebra.names import Names, name_of
from symruin.algebra.roots import Definition, RootFamily, defined_name
from symruin.algebra.workspace import Step, cases, equation
from symruin.errors import SymruinError
from symruin.formula.evaluation import Evaluator
from symruin.formula.hazards import pins
from symruin.formula.record import AnyRecord, Record, parts_of
from symruin.formula.tidy.sums import size
from symruin.numeric.bridge import needed
from symruin.numeric.exact_roots import root_values
from symruin.numeric.runtime.polyroots import in_order

# The most roots that are written one by one, and the largest polynomial that is factored.
_MOST_MEMBERS, _HIGHEST_DEGREE, _LARGEST = 8, 12, 400
# The most parts that writing out a sum may visit.
_MOST_WORK = 20_000
# Points at which the factors' roots are ranked, and the draws in which to find them.
_POINTS, _DRAWS = 3, 60


def with_plain_roots(record: AnyRecord) -> AnyRecord:
    """Return the record with each family of roots in its simplest form."""
    for name in [d.name for d in record.where if isinstance(d, RootFamily) and d.start is None]:
        family: Any = next(d for d in record.where if defined_name(d) == name)
        origins = _origins(record, family) or []
        if len(set(origins)) < 2:
            plain = replace(family, polynomial=_plain(origins[0]) if origins else _whole(family))
            record, family = replace(record, where=tuple(plain if d is family else d for d in record.where)), plain
        with suppress(LookupError):
            if len(set(origins)) > 1 or (origins and origins[0].degree() == 1):
                unroller = _Unroller(record, family, *_members(record, family, origins))
            elif family.count == 2:
                unroller = _Unroller(record, family, [family.member(1), family.member(2)], [family])
            else:
                continue
            record = unroller.whole()
    return record


def _plain(poly: sp.Poly) -> sp.Expr:
    side = -1 if poly.LC().could_extract_minus_sign() else 1
    return sp.Add(*(sp.factor(side * part) * poly.gen**k for (k,), part in poly.terms()))


def _whole(family: RootFamily) -> sp.Expr:
    """Return a polynomial without fractions, if it has no symbols and is not shorter as it stands."""
    if family.free_symbols or not all(a.is_Rational for a in family.coefficients()):
        return family.polynomial
    whole = _plain(sp.Poly(family.coefficients(), family.variable).clear_denoms(convert=True)[1].primitive()[1])
    return min(whole, family.polynomial, key=size)


def _origins(record: Record, family: RootFamily) -> list[sp.Poly] | None:
    """Return the factor that each member is a root of, or None if the polynomial has only one."""
    z, degree, draw = family.variable, len(family.coefficients()) - 1, random.Random(0)
    symbols = sorted(family.free_symbols, key=name_of)
    if family.free_symbols & {defined_name(d) for d in record.where} - set(pins(record)):
        return None
    if family.count > _MOST_MEMBERS or degree > _HIGHEST_DEGREE or size(family.polynomial) > _LARGEST:
        return None
    # A polynomial that does not factor at some values does not factor at all, and that is quick to see.
    trial = sp.Poly(family.polynomial.xreplace({x: sp.Rational(draw.randint(20, 99), 17) for x in symbols}), z)
    if not (trial.domain.is_QQ or trial.domain.is_ZZ) or trial.degree() < degree or trial.is_irreducible:
        return None
    factors = [(sp.Poly(f, z), n) for f, n in sp.factor_list(sp.numer(sp.together(family.polynomial)))[1] if f.has(z)]
    if len(factors) < 2 or any(n > 1 for _, n in factors) or (symbols and not family.by_side):
        return None
    # At delta = 0 one root is 0, and another passes through it as the loading changes its sign.
    if symbols and any(f.TC() == 0 for f, _ in factors):
        return None
    # Otherwise no root crosses the imaginary axis while the parameters stay valid, so one point shows each factor's
    # share of the family. The others are a check, and settle the order in which the members are numbered.
    ranks, evaluator = set(), Evaluator(record)
    found = 0
    for _ in range(_DRAWS):
        point = {x: sp.Rational(draw.randint(1, 6) ** 2, 7) for x in symbols}
        try:
            evaluator.valid(point)
        except SymruinError:
            continue
        polys = [sp.Poly(f.as_expr().xreplace(point), z) for f, _ in factors]
        if not sp.Poly(sp.prod(polys), z).is_sqf or sum(poly.degree() for poly in polys) < degree:
            continue
        owner = {root: k for k, poly in enumerate(polys) for root, _ in root_values(poly, 30)}
        order = [owner[root] for root in in_order(next(iter(owner)).context, list(owner), 90)]
        ranks.add(tuple(order[: family.count] if family.side == "left" else order[-family.count :]))
        if (found := found + 1) == (_POINTS if symbols else 1):
            break
    is_ranked = any(
        c.func == family.name and c.args[0].is_Integer for p in parts_of(record) for c in p.atoms(AppliedUndef)
    )
    if found < (_POINTS if symbols else 1) or len({rank if is_ranked else tuple(sorted(rank)) for rank in ranks}) > 1:
        return None
    origins = [factors[k][0] for k in min(ranks)]
    # Roots of one factor may meet at some values. Evaluation then perturbs the polynomial, which must be the one that
    # the formula was derived from.
    if symbols and len(set(origins)) < len(origins):
        return None
    is_short = len(set(origins)) == 1 or family.count <= 4 or all(factor.degree() == 1 for factor in origins)
    return origins if is_short else None


def _members(record: Record, family: RootFamily, origins: list[sp.Poly]) -> tuple[list[sp.Expr], list[Definition]]:
    """Return an expression for each member, and the definitions that those need."""
    names, stem = Names(parts_of(record)), family.name.name
    shared = [factor for factor in dict.fromkeys(origins) if origins.count(factor) > 1]
    if len(shared) > 1:
        raise LookupError
    members, where, number = [], [], origins.count(shared[0]) if shared else 0
    for place, factor in enumerate(origins):
        polynomial = _plain(factor)
        if factor in shared:
            smaller = replace(family, polynomial=polynomial, count=origins.count(factor))
            where += [smaller] * (smaller not in where)
            members.append(smaller.member(origins[: place + 1].count(factor)))
            continue
        number += 1
        name = family.name if family.count == 1 and family.name.is_Symbol is True else names.symbol(f"{stem}_{number}")
        root = -factor.TC() / factor.LC()
        members.append(root if factor.degree() == 1 and root.is_number else name)
        if factor.degree() > 1:
            where.append(replace(family, name=name, polynomial=polynomial, count=1))
        elif not root.is_number:
            where.append(equation(name, min(sp.expand(root), sp.factor(root), key=size)))
    return members, where


class _Unroller:
    """Writes out everything that runs over one family. It raises LookupError where it cannot, or gains nothing."""

    def __init__(self, record: Any, family: RootFamily, members: list[sp.Expr], where: Sequence[Definition]) -> None:
        self.record, self.family, self.members, self.new = record, family, members, list(where)
        self.rules = {
            defined_name(d): d
            for d in record.where
            if isinstance(d, sp.Equality) and d.lhs.args and family in needed([d.rhs], record.where)
        }
        self.names, self.named, self.work = Names(parts_of(record)), 0, 0
        self._values: dict[sp.Expr, sp.Expr] = {}
        self._waiting: list[sp.Equality] = []

    def whole(self) -> Any:
        record, where = self.record, []
        for d in record.where:
            if d is self.family:
                where += self.new
            elif isinstance(d, RootFamily):
                where.append(replace(d, polynomial=self.write(d.polynomial)))
            elif defined_name(d) not in self.rules:
                written = equation(d.lhs, self.write(d.rhs))
                where, self._waiting = [*where, *self._waiting, written], []
        expr, conditions = self.write(record.expr), tuple(map(self.write, record.conditions))
        floors = tuple((index, self.write(floor)) for index, floor in record._floors)
        steps = tuple(Step(text, self.write(line)) for text, line in record.steps)
        if sp.Tuple(expr, *(d for d in (*where, *self._waiting) if isinstance(d, sp.Equality))).has(sp.nan, sp.zoo):
            raise LookupError
        parts = {"expr": expr, "conditions": conditions, "steps": steps, "_floors": floors}
        return replace(record, where=(*where, *self._waiting), **parts)

    def write(self, expr: Any) -> Any:
        if not expr.has(self.family.name, *self.rules):
            return expr
        if (work := self.work + size(expr)) > _MOST_WORK:
            raise LookupError
        self.work = work
        if expr == self.family.name:
            return self.members[0]
        if isinstance(expr, sp.Sum | sp.Product) and len(expr.limits) == 1:
            index, low, high = expr.limits[0]
            if low.is_Integer and high.is_Integer:
                return unrolled(expr, low, high, lambda k: self.write(expr.function.xreplace({index: k})))
        if isinstance(expr, AppliedUndef) and (expr.func == self.family.name or expr.func in self.rules):
            return self._call(expr)
        if isinstance(expr, sp.Piecewise):
            return cases(*((self.write(value), self.write(test)) for value, test in expr.args))
        parts = map(self.write, expr.args)
        return equation(*parts) if isinstance(expr, sp.Equality) else expr.func(*parts)

    def _call(self, call: Any) -> sp.Expr:
        if call.func == self.family.name:
            if not (call.args[0].is_Integer and 0 < int(call.args[0]) <= len(self.members)):
                raise LookupError
            return self.members[int(call.args[0]) - 1]
        if call not in self._values:
            self._values[call] = self._value(call)
        return self._values[call]

    def _value(self, call: Any) -> sp.Expr:
        """Return a member of a sequence that rests on the roots: a number, or a new name for it."""
        rule = self.rules[call.func]
        if not all(part.is_Integer for part in call.args) or rule.rhs.has(sp.oo):
            raise LookupError
        value = self.write(rule.rhs.xreplace(dict(zip(rule.lhs.args, call.args, strict=True))))
        if value.is_number or len(call.args) > 1:
            return value
        if not rule.lhs.args[0].is_integer:  # W(3) is a value at a point, and no member W_3
            raise LookupError
        # One name for each root replaces one family of names. More would make the page longer.
        if (named := self.named + 1) > self.family.count:
            raise LookupError
        self.named, name = named, self.names.symbol(f"{call.name}_{call.args[0]}")
        self._waiting.append(equation(name, value))
        return name
