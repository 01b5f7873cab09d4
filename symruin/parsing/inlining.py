"""Write out the definitions of a text, within the limits that hold for what is typed."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin import limits
from symruin.errors import ModelError, UnsupportedError
from symruin.parsing import arithmetic, vocabulary
from symruin.parsing.choices import CHOICES, is_transcendental
from symruin.symbols import LOOPS

_MOST_TERMS = 50
_BUILDERS = {getattr(sp, name): build for name, build in arithmetic.FUNCTIONS.items() if hasattr(sp, name)}
_BUILDERS |= {sp.Pow: arithmetic.power, sp.factorial2: vocabulary.double_factorial}
_BUILDERS |= {
    sp.Add: lambda *terms: arithmetic.total([*terms]),
    sp.Mul: lambda *factors: arithmetic.product([*factors]),
}


def written_out(expr: sp.Basic, definitions: Sequence[Any]) -> Any:
    """Return an expression with no defined name in it.

    >>> a, x, f = sp.Symbol("a"), sp.Symbol("x"), sp.Function("f")
    >>> written_out(f(a), [sp.Eq(a, 3), sp.Eq(f(x), x**2)])
    9
    """
    return _Writer(definitions).write(expr, {}, 0)


def tree_size(expr: sp.Basic, known: dict[sp.Basic, int]) -> int:
    """Return the number of parts of an expression. `known` keeps those that are counted, since many recur."""
    if expr not in known:
        known[expr] = 1 + sum(tree_size(part, known) for part in expr.args)
    return known[expr]


class _Writer:
    def __init__(self, definitions: Sequence[sp.Equality]) -> None:
        self.where = {d.lhs if d.lhs.is_Symbol else d.lhs.func: d for d in definitions}
        self.free = set().union(*(d.rhs.free_symbols - set(d.lhs.args) for d in definitions))
        self.known: dict[sp.Basic, sp.Basic] = {}
        self.sizes: dict[sp.Basic, int] = {}
        self.steps = 0

    def write(self, expr: Any, bound: Mapping[sp.Symbol, sp.Basic], depth: int) -> Any:
        self.steps += 1
        if depth > 2 * limits.MAX_NESTING or self.steps > limits.MAX_EXPRESSION_TEXT:
            raise UnsupportedError("the definitions go too deep to be written out")
        if expr in bound:
            return bound[expr]
        if expr in self.where:
            return self.member(self.where[expr], expr, depth)
        if isinstance(expr, sp.Piecewise):
            return self.cases(expr, bound, depth)
        if isinstance(expr, sp.Sum | sp.Product) and (terms := self.terms(expr, bound, depth)):
            return (arithmetic.total if isinstance(expr, sp.Sum) else arithmetic.product)(terms)
        if isinstance(expr, LOOPS):  # a variable must not capture a symbol that is put in
            taken = self.free.union(*(value.free_symbols for value in bound.values()))
            bound = {**bound, **{v: sp.Dummy(v.name, **v.assumptions0) if v in taken else v for v in expr.variables}}
        parts = [self.write(part, bound, depth + 1) for part in expr.args]
        if isinstance(expr, AppliedUndef) and expr.func in self.where:
            return self.member(self.where[expr.func], expr.func(*parts), depth)
        if parts == list(expr.args):
            return expr
        if sum(tree_size(part, self.sizes) for part in parts) > limits.MAX_EXPRESSION_TEXT:
            raise UnsupportedError("with its definitions written out the formula is too long")
        if isinstance(expr, CHOICES) and any(part.is_number and is_transcendental(part) for part in parts):
            return expr.func(*parts, evaluate=False)  # SymPy would choose by floating point
        return _BUILDERS.get(expr.func, expr.func)(*parts)

    def terms(self, expr: Any, bound: Mapping[sp.Symbol, sp.Basic], depth: int) -> list[sp.Expr]:
        """Return the terms of a short sum over a defined family, whose members are known only by number."""
        *inner, (index, *ends) = expr.limits
        low, high = (self.write(end, bound, depth + 1) for end in ends)
        is_short = low.is_Integer and high.is_Integer and high - low < _MOST_TERMS
        if not (is_short and any(call.func in self.where for call in expr.atoms(AppliedUndef))):
            return []
        term = expr.func(expr.function, *inner) if inner else expr.function
        return [self.write(term, {**bound, index: sp.Integer(k)}, depth + 1) for k in range(low, high + 1)]

    def member(self, definition: sp.Equality, call: sp.Basic, depth: int) -> sp.Basic:
        if call not in self.known:
            values = dict(zip(definition.lhs.args, call.args, strict=True))
            self.known[call] = self.write(definition.rhs, values, depth + 1)
        return self.known[call]

    def cases(self, expr: sp.Piecewise, bound: Mapping[sp.Symbol, sp.Basic], depth: int) -> sp.Expr:
        """Enter only the cases that may hold, so that a recurrence ends."""
        kept = []
        for value, test in expr.args:
            test = self.write(test, bound, depth + 1)
            if test != sp.false:
                kept.append((self.write(value, bound, depth + 1), test))
            if test == sp.true:
                break
        if not kept:
            raise ModelError("a name is used where no case of its definition holds")
        return sp.Piecewise(*kept)
