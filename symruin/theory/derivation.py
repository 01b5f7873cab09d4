"""The workspace in which a formula is derived."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp

from symruin import symbols
from symruin.algebra.names import Names
from symruin.algebra.roots import Definition
from symruin.formula import Formula, Step
from symruin.formula.record import equation
from symruin.theory.process import Process

_ARGUMENTS = ("u", "t", "delta", "s", "x", "y")


class Derivation:
    """Collects the definitions, conditions and steps that results add as they build on one another.

    `u`, `t`, `delta`, `s`, `x` and `y` are the usual symbols, renamed if a parameter of the model has that name.
    """

    def __init__(self, process: Process, taken: Sequence[sp.Basic] = ()) -> None:
        self.process = process
        self.names = Names([*process.free_symbols, *taken])
        self.u, self.t, self.delta, self.s, self.x, self.y = (
            self.names.symbol(name, **symbols.named(name)._assumptions_orig) for name in _ARGUMENTS
        )
        self.where: list[Definition] = []
        self.steps: list[Step] = []
        self.conditions: list[sp.Basic] = [*process.claims._conditions(), *process.waits._conditions()]
        if process.premium.free_symbols:
            self.conditions.append(sp.Mul(*(f for f in sp.Mul.make_args(process.premium) if not f.is_positive)) > 0)
        self._floors: list[tuple[sp.Symbol, sp.Expr]] = []
        self._shared: dict[Any, Any] = {}

    def once(self, key: Any, make: Callable[[], Any]) -> Any:
        """Return something that several results may ask for, such as a family of roots, making it only once."""
        if key not in self._shared:
            self._shared[key] = make()
        return self._shared[key]

    def index(self, name: str) -> sp.Symbol:
        """Return the integer symbol of this name, which all finite sums and definitions share."""
        return self.once(("index", name), lambda: self.names.index(name))

    def sign(self, name: str) -> Any:
        """Return the undefined function that stands for a quantity in the steps."""
        return self.once(("sign", name), lambda: self.names.function(name))

    def step(self, text: str, left: Any, right: Any) -> None:
        """Record one line of the derivation."""
        self.steps.append(Step(text, equation(left, right)))

    def define(self, name: str, arguments: Sequence[sp.Symbol], value: Any) -> Any:
        """Add a definition and return its symbol, or its function if it has arguments.

        For a recurrence, `value` is a Python function that takes the function being defined.
        """
        defined = self.names.function(name) if arguments else self.names.symbol(name)
        body = value if isinstance(value, sp.Basic) else value(defined)
        self.where.append(equation(defined(*arguments) if arguments else defined, body))
        return defined

    def series(self, name: str, start: int, term: Callable[[sp.Symbol], sp.Expr], floor: sp.Expr) -> sp.Sum:
        """Return an infinite sum whose terms may still rise before the index `floor`, but not after it."""
        index = self.names.symbol(name, integer=True, nonnegative=True)
        self._floors.append((index, sp.S(floor)))
        return sp.Sum(term(index), (index, start, sp.oo))

    def formula(self, expr: sp.Basic, method: str, label: sp.Expr | None = None) -> Formula:
        """Return the finished formula."""
        laws = (self.process.claims, self.process.waits)
        return Formula(
            expr,
            tuple(self.where),
            tuple(self.conditions),
            tuple(self.steps),
            method=method,
            _label=label,
            _floors=tuple(self._floors),
            _analytic=(self.delta,),
            _guards=tuple(law for law in laws if law.free_symbols),
        )
