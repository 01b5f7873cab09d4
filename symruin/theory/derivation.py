"""The workspace for a formula about one process."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symruin import symbols
from symruin.algebra.requirements import Requirement
from symruin.algebra.roots import parameters_of
from symruin.algebra.workspace import Workspace
from symruin.compat import assumptions_of
from symruin.formula import Formula
from symruin.formula.formula import finished
from symruin.formula.record import Guard
from symruin.formula.substitution import matched
from symruin.laws.guards import SamePoles
from symruin.process import Process
from symruin.quantities import ARGUMENTS

_ARGUMENTS = ("u", "t", "delta", "s", "x", "y")


@dataclass(frozen=True)
class Origin:
    """The process that a formula is about, its arguments and its force of interest.

    It travels among the formula's guards, and requires nothing. Values are only noted until `settled` puts them in.
    """

    process: Process
    arguments: tuple[sp.Expr, ...]
    delta: sp.Expr
    changes: tuple[Mapping[Any, Any], ...] = ()

    def subs(self, mapping: Mapping[Any, Any]) -> "Origin":
        return replace(self, changes=(*self.changes, dict(mapping)))

    def requirements(self) -> list[Requirement]:
        return []

    def settled(self) -> "Origin":
        """Return it with the values put in."""
        process, parts = self.process, sp.Tuple(self.delta, *self.arguments)
        for change in self.changes:
            process = process.subs(change) if matched(process.free_symbols, change) else process
            parts = parts.xreplace(matched(parts.free_symbols, change))
        return Origin(process, tuple(parts[1:]), parts[0])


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
        self.conditions += [condition for law in process.laws for condition in law.conditions()]

    def argument(self, name: str) -> sp.Symbol:
        """Return the symbol of a quantity's argument."""
        if name in _ARGUMENTS:
            return getattr(self, name)
        usual = ARGUMENTS[name].symbol if name in ARGUMENTS else symbols.named(name)
        return self.once(("argument", name), lambda: self.names.symbol(usual.name, **assumptions_of(usual)))

    @property
    def phi(self) -> sp.Expr:
        """What the steps call the transform of the time of ruin."""
        return self.sign("phi")(self.u, self.delta)

    def formula(self, expr: sp.Basic, method: str, label: sp.Expr | None = None) -> Formula:
        """Return the finished formula."""
        premium = sp.S.One if self.process.positive_loading in self.conditions else self.process.premium
        for part in (premium, self.process.volatility):
            if part.free_symbols:
                self.conditions.append(sp.Mul(*(f for f in sp.Mul.make_args(part) if not f.is_positive)) > 0)
        laws = tuple(law for law in self.process.laws if law.free_symbols)
        arguments = () if label is None else label.args
        used = sp.Tuple(expr, *arguments).free_symbols.union(*map(parameters_of, self.where))
        origin = Origin(self.process, arguments, self.delta if self.delta in used else sp.S.Zero)
        guards = (*laws, *(map(SamePoles, laws) if self.ranks_roots else ()), *self.guards, origin)
        return finished(self, expr, method, label, (self.delta,), guards)
