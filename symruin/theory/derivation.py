"""The workspace for a formula about one process."""

from collections.abc import Sequence

import sympy as sp

from symruin import symbols
from symruin.algebra.workspace import Workspace
from symruin.compat import assumptions_of
from symruin.formula import Formula
from symruin.formula.formula import finished
from symruin.formula.record import Guard
from symruin.laws.guards import SamePoles
from symruin.process import Process

_ARGUMENTS = ("u", "t", "delta", "s", "x", "y")


class Derivation(Workspace):
    """`u`, `t`, `delta`, `s`, `x` and `y` are the usual symbols, renamed if the model or `taken` has that name."""

    def __init__(self, process: Process, taken: Sequence[sp.Basic] = ()) -> None:
        claims = process.claims
        undefined = [claims.pdf(sp.Dummy()), claims.mean] if claims.is_abstract else []
        super().__init__([*process.free_symbols, *undefined, *taken])
        self.process = process
        # Whether a root is picked by its rank, and not only used in a sum over its family.
        self.ranks_roots = False
        self.guards: list[Guard] = []
        self.u, self.t, self.delta, self.s, self.x, self.y = (
            self.names.symbol(name, **assumptions_of(symbols.named(name))) for name in _ARGUMENTS
        )
        self.conditions += [*process.claims.conditions(), *process.waits.conditions()]

    def argument(self, name: str) -> sp.Symbol:
        """Return the symbol of a quantity's argument."""
        if name in _ARGUMENTS:
            return getattr(self, name)
        return self.once(("argument", name), lambda: self.names.symbol(name, **assumptions_of(symbols.named(name))))

    @property
    def phi(self) -> sp.Expr:
        """What the steps call the transform of the time of ruin."""
        return self.sign("phi")(self.u, self.delta)

    def formula(self, expr: sp.Basic, method: str, label: sp.Expr | None = None) -> Formula:
        """Return the finished formula."""
        premium = self.process.premium
        if premium.free_symbols and self.process.positive_loading not in self.conditions:
            self.conditions.append(sp.Mul(*(f for f in sp.Mul.make_args(premium) if not f.is_positive)) > 0)
        laws = tuple(law for law in (self.process.claims, self.process.waits) if law.free_symbols)
        guards = (*laws, *(map(SamePoles, laws) if self.ranks_roots else ()), *self.guards)
        return finished(self, expr, method, label, (self.delta,), guards)
