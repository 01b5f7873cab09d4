"""The two things that are compared. Each is a formula, or a model's own numbers."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from symruin import symbols
from symruin.algebra.names import name_of
from symruin.checking.limits import MAX_POINT_WORK, MAX_SIDE_WORK
from symruin.errors import ModelError, PrecisionError, UnsupportedError
from symruin.formula import Formula
from symruin.formula.conditions import check_assumptions
from symruin.formula.evaluation import Evaluator
from symruin.formula.record import guards_of, parts_of
from symruin.formula.substitution import matched
from symruin.limits import MAX_WORK
from symruin.models import RiskModel
from symruin.models.model import process_of
from symruin.numeric.runtime.work import Work, cost
from symruin.parsing.choices import is_transcendental
from symruin.theory.derivation import Origin
from symruin.value import Value

Point = dict[str, sp.Rational]
# Keeping and adding up a term costs this much, however simple the term.
_COST_OF_A_TERM = 10


class Side:
    """A function of named parameters, with a domain."""

    symbols: set[sp.Symbol]
    conditions: tuple[sp.Basic, ...] = ()
    # What can be read for branches, and whether a value takes a series, an integral or a solver.
    parts: tuple[sp.Basic, ...] = ()
    costly = True

    @property
    def names(self) -> set[str]:
        """The names on which the value depends."""
        return {name_of(symbol) for symbol in self.symbols}

    @property
    def origin(self) -> Origin | None:
        """The process that it is about, if it comes from a model."""
        return None

    def subs(self, values: Mapping[str, sp.Expr]) -> "Side":
        """Return it with numbers or expressions for some parameters."""
        raise NotImplementedError

    def opened(self, part: sp.Basic) -> sp.Basic:
        """Return an expression with the side's plain definitions written out."""
        return part

    def allow(self, operations: float) -> None:
        """Set the work that one value may take, where it can be counted."""

    def check(self, point: Point) -> None:
        """Raise ModelError at a point outside the domain."""
        raise NotImplementedError

    def value(self, point: Point, digits: int) -> Value:
        """Return the value at a point of the domain."""
        raise NotImplementedError


class _Allowance(Work):
    """A count of work that refuses sooner than the package's own limit does."""

    def __init__(self, allowed: float) -> None:
        self.allowed, self.total = allowed, 0.0
        self.restart()

    def restart(self) -> None:
        self.spent = MAX_WORK - min(self.allowed, MAX_SIDE_WORK - self.total)

    def spend(self, operations: float, prec: int) -> None:
        self.total += cost(min(operations + _COST_OF_A_TERM, self.allowed), prec)
        super().spend(operations + _COST_OF_A_TERM, prec)


class FormulaSide(Side):
    """A formula, which may spend `allowed` operations on one value."""

    def __init__(self, formula: Formula, allowed: float = MAX_POINT_WORK) -> None:
        self.formula, self.work = formula, _Allowance(allowed)
        self.symbols, self.conditions, self._checker = formula.free_symbols, formula.conditions, Evaluator(formula)

    def __reduce__(self) -> tuple[Any, ...]:
        return FormulaSide, (self.formula,)

    @cached_property
    def parts(self) -> tuple[sp.Basic, ...]:  # type: ignore[override]
        found = [self.formula.expr, *(d.rhs for d in self.formula.where if isinstance(d, sp.Equality))]
        return tuple(map(self.opened, found))

    def opened(self, part: sp.Basic) -> sp.Basic:
        for definition in reversed(self.formula.where):
            if not isinstance(definition, sp.Equality) or not definition.lhs.is_Symbol or _is_costly(definition.rhs):
                continue
            if not (definition.rhs.is_number and is_transcendental(definition.rhs)):  # SymPy would judge its sign
                part = part.xreplace({definition.lhs: definition.rhs})
        return part

    @cached_property
    def costly(self) -> bool:  # type: ignore[override]
        has_roots = not all(isinstance(definition, sp.Equality) for definition in self.formula.where)
        return has_roots or is_costly(self.formula)

    @cached_property
    def _evaluator(self) -> Evaluator:
        evaluator = Evaluator(self.formula)
        evaluator.runner.work = self.work
        return evaluator

    @cached_property
    def origin(self) -> Origin | None:
        found = [guard.settled() for guard in guards_of(self.formula) if isinstance(guard, Origin)]
        if len({origin.process for origin in found}) != 1 or len({origin.delta for origin in found} - {0}) > 1:
            return None
        delta = next((origin.delta for origin in found if origin.delta != 0), sp.S.Zero)
        return Origin(found[0].process, found[0].arguments if len(set(found)) == 1 else (), delta)

    def subs(self, values: Mapping[str, sp.Expr]) -> "FormulaSide":
        return FormulaSide(self.formula.subs(values))

    def allow(self, operations: float) -> None:
        self.work.allowed = operations

    def check(self, point: Point) -> None:
        self._checker.valid(point)

    def value(self, point: Point, digits: int) -> Value:
        return self._evaluator({name: point[name] for name in self.names}, digits)

    def glance(self, point: Point, bits: int) -> Any:
        """Return the result of one run, with no check of its digits: enough to discard a wrong guess."""
        if (result := self._evaluator.calculator.glance(point, bits, exactly=False)) is None:
            raise PrecisionError("the formula divides by zero")
        return self._evaluator.runner.machine(bits).num(result)


class ModelSide(Side):
    """A quantity as a model's numeric methods give it. The model and the arguments may hold symbols."""

    with_loading = False  # whether its domain is that of a positive loading

    def __init__(
        self,
        model: RiskModel,
        quantity: str,
        arguments: Mapping[str, sp.Expr],
        part: str | None = None,
        **keywords: Any,
    ) -> None:
        self.model, self.quantity, self.part = model, quantity, part
        # The symbols of a penalty are its own variables.
        self.arguments = {name: value for name, value in arguments.items() if name != "penalty"}
        self.keywords = keywords | {name: value for name, value in arguments.items() if name == "penalty"}
        self.symbols = model.free_symbols.union(*(value.free_symbols for value in self.arguments.values()))

    @property
    def origin(self) -> Origin:
        return Origin(process_of(self.model), tuple(self.arguments.values()), self.arguments.get("delta", sp.S.Zero))

    def subs(self, values: Mapping[str, sp.Expr]) -> "ModelSide":
        side = ModelSide(self.model.subs(values), self.quantity, self._arguments(values), self.part, **self.keywords)
        return side.loaded() if self.with_loading else side

    def loaded(self) -> "ModelSide":
        """Keep it to a positive loading, as a formula in infinite time is, unless the model settles the sign."""
        process = process_of(self.model)
        self.with_loading = process.drift is None
        self.conditions = (process.positive_loading,) * self.with_loading
        return self

    def _arguments(self, point: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
        return {name: value.xreplace(matched(self.symbols, point)) for name, value in self.arguments.items()}

    def check(self, point: Point) -> None:
        model = self.model.subs(point)
        if self.with_loading and process_of(model).certain_ruin:
            raise ModelError("the loading must be positive")
        for name, value in self._arguments(point).items():
            if value.is_finite:
                check_assumptions(symbols.named(name), value)

    def value(self, point: Point, digits: int) -> Value:
        call = getattr(self.model.subs(point), self.quantity)
        result = call(**self._arguments(point), digits=digits, **self.keywords)
        result = getattr(result, self.part) if self.part else result
        if not isinstance(result, Value):
            raise UnsupportedError(f"{self.quantity} is not one number here")
        return result


def renewed(side: Side) -> Side:
    """Return a side with its whole allowance of work."""
    return FormulaSide(side.formula) if isinstance(side, FormulaSide) else side


def is_costly(formula: Formula) -> bool:
    """Say whether a formula holds an infinite series or an integral."""
    return any(map(_is_costly, parts_of(formula)))


def _is_costly(expr: sp.Basic) -> bool:
    return expr.has(sp.Integral) or any(limit[-1] == sp.oo for part in expr.atoms(sp.Sum) for limit in part.limits)
