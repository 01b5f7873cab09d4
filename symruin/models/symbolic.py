"""The formulas of a model: `model.symbolic`."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symruin import limits, symbols
from symruin.formula import Formula
from symruin.models import methods
from symruin.models.numeric import check_flag, readers
from symruin.parsing.exact import whole
from symruin.solvers.roots import LundbergRoots
from symruin.theory.derivation import Derivation
from symruin.theory.process import Process
from symruin.theory.summary import STATISTICS, Summary


class Symbolic:
    """Each method returns a Formula. Arguments may be symbols, numbers or expressions.

    >>> from symruin import CramerLundberg, Exponential
    >>> from symruin.symbols import alpha, c, lam, u
    >>> model = CramerLundberg(Exponential(rate=alpha), intensity=lam, premium_rate=c)
    >>> model.symbolic.ruin_probability(u)
    psi(u) = λ*exp(-u*(alpha - λ/c))/(alpha*c)
    provided c > λ/alpha
    """

    def __init__(self, process: Process) -> None:
        self._process = process

    def methods(self, name: str, *, t: Any = None) -> list[str]:
        """Return the methods that give a formula of a quantity for this model, at the horizon `t` if it is given."""
        return methods.names(self._process, name, t, symbolic=True)

    def ruin_probability(self, u: Any = symbols.u, t: Any = sp.oo, *, method: str = "auto") -> Formula:
        """Return P(T <= t), for the time of ruin T from the surplus u."""
        return self._formula("ruin_probability", method, {"u": u, "t": t})

    def survival_probability(self, u: Any = symbols.u, t: Any = sp.oo, *, method: str = "auto") -> Formula:
        """Return P(T > t)."""
        return self._formula("survival_probability", method, {"u": u, "t": t})

    def ruin_time_density(
        self, u: Any = symbols.u, t: Any = symbols.t, *, conditional: bool = False, method: str = "auto"
    ) -> Formula:
        """Return the defective density of T, or with `conditional` its density given ruin."""
        return self._formula(
            "ruin_time_density", method, {"u": u, "t": t}, given_ruin=check_flag(conditional, "conditional")
        )

    def ruin_time_transform(self, u: Any = symbols.u, delta: Any = symbols.delta, *, method: str = "auto") -> Formula:
        """Return E[exp(-delta T); T finite]."""
        return self._formula("ruin_time_transform", method, {"u": u, "delta": delta})

    def ruin_time_moment(self, u: Any, k: Any, *, conditional: bool = False, method: str = "auto") -> Formula:
        """Return E[T**k; T finite], or with `conditional` the moment given ruin."""
        options = (whole(k, "k", 0, limits.MAX_SYMBOLIC_MOMENT), check_flag(conditional, "conditional"))
        return self._formula("ruin_time_moment", method, {"u": u}, options)

    def ruin_time_summary(self, u: Any = symbols.u, *, method: str = "auto") -> Summary[Formula]:
        """Return the mean, variance, cv, skewness and kurtosis of T given ruin."""
        if self._process.drift == 0:
            infinite = self.ruin_time_moment(u, 1, method=method)
            return Summary(infinite, infinite, None, None, None)
        return Summary(*(self._formula("ruin_time_summary", method, {"u": u}, (name,)) for name in STATISTICS))

    def adjustment_coefficient(self, *, method: str = "auto") -> Formula:
        """Return the R > 0 for which -R solves Lundberg's equation at delta = 0."""
        return self._formula("adjustment_coefficient", method, {})

    def lundberg_roots(self, delta: Any = 0, *, method: str = "auto") -> LundbergRoots[Formula]:
        """Return a formula for each root of Lundberg's equation, on its side of the imaginary axis."""
        process, at_zero = self._process, readers("lundberg_roots")["delta"](delta, "delta") == 0
        places = range(process.left_count + process.right_count)
        roots = tuple(self._formula("lundberg_roots", method, {"delta": delta}, (place, at_zero)) for place in places)
        return LundbergRoots(right=roots[process.left_count :], left=roots[: process.left_count])

    def lundberg_equation(self, s: Any = symbols.s, delta: Any = symbols.delta) -> Formula:
        """Return the equation k(delta - c s) p(s) = 1, for the transforms k of the waits and p of the claims."""
        return self._formula("lundberg_equation", "auto", {"s": s, "delta": delta})

    def double_transform(self, s: Any = symbols.s, delta: Any = symbols.delta, *, method: str = "auto") -> Formula:
        """Return the integral over u of exp(-s u) times `ruin_time_transform`."""
        return self._formula("double_transform", method, {"s": s, "delta": delta})

    def _formula(
        self,
        quantity: str,
        method: str,
        arguments: Mapping[str, Any],
        options: tuple[Any, ...] = (),
        given_ruin: bool = False,
    ) -> Formula:
        process, read = self._process, readers(quantity)
        values = {name: read[name](value, name) for name, value in arguments.items()}
        finite = values["t"] != sp.oo if "t" in values else None
        chosen = methods.choose(process, quantity, method, finite, symbolic=True)[0]
        formula = methods.derived(process, chosen, options, given_ruin)
        usual = Derivation(process)
        changes = {
            getattr(usual, name): value for name, value in values.items() if value not in (sp.oo, getattr(usual, name))
        }
        return formula.subs(changes) if changes else formula
