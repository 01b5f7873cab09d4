"""Solve a recurrence in which each member is a multiple of one earlier member: a power, or a factorial."""

from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.workspace import cases, equation
from symruin.formula.record import AnyRecord, parts_of
from symruin.formula.tidy.facts import Facts, essential, facts_of, implies, is_impossible
from symruin.formula.tidy.sums import plain_product, size

# A recurrence of one term has fewer parts than this.
_LARGEST = 120


def solved(record: AnyRecord) -> AnyRecord:
    """Return the record with a closed form in place of each recurrence that has one."""
    where = list(record.where)
    for place, definition in enumerate(where):
        if isinstance(definition, sp.Equality) and isinstance(definition.rhs, sp.Piecewise) and definition.lhs.args:
            name = definition.lhs.func
            if definition.rhs.has(name) and size(definition.rhs) <= _LARGEST:
                every = [*parts_of(record), *(line for _, line in record.steps), *(f for _, f in record._floors)]
                calls = {c for part in every for c in part.atoms(AppliedUndef) if c.func == name} - {definition.lhs}
                # An argument that is always given the same number is that number.
                columns = zip(definition.lhs.args, zip(*(call.args for call in calls), strict=True), strict=True)
                fixed = {x: given[0] for x, given in columns if len(set(given)) == 1 and given[0].is_Integer}
                closed = _closed_form(definition.lhs.xreplace(fixed), _at(definition.rhs, fixed))
                where[place] = definition if closed is None else equation(definition.lhs, closed)
    return replace(record, where=tuple(where))


def _at(rule: sp.Piecewise, fixed: dict[sp.Symbol, sp.Expr]) -> list[tuple[sp.Expr, sp.Basic]]:
    pairs = ((value.xreplace(fixed), test.xreplace(fixed)) for value, test in rule.args)
    return [(value, test) for value, test in pairs if test != sp.false]


def _closed_form(member: sp.Expr, rule: list[tuple[sp.Expr, sp.Basic]]) -> sp.Expr | None:
    """Return f(v) = r f(v - s) in closed form, for a first case on one plane and zeros outside a convex region."""
    *first, (step, _) = rule
    calls = [call for call in step.atoms(AppliedUndef) if call.func == member.func]
    zeros, bases = sp.sift(first, lambda case: case[0] == 0, binary=True)
    region = facts_of(sp.And(*(~part for _, test in zeros for part in sp.Or.make_args(test))))
    if len(calls) != 1 or region is None or any(value.has(member.func) for value, _ in bases):
        return None
    shift = {x: x - before for x, before in zip(member.args, calls[0].args, strict=True) if x != before}
    source, multiple = step.as_independent(calls[0], as_Add=True)
    ratio = multiple / calls[0]
    if ratio.has(member.func, sp.Piecewise) or not all(x.is_Symbol and lag.is_Integer for x, lag in shift.items()):
        return None

    def back(expr: sp.Expr, steps: Any) -> sp.Expr:
        return expr.xreplace({x: x - lag * steps for x, lag in shift.items()})

    if source != 0:
        # A term that is added at one place only, before which all is 0, is a first case.
        weight, table = source.as_independent(sp.Piecewise, as_Add=False)
        if not isinstance(table, sp.Piecewise) or len(table.args) != 2 or table.args[1][0] != 0 or bases:
            return None
        bases = [(weight * table.args[0][0], table.args[0][1])]
        if not is_impossible([*(facts_of(bases[0][1]) or ()), *(back(fact, 1) for fact in region)]):
            return None
    if len(bases) != 1 or (start := facts_of(bases[0][1])) is None:
        return None
    plane = next((f for f in start if -f in start and len(f.free_symbols) == 1 and (f - back(f, 1)).is_positive), None)
    is_inside = all(implies(start, fact) for fact in region)
    if plane is None or not (is_inside or first[0] == bases[0]):
        return None
    steps = plane / (period := plane - back(plane, 1))
    if (product := _product(ratio, plane, period, shift)) is None or (period != 1 and len(shift) > 1):
        return None
    value = plain_product(sp.powsimp(product * back(bases[0][0], steps)))
    # The region is convex, so the way back stays in it if its two ends do.
    last = () if is_inside else (plane - period, *(back(fact, steps - 1) for fact in region))
    reached = _all((plane, *region, *last, *(back(fact, steps) for fact in start)))
    reached &= sp.Eq(sp.Mod(plane, period), 0)
    return cases(*([] if is_inside else bases), (value, reached), (0, True))


def _product(ratio: sp.Expr, plane: sp.Expr, period: sp.Expr, shift: dict[sp.Symbol, sp.Expr]) -> sp.Expr | None:
    """Return the product of the ratios on the way back to the plane, if they are powers of lines in its variable."""
    (x,), steps = plane.free_symbols, plane / period
    constant, varying = ratio.as_independent(*shift, as_Add=False)
    rising = sp.S.One
    for line, power in varying.as_powers_dict().items() if varying != 1 else ():
        slope = line.diff(x)
        if line.free_symbols != {x} or not slope.is_Rational or not power.is_Integer or abs(plane.diff(x)) != 1:
            return None
        stride = slope * shift[x]
        constant *= stride**power
        rising *= sp.rf(sp.expand(line - stride * steps) / stride + 1, steps) ** power
    return constant**steps * rising


def _all(facts: Facts) -> sp.Basic:
    kept = essential(facts, ())
    tests = []
    for fact in (fact for place, fact in enumerate(kept) if -fact not in kept[:place]):
        lower = -sp.Add(*(term for term in sp.Add.make_args(fact) if term.could_extract_minus_sign()))
        tests.append((sp.Eq if -fact in kept else sp.Ge)(fact + lower, lower))
    return sp.And(*tests)
