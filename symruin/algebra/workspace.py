"""The workspace in which a formula is derived."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import sympy as sp

from symruin.algebra.names import Names
from symruin.algebra.roots import Definition


class Step(NamedTuple):
    """One line of a derivation: a few words and a SymPy equation."""

    text: str
    equation: sp.Basic


def equation(left: Any, right: Any) -> sp.Equality:
    """Return left = right, with no attempt to decide it."""
    return sp.Eq(left, right, evaluate=False)


def cases(*pairs: tuple[Any, Any]) -> sp.Expr:
    """Return a Piecewise as it is written. SymPy's own constructor spends a long time simplifying the conditions."""
    return sp.Piecewise(*pairs, evaluate=False)


def laplace(f: sp.Expr, x: sp.Symbol, s: sp.Expr) -> sp.Expr:
    """Return the Laplace transform in x at s, as an integral."""
    return sp.Integral(sp.exp(-s * x) * f, (x, 0, sp.oo))


class Workspace:
    """Collects the definitions, conditions and steps that results add as they build on one another."""

    def __init__(self, taken: Iterable[sp.Basic] = ()) -> None:
        self.names = Names(taken)
        self.where: list[Definition] = []
        # Constants that only shorten the page. If there is no other definition, they are written into the result.
        self.shorthands: list[Definition] = []
        self.steps: list[Step] = []
        self.conditions: list[sp.Basic] = []
        self.floors: list[tuple[sp.Symbol, sp.Expr]] = []
        self._shared: dict[Any, Any] = {}

    def once(self, key: Any, make: Callable[[], Any]) -> Any:
        """Return something that several results may ask for, such as a family of roots, making it only once."""
        if key not in self._shared:
            self._shared[key] = make()
        return self._shared[key]

    def index(self, name: str) -> sp.Symbol:
        """Return the integer symbol of this name, which all finite sums and definitions share."""
        return self.once(("index", name), lambda: self.names.index(name))

    def variable(self, name: str) -> sp.Symbol:
        """Return the symbol of this name that integrals and expansions share."""
        return self.once(("variable", name), lambda: self.names.symbol(name))

    def sign(self, name: str) -> Any:
        """Return the undefined function that stands for a quantity in the steps."""
        return self.once(("sign", name), lambda: self.names.function(name))

    def step(self, text: str, left: Any, right: Any) -> None:
        """Record one line of the derivation, unless it is there already."""
        if (line := Step(text, equation(left, right))) not in self.steps:
            self.steps.append(line)

    def define(self, name: str, arguments: Sequence[sp.Symbol], value: Any) -> Any:
        """Add a definition and return its symbol, or its function if it has arguments.

        For a recurrence, `value` is a Python function that takes the function being defined.
        """
        defined = self.names.function(name) if arguments else self.names.symbol(name)
        body = value if isinstance(value, sp.Basic) else value(defined)
        self.where.append(equation(defined(*arguments) if arguments else defined, body))
        return defined

    def abbreviate(self, name: str, value: sp.Expr) -> sp.Expr:
        """Return a symbol defined as the value, or the value itself if it is as short."""
        return value if value.is_Atom else self.once((name, value), lambda: self.define(name, (), value))

    def constant(self, value: sp.Expr) -> sp.Expr:
        """Return a long constant of a recurrence as A_1, A_2, ..., so that it is shown and computed only once."""
        if value.is_number or sp.count_ops(value) <= 8:
            return value
        known = self.once("constants", dict)
        if value not in known:
            known[value] = self.define(f"A_{len(known) + 1}", (), value)
        return known[value]

    def series(self, name: str, start: Any, term: Callable[[sp.Symbol], sp.Expr], floor: Any) -> sp.Sum:
        """Return an infinite sum that may not stop before the index `floor`.

        Summation never stops while terms rise. The floor must pass any later peak, and be at least 8 times the
        period of any pattern of zeros among the terms.
        """
        index = self.names.symbol(name, integer=True, nonnegative=True)
        self.floors.append((index, sp.S(floor)))
        return sp.Sum(term(index), (index, start, sp.oo))
