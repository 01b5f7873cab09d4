"""Get numbers from a formula, through the bridge."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symruin.algebra.names import name_of
from symruin.algebra.roots import RootFamily
from symruin.errors import ModelError, SymruinError, UnsupportedError
from symruin.formula.explicit import write_out
from symruin.formula.record import Record
from symruin.formula.substitution import checked_conditions, matched, substitute
from symruin.numeric.bridge import Program, argument, compile_formula
from symruin.parsing.arithmetic import bit_size
from symruin.parsing.text import shorten
from symruin.value import Value, make_value

_JUMPS = (sp.floor, sp.ceiling, sp.Mod, sp.sign, sp.core.relational.Relational, sp.Heaviside, sp.KroneckerDelta)
_LARGEST_ZERO_TEST = 2_000


def program_of(record: Record) -> Program:
    """Return the compiled form of a formula."""
    if isinstance(record.expr, sp.Equality):
        raise UnsupportedError("an equation has no value: evaluate one side, as in Formula(f.expr.lhs, f.where)")
    record = record._mapped(
        lambda expr: expr.replace(lambda e: isinstance(e, sp.Derivative), lambda e: e.doit(deep=False))
    )
    return compile_formula(record.expr, record.where, record._floors)


class Evaluator:
    """Evaluates one formula at many points, and shares roots and sequences between them. Not for two threads."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.program = program_of(record)
        self.runner = self.program.runner()
        self._symbols = record.free_symbols | {s for _, floor in record._floors for s in floor.free_symbols}

    def checked(self, mapping: Mapping[Any, Any] | None, digits: int) -> Value:
        """Return the value at a user's mapping, which must satisfy the formula's conditions."""
        values = matched(self._symbols, mapping)
        named = {name_of(symbol): value for symbol, value in values.items()}
        if missing := [name for name in self.program.parameters if name not in named]:
            raise ModelError(f"no value for {', '.join(missing)}: give one, as in evaluate({{{missing[0]!r}: 2}})")
        for name, value in named.items():
            if value.free_symbols:
                raise ModelError(f"{name} must be a number, not {shorten(value)}: use subs for an expression")
        checked_conditions(self.record, values)
        for guard in self.record._guards:
            guard.subs(mapping or {})
        irrational = {name: value for name, value in named.items() if value.is_real and not value.is_Rational}
        if irrational and any(jump.has(*(s for s in values if name_of(s) in irrational)) for jump in self._jumps()):
            # A run takes an irrational number for a fraction, which may lie on the wrong side of a jump.
            return Evaluator(substitute(self.record, irrational))(named, digits)
        return self(named, digits)

    def _jumps(self) -> set[sp.Basic]:
        return {jump for part in self.record._parts() for jump in part.atoms(*_JUMPS)}

    def __call__(self, values: Mapping[str, sp.Expr], digits: int) -> Value:
        """Return the value at exact numbers that are known to be valid."""
        return make_value(*self.number(values, digits), digits, self.record.method)

    def number(self, values: Mapping[str, sp.Expr], digits: int) -> tuple[Any, Any]:
        """Return an mpmath number and its error."""
        self.runner.work.restart()
        point = {name: argument(values[name]) for name in self.program.parameters}
        return self.runner.value({**self.program.pinned, **point}, digits, lambda: self._is_zero(values))

    def _is_zero(self, values: Mapping[str, sp.Expr]) -> bool:
        """Say whether exact substitution shows the value to be 0."""
        powers = [power.exp for part in self.record._parts() for power in part.atoms(sp.Pow)]
        sized = [
            a for part in self.record._parts() for f in part.atoms(sp.Function) if f.func != sp.exp for a in f.args
        ]
        large = {name for name, value in values.items() if bit_size(value) > 8}
        if any(name_of(s) in large for part in (*powers, *sized) for s in part.free_symbols):
            return False  # SymPy would compute such powers and factorials exactly
        try:
            exact = substitute(self.record, values)
            named_roots = any(isinstance(definition, RootFamily) for definition in exact.where)
            expr = exact.expr if named_roots else write_out(exact, _LARGEST_ZERO_TEST)
        except SymruinError:
            return False
        return bool(expr == 0 or (not expr.has(sp.Sum, sp.Integral) and sp.expand(expr) == 0))
