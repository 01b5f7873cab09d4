"""Get numbers from a formula, through the bridge."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from symruin.algebra.names import name_of
from symruin.algebra.roots import RootFamily
from symruin.errors import ModelError, SymruinError, UnsupportedError
from symruin.formula.conditions import Enforcer, check_assumptions
from symruin.formula.explicit import write_out
from symruin.formula.record import Record, mapped, parts_of
from symruin.formula.substitution import matched, substitute
from symruin.numeric.bridge import Calculator, Program
from symruin.numeric.runtime.runner import Runner
from symruin.parsing.arithmetic import bit_size
from symruin.parsing.choices import choices, is_transcendental
from symruin.parsing.text import shorten
from symruin.value import Value, make_value

# The parts of a formula that may be written out to see whether it is 0.
_LARGEST_ZERO_TEST = 2_000


def program_of(record: Record) -> Program:
    """Return the compiled form of a formula."""
    return Evaluator(record).calculator.program


class Evaluator:
    """Evaluates one formula at many points, and shares roots and sequences between them. Not for two threads."""

    def __init__(self, record: Record) -> None:
        if isinstance(record.expr, sp.Equality):
            raise UnsupportedError("an equation has no value: evaluate one side, as in Formula(f.expr.lhs, f.where)")
        self.record = record

    @cached_property
    def calculator(self) -> Calculator:
        run = mapped(
            self.record, lambda expr: expr.replace(lambda e: isinstance(e, sp.Derivative), lambda e: e.doit(deep=False))
        )
        return Calculator(run.expr, run.where, run._floors)

    @property
    def runner(self) -> Runner:
        return self.calculator.runner

    @cached_property
    def _enforcer(self) -> Enforcer:
        return Enforcer(self.record)

    @cached_property
    def _symbols(self) -> set[sp.Symbol]:
        own = [floor for _, floor in self.record._floors]
        return self.record.free_symbols.union(*(part.free_symbols for part in own))

    def valid(self, mapping: Mapping[Any, Any] | None) -> dict[str, sp.Expr]:
        """Return a user's mapping by name, or raise if it is not one that the formula holds for."""
        values = matched(self._symbols, mapping)
        named = {name_of(symbol): value for symbol, value in values.items()}
        for symbol, value in values.items():
            if value.free_symbols:
                raise ModelError(
                    f"{name_of(symbol)} must be a number, not {shorten(value)}: use subs for an expression"
                )
            check_assumptions(symbol, sp.re(value) if symbol in self.record._analytic else value)
        self._enforcer.check(named)
        # A user's own law may check more than can be compiled.
        for guard in self.record._guards:
            guard.subs(mapping or {})
        return named

    def checked(self, mapping: Mapping[Any, Any] | None, digits: int) -> Value:
        """Return the value at a user's mapping."""
        parameters, named = self.calculator.program.parameters, self.valid(mapping)
        if missing := [name for name in parameters if name not in named]:
            raise ModelError(f"no value for {', '.join(missing)}: give one, as in evaluate({{{missing[0]!r}: 2}})")
        return self(named, digits)

    def __call__(self, values: Mapping[str, sp.Expr], digits: int) -> Value:
        """Return the value at exact numbers that are known to be valid."""
        return make_value(*self.number(values, digits), digits, self.record.method)

    def number(self, values: Mapping[str, sp.Expr], digits: int) -> tuple[Any, Any]:
        """Return an mpmath number and its error."""
        return self.calculator.number(values, digits, lambda: self._is_zero(values))

    def _is_zero(self, values: Mapping[str, sp.Expr]) -> bool:
        """Say whether exact substitution shows the value to be 0."""
        powers = [power.exp for part in parts_of(self.record) for power in part.atoms(sp.Pow)]
        sized = [
            a for part in parts_of(self.record) for f in part.atoms(sp.Function) if f.func != sp.exp for a in f.args
        ]
        large = {name for name, value in values.items() if bit_size(value) > 8}
        if any(name_of(s) in large for part in (*powers, *sized) for s in part.free_symbols):
            return False  # SymPy would compute such powers and factorials exactly
        if any(is_transcendental(case) for part in parts_of(self.record) for case in choices(part)):
            return False  # it would choose a case by floating point
        try:
            exact = substitute(self.record, values)
            named_roots = any(isinstance(definition, RootFamily) for definition in exact.where)
            expr = exact.expr if named_roots else write_out(exact, _LARGEST_ZERO_TEST)
        except SymruinError:
            return False
        return bool(expr == 0 or (not expr.has(sp.Sum, sp.Integral) and sp.expand(expr) == 0))
