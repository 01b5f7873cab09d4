"""A model with symbolic parameters, and the true quantities with which a paper's equations are compared."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symruin import symbols
from symruin.algebra.roots import Definition, RootFamily, coefficients_of
from symruin.algebra.workspace import Workspace, equation
from symruin.checking.papers.calculus import as_function, integral
from symruin.checking.papers.records import Equation, Slip
from symruin.checking.sides import ModelSide, Side
from symruin.formula import Formula
from symruin.formula.explicit import write_out
from symruin.formula.formula import finished
from symruin.formula.record import mapped, parts_of
from symruin.models import RiskModel
from symruin.models.model import process_of
from symruin.numeric.bridge import needed

_Z = sp.Symbol("z_")
_ROOT, _ROOT_AT_0 = sp.Function("root"), sp.Function("root0")
# The index of a series whose terms have a falling ratio. They cannot rise again, so nothing looks ahead for a peak.
STEADY = sp.Symbol("l", integer=True)


class Setting:
    """`roots` are those of Lundberg's equation, from left to right, and `phi` is the model's transform of T.

    Definitions added to `where` are attached to every equation that uses them.
    """

    def __init__(self, model: RiskModel, name: str) -> None:
        self.model, self.name, process = model, name, process_of(model)
        self.pdf = as_function(model.claims.pdf(symbols.x), symbols.x)
        self.tail = as_function(integral(self.pdf, symbols.x), symbols.x)
        self.laplace = as_function(model.claims.laplace(_Z), _Z)
        self.polynomial = process.lundberg_polynomial(_Z, symbols.delta)
        left, count = process.left_count, process.left_count + process.right_count
        self.roots = [_ROOT(k + 1) for k in range(count)]
        # At delta = 0 one root is 0. Its place depends on the sign of the loading.
        others = coefficients_of(self.polynomial.xreplace({symbols.delta: sp.S.Zero}), _Z)[-2::-1]
        self.limits = [_ROOT_AT_0(k + 1) for k in range(count - 1)]
        self.limits.insert(left - process.certain_ruin, sp.S.Zero)
        self.where: list[Definition] = [
            RootFamily(_ROOT, self.polynomial, _Z, "left", count),
            RootFamily(_ROOT_AT_0, sum(a * _Z**k for k, a in enumerate(others)), _Z, "left", count - 1),
        ]
        self.loaded = process.positive_loading
        own = model.symbolic.ruin_time_transform(symbols.u, symbols.delta)
        phi = write_out(replace(own, where=tuple(d for d in own.where if not isinstance(d, RootFamily))))
        for family in (d for d in own.where if isinstance(d, RootFamily)):
            phi = phi.xreplace({family.member(left - k): -self.roots[k] for k in range(left)})
        self.phi = as_function(phi, symbols.u)

    def slope(self, expr: sp.Expr, order: int = 1) -> sp.Expr:
        """Return a derivative in delta, as the roots move with it."""
        names = {root: sp.Dummy() for root in self.roots}
        speed = -self.polynomial.diff(symbols.delta) / self.polynomial.diff(_Z)
        expr = expr.xreplace(names)
        for _ in range(order):
            expr = expr.diff(symbols.delta) + sum(expr.diff(r) * speed.xreplace({_Z: r}) for r in names.values())
        return expr.xreplace({name: root for root, name in names.items()})

    def at_zero(self, expr: sp.Expr) -> sp.Expr:
        """Return an expression at delta = 0."""
        return expr.xreplace({symbols.delta: sp.S.Zero, **dict(zip(self.roots, self.limits, strict=True))})

    def numbers(self, quantity: str, conditional: bool = False, **arguments: Any) -> Side:
        """Return a quantity as the model's numeric methods give it."""
        keywords: dict[str, Any] = {"conditional": True} if conditional else {}
        return ModelSide(self.model, quantity, {name: sp.S(value) for name, value in arguments.items()}, **keywords)

    def define(self, name: str, arguments: Sequence[sp.Symbol], value: Any) -> Any:
        """Add a function that is computed once for each argument. A recurrence is given as a function of itself."""
        function = sp.Function(name)
        self.where.append(equation(function(*arguments), value if isinstance(value, sp.Basic) else value(function)))
        return function

    def formula(self, expr: Any, loaded: bool = False) -> Formula:
        """Return an expression with its definitions. A root at delta = 0 needs a positive loading."""
        space, expr = Workspace(), sp.S(expr)
        space.where, space.floors = needed([expr], self.where), [(STEADY, sp.S.Zero)]
        space.conditions = [self.loaded] * ((loaded or self.where[1] in space.where) and bool(self.loaded.free_symbols))
        return finished(space, expr)

    def equation(
        self,
        label: str,
        what: str,
        printed: Any,
        reference: Any,
        correction: str = "",
        ranges: Mapping[str, Any] | None = None,
        loaded: bool = False,
    ) -> Equation:
        """Return a record. Each Slip in `printed` gives it a corrected form, which `correction` describes."""
        marked = self.formula(printed, loaded)

        def reading(side: int) -> Formula:
            return mapped(marked, lambda expr: expr.replace(Slip, lambda *both: both[side]))

        corrected = reading(1) if any(part.has(Slip) for part in parts_of(marked)) else None
        reference = reference if isinstance(reference, Formula | Side) else self.formula(reference, loaded)
        what = f"{what}; {self.name}" if self.name else what
        return Equation(label, what, reading(0), reference, corrected, correction, ranges or {})
