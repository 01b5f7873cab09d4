"""Write a formula's definitions out, leaving plain SymPy."""

from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin import limits
from symruin.algebra.loops import outermost, unrolled
from symruin.algebra.roots import RootFamily, defined_name
from symruin.compat import assumptions_of
from symruin.errors import UnsupportedError
from symruin.formula.hazards import is_hazardous, pins
from symruin.formula.record import Record
from symruin.numeric.bridge import approximate, needed
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.polyroots import in_order
from symruin.parsing.inlining import tree_size
from symruin.symbols import LOOPS

_DEEPEST = 12


def write_out(record: Record, largest: int = limits.MAX_EXPLICIT_SIZE) -> sp.Expr:
    """Return the expression with every defined name replaced, and every sum of known length written out."""
    numbers = pins(record)
    unpinned = replace(
        record, where=tuple(d for d in needed([record.expr], record.where) if defined_name(d) not in numbers)
    )
    result = sp.nan if numbers and is_hazardous(unpinned, numbers) else _Writer(record, largest).whole(record.expr)
    if result.has(sp.nan, sp.zoo):
        raise UnsupportedError(
            "written out, the formula divides by zero at these values, or has a sign that SymPy cannot tell: "
            "use evaluate()"
        )
    return result


def explicit_roots(family: RootFamily) -> list[sp.Expr]:
    """Return a family's roots in radicals, in its order."""
    poly = sp.Poly(family.coefficients(), family.variable, field=True).monic()
    if poly.degree() == 1:
        roots = [sp.factor(-poly.TC())]
    elif poly.degree() == 2:
        # The principal square root has a real part of 0 or more, so this is the order for all parameters.
        top, middle, last = (sp.factor(part) for part in family.coefficients())
        common = sp.lcm_list([sp.denom(part) for part in (top, middle, last)])
        if common.is_positive:
            top, middle, last = (sp.factor(part * common) for part in (top, middle, last))
        # Parameters are real, so a leading coefficient such as sigma**2 has a known sign.
        real = top.xreplace({s: sp.Dummy(nonzero=True) for s in top.free_symbols if s.is_real is None})
        top, middle, last = (-top, -middle, -last) if real.is_negative else (top, middle, last)
        if not (real.is_positive or real.is_negative):
            top, middle, last = sp.S.One, sp.factor(middle / top), sp.factor(last / top)
        shared = sp.Mul(*(f for f in sp.Mul.make_args(middle) if f.is_positive and top.as_powers_dict()[f] == 2))
        top, middle, last = top / shared, middle / shared, last / shared
        discriminant = middle**2 - 4 * top * last
        radical = sp.sqrt(min(discriminant, sp.factor(discriminant), key=sp.count_ops))
        roots = [(-middle - radical) / (2 * top), (-middle + radical) / (2 * top)]
    else:
        mp, roots = new_context(400), [] if family.free_symbols else sp.roots(poly, multiple=True)
        roots = in_order(mp, roots, 350, {root: approximate(root, mp) for root in roots}.get)
    if len(roots) != poly.degree():
        raise UnsupportedError(
            f"{family.member(1)} is a root of a polynomial of degree {poly.degree()} and has no explicit form: "
            "keep it named, or use evaluate()"
        )
    return roots[: family.count] if family.side == "left" else roots[-family.count :]


class _TooDeep(Exception):
    """Carries a member of a sequence that should be written out first."""


class _Writer:
    def __init__(self, record: Record, largest: int) -> None:
        self.where = {defined_name(definition): definition for definition in record.where}
        self.recursive = {
            name for name, d in self.where.items() if isinstance(d, sp.Equality) and d in needed([d.rhs], record.where)
        }
        # Every other equation is a test, which must be settled.
        self.equation = record.expr if isinstance(record.expr, sp.Equality) else None
        self.known: dict[sp.Basic, sp.Expr] = {}
        self.sizes: dict[sp.Basic, int] = {}
        self.largest, self.steps, self.depth = largest, 0, 0

    def whole(self, expr: sp.Basic) -> sp.Expr:
        waiting = [expr]
        while True:
            self.depth = 0
            try:
                result = self.write(waiting[-1], {})
            except _TooDeep as deep:
                waiting.append(deep.args[0])
                continue
            waiting.pop()
            if not waiting:
                self.limit(tree_size(result, self.sizes))
                return result

    def limit(self, size: int) -> None:
        if size > self.largest:
            raise UnsupportedError(
                f"written out, the formula has more than {self.largest:,} parts: "
                "give its parameters values with subs(), or truncate() it sooner"
            )

    def write(self, expr: sp.Basic, bound: dict[sp.Symbol, sp.Expr]) -> Any:
        if expr in bound:
            return bound[expr]
        if expr in self.where:
            return self.member(expr, expr)
        if not expr.args or isinstance(expr, sp.RootSum | sp.CRootOf):
            return expr.xreplace(bound)
        if isinstance(expr, sp.Piecewise):
            return self.cases(expr, bound)
        if isinstance(expr, LOOPS):
            return self.repeated(expr, bound)
        parts = [self.write(part, bound) for part in expr.args]
        if isinstance(expr, AppliedUndef) and expr.func in self.where:
            return self.member(expr.func, expr.func(*parts))
        if isinstance(expr, sp.Subs) and not expr.expr.has(AppliedUndef):
            return expr.func(*parts).doit()
        return sp.Eq(*parts, evaluate=False) if expr is self.equation else expr.func(*parts)

    def cases(self, expr: sp.Piecewise, bound: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
        kept = []
        for value, test in expr.args:
            test = self.write(test, bound)
            if test != sp.false:
                kept.append((self.write(value, bound), test))
            if test == sp.true:
                break
        return kept[0][0] if len(kept) == 1 and kept[0][1] == sp.true else sp.Piecewise(*kept)

    def repeated(self, expr: Any, bound: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
        term, (index, *ends) = outermost(expr)
        ends = [self.write(end, bound) for end in ends]
        if isinstance(expr, sp.Integral) or not all(end.is_Integer for end in ends):
            captured = any(index in value.free_symbols for value in bound.values())
            own = sp.Dummy(index.name, **assumptions_of(index)) if captured else index
            return expr.func(self.write(term, bound | {index: own}), (own, *ends))
        low, high = map(int, ends)
        self.steps += abs(high - low + 1)
        self.limit(self.steps // 4)
        return unrolled(expr, low, high, lambda k: self.write(term, bound | {index: k}))

    def indices(self, name: Any, call: sp.Expr) -> list[int]:
        """Return the places of the arguments that pick a root, or that a recurrence steps through."""
        definition, places = self.where[name], range(len(call.args))
        if isinstance(definition, RootFamily):
            return list(places)
        if name not in self.recursive:
            return []
        own = [inner.args for inner in definition.rhs.atoms(AppliedUndef) if inner.func == name]
        return [k for k in places if not own or any(args[k] != definition.lhs.args[k] for args in own)]

    def member(self, name: Any, call: sp.Expr) -> sp.Expr:
        if call in self.known:
            return self.known[call]
        definition = self.where[name]
        if not all(call.args[place].is_number for place in self.indices(name, call)):
            raise UnsupportedError(f"{call} cannot be written out for a general index: truncate() the formula first")
        if self.depth > _DEEPEST:
            raise _TooDeep(call)
        self.depth += 1
        self.steps += 1
        self.limit(self.steps // 4)
        if isinstance(definition, RootFamily):
            if definition.start is not None:
                raise UnsupportedError(f"{call} is a root of an equation that is not a polynomial: keep it named")
            parts = [self.write(part, {}) for part in definition.coefficients()]
            polynomial = sp.Add(*(part * definition.variable**k for k, part in enumerate(reversed(parts))))
            roots = explicit_roots(RootFamily(name, polynomial, definition.variable, definition.side, definition.count))
            self.known |= {definition.member(k + 1): root for k, root in enumerate(roots)}
        else:
            value = self.write(definition.rhs, dict(zip(definition.lhs.args, call.args, strict=True)))
            self.limit(tree_size(value, self.sizes))
            # Unexpanded, each member of a recurrence would hold copies of all the earlier ones.
            self.known[call] = sp.expand(value, power_exp=False) if name in self.recursive else value
        self.depth -= 1
        if call not in self.known:
            raise UnsupportedError(f"{call} is not a member of its family of roots")
        return self.known[call]
