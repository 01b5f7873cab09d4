"""What a formula consists of."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeVar

import sympy as sp

from symruin.algebra.requirements import Requirement
from symruin.algebra.roots import Definition, RootFamily, body, defined_name, parameters_of
from symruin.algebra.workspace import Step, equation
from symruin.errors import ModelError, UnsupportedError
from symruin.numeric.bridge import Floors
from symruin.parsing.exact import about, exact, without_floats
from symruin.parsing.formulas import Reading, Roots, read
from symruin.parsing.text import shorten

AnyRecord = TypeVar("AnyRecord", bound="Record")


class Guard(Protocol):
    """Something that must stay valid when parameters get values, in a way that no inequality states: a law."""

    def subs(self, mapping: Mapping[Any, Any]) -> "Guard":
        """Return it with the values put in, or raise ModelError."""

    def requirements(self) -> list[Requirement]:
        """Return its checks in a form that can be compiled."""


@dataclass(frozen=True, repr=False)
class Record:
    """The parts of a Formula, checked and made exact."""

    expr: Any
    where: tuple[Definition, ...] = ()
    conditions: tuple[sp.Basic, ...] = ()
    steps: tuple[Step, ...] = field(default=(), compare=False)
    method: str = field(default="formula", kw_only=True, compare=False)
    _label: sp.Expr | None = field(default=None, kw_only=True, compare=False)
    _floors: Floors = field(default=(), kw_only=True, compare=False)
    # Symbols, such as delta, that may take any value whose real part meets their assumptions.
    _analytic: tuple[sp.Symbol, ...] = field(default=(), kw_only=True, compare=False)
    # The same formula with names that only shorten the page. See `folded`.
    _page: "Record | None" = field(default=None, kw_only=True, compare=False)
    _guards: tuple[Guard, ...] = field(default=(), kw_only=True, compare=False)

    def __post_init__(self) -> None:
        if isinstance(self.expr, str):
            with about("expr"):
                reading = read(self.expr)
                expr, where, conditions = read_parts(reading)
            object.__setattr__(self, "expr", expr if isinstance(expr, sp.Equality) else exact(expr, "expr"))
            object.__setattr__(self, "where", (*where, *self.where))
            object.__setattr__(self, "conditions", (*conditions, *self.conditions))
            object.__setattr__(self, "_label", reading.label)
        is_sympy = isinstance(self.expr, sp.Expr | sp.Equality)
        object.__setattr__(self, "expr", without_floats(self.expr) if is_sympy else exact(self.expr, "expr"))
        object.__setattr__(self, "where", tuple(map(_definition, self.where)))
        if len({defined_name(definition) for definition in self.where}) < len(self.where):
            raise ModelError("where defines one name twice: give a recurrence's first cases in a Piecewise")
        if not all(isinstance(test, bool | sp.logic.boolalg.Boolean) for test in self.conditions):
            raise ModelError("conditions must be SymPy relations, such as [c > 0]")
        tests = (without_floats(sp.S(test)) for test in self.conditions)
        object.__setattr__(self, "conditions", tuple(dict.fromkeys(test for test in tests if test != sp.true)))
        object.__setattr__(self, "steps", tuple(Step(*step) for step in self.steps))

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The parameters of the expression, its definitions and its conditions."""
        found = set(self.expr.free_symbols).union(
            *map(parameters_of, self.where), *(test.free_symbols for test in self.conditions)
        )
        return found - {defined_name(definition) for definition in self.where}


def read_parts(reading: Reading) -> tuple[Any, tuple[Definition, ...], tuple[sp.Basic, ...]]:
    """Return the expression or the equation that was read, its definitions and its conditions."""
    if len(reading.links) > 2:
        raise ModelError("the text is a chain of equations: give one link, or check them all with verify or proofread")
    where = tuple(RootFamily(*d) if isinstance(d, Roots) else d for d in reading.definitions)
    tests = [test.func(*test.args) for test in reading.conditions] + [sp.Eq(n, sp.floor(n)) for n in reading.integers]
    return equation(*reading.links) if len(reading.links) == 2 else reading.links[0], where, tuple(tests)


def parts_of(record: Record) -> Iterator[sp.Basic]:
    """Yield everything that is run or checked."""
    yield record.expr
    for definition in record.where:
        yield from (body(definition), definition.member(1) if isinstance(definition, RootFamily) else definition.lhs)
    yield from record.conditions


def refuse_equation(record: Record, lacks: str) -> None:
    """Raise if the record is an equation, which lacks what is asked for."""
    if isinstance(record.expr, sp.Equality):
        raise UnsupportedError(f"an equation has no {lacks}: take one side, as in Formula(f.expr.lhs, f.where)")


def guards_of(record: Record) -> tuple[Guard, ...]:
    """Return what a record keeps valid besides its conditions."""
    return record._guards


def mapped(record: AnyRecord, change: Callable[[Any], Any]) -> AnyRecord:
    """Return the record with a change made to its expression and to the body of each equation."""
    where = [d if isinstance(d, RootFamily) else equation(d.lhs, change(d.rhs)) for d in record.where]
    return replace(record, expr=change(record.expr), where=tuple(where))


def folded(page: AnyRecord) -> AnyRecord:
    """Return a record whose constants are written into its expression, and that is still shown with their names."""
    if not page.where:
        return page
    conditions = tuple(_unnamed(test, page) for test in page.conditions)
    shown = None if page.expr.is_Symbol else Record(page.expr, page.where)
    return replace(page, expr=_unnamed(page.expr, page), where=(), conditions=conditions, _page=shown)


def page_of(record: AnyRecord) -> AnyRecord:
    """Return the record as it is shown: with the names that `folded` took out, unless it has changed since."""
    page = record._page
    if page is None or record.where or _unnamed(page.expr, page) != record.expr:
        return record
    return replace(record, expr=page.expr, where=page.where, _page=None)


def _unnamed(expr: sp.Basic, page: Record) -> sp.Basic:
    for definition in reversed(page.where):
        expr = expr.xreplace({defined_name(definition): body(definition)})
    return expr


def _definition(definition: Any) -> Definition:
    if isinstance(definition, RootFamily):
        return definition.xreplace({f: without_floats(f) for f in definition.polynomial.atoms(sp.Float)})
    if isinstance(definition, sp.Equality):
        left = definition.lhs
        call = isinstance(left, sp.core.function.AppliedUndef) and all(a.is_Symbol for a in left.args)
        if left.is_Symbol or (call and len(set(left.args)) == len(left.args)):
            return equation(left, without_floats(definition.rhs))
    raise ModelError(f"where takes Eq(name, ...), Eq(f(k), ...) or a RootFamily, not {shorten(definition)}")
