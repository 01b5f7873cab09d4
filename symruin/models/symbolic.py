"""The formulas of a model: `model.symbolic`."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symruin import limits, symbols
from symruin import quantities as q
from symruin.arguments import BARRIER, DELAY, DELTA, LEVEL, N, U
from symruin.errors import ModelError, UnsupportedError
from symruin.formula import Formula
from symruin.formula.tidy import tidied
from symruin.laws import Law
from symruin.models import approximations, methods
from symruin.models.method import Method
from symruin.models.numeric import read_penalty
from symruin.models.settings import check_flag
from symruin.parsing.exact import as_symbol, exact, exact_formula, whole
from symruin.process import Process
from symruin.solvers.rational.polynomial_roots import LundbergRoots
from symruin.theory.components import components
from symruin.theory.ultimate.summary import STATISTICS, Summary


class Symbolic:
    """Each method returns a Formula. Arguments may be symbols, numbers or expressions.

    >>> from symruin import CramerLundberg, Exponential
    >>> from symruin.symbols import alpha, c, lam, u
    >>> model = CramerLundberg(Exponential(rate=alpha), intensity=lam, premium_rate=c)
    >>> model.symbolic.ruin_probability(u)
    ψ(u) = (λ/(α*c))*exp(-(α - λ/c)*u)
    provided c > λ/α
    """

    def __init__(self, process: Process) -> None:
        self._process = process

    def methods(self, name: str, *, t: Any = None) -> list[str]:
        """Return the methods that give a formula of a quantity for this model, at the horizon `t` if it is given."""
        return methods.names(self._process, name, t, symbolic=True)

    def ruin_probability(
        self, u: Any = symbols.u, t: Any = sp.oo, *, cause: str | None = None, method: str = "auto"
    ) -> Formula:
        """Return P(T <= t), for the time of ruin T from the surplus u. `cause` is "claim" or "oscillation"."""
        return self._of(q.RUIN_PROBABILITY, method, {"u": u, "t": t, "cause": cause})

    def survival_probability(self, u: Any = symbols.u, t: Any = sp.oo, *, method: str = "auto") -> Formula:
        """Return P(T > t)."""
        return self._formula(q.SURVIVAL_PROBABILITY, method, {"u": u, "t": t})

    def ruin_time_density(
        self,
        u: Any = symbols.u,
        t: Any = symbols.t,
        *,
        conditional: bool = False,
        cause: str | None = None,
        method: str = "auto",
    ) -> Formula:
        """Return the defective density of T, or with `conditional` its density given ruin."""
        arguments = {"u": u, "t": t, "cause": cause}
        return self._of(q.RUIN_TIME_DENSITY, method, arguments, check_flag(conditional, "conditional"))

    def ruin_time_transform(
        self, u: Any = symbols.u, delta: Any = symbols.delta, *, cause: str | None = None, method: str = "auto"
    ) -> Formula:
        """Return E[exp(-delta T); T finite]."""
        return self._of(q.RUIN_TIME_TRANSFORM, method, {"u": u, "delta": delta, "cause": cause})

    def ruin_time_moment(self, u: Any, k: Any, *, conditional: bool = False, method: str = "auto") -> Formula:
        """Return E[T**k; T finite], or with `conditional` the moment given ruin.

        For exponential claims in the classical model, k may be a symbol.
        """
        order, values = exact(k, "k"), self._read(q.RUIN_TIME_MOMENT, {"u": u})
        closed = bool(order.free_symbols) or (order.is_Integer and order > limits.MAX_SYMBOLIC_MOMENT)
        if closed and method == "auto" and "bessel" in self.methods("ruin_time_moment"):
            method = "bessel"
        chosen = self._choose(q.RUIN_TIME_MOMENT, method, values)
        if order.free_symbols and chosen.name != "bessel":
            raise UnsupportedError("k may be a symbol only for exponential claims and waits, by method='bessel'")
        options = (
            order if order.free_symbols else whole(order, "k", 0, chosen.most_order),
            check_flag(conditional, "conditional"),
        )
        return self._built(chosen, values, options)

    def ruin_time_summary(self, u: Any = symbols.u, *, method: str = "auto") -> Summary[Formula]:
        """Return the mean, variance, cv, skewness and kurtosis of T given ruin."""
        if self._process.drift == 0 or (self._process.diffuses and U.read(u, "u") == 0):
            mean = self.ruin_time_moment(u, 1, method=method)  # infinite or 0, and so is the variance
            return Summary(mean, mean, None, None, None)
        return Summary(*(self._formula(q.RUIN_TIME_SUMMARY, method, {"u": u}, (name,)) for name in STATISTICS))

    def approximation(self, name: str, u: Any = symbols.u, t: Any = sp.oo) -> Formula:
        """Return an approximation to `ruin_probability`. The names are those of `model.approximation`.

        >>> from symruin import CramerLundberg, Exponential
        >>> CramerLundberg(Exponential(mean=2), intensity=3, loading=0.25).symbolic.approximation("lundberg").explicit()
        exp(-u/10)
        """
        name, values = approximations.checked_name(name), self._read(q.RUIN_PROBABILITY, {"u": u, "t": t})
        return self._at(approximations.formula(self._process, name, values["t"] != sp.oo), values, ())

    def adjustment_coefficient(self, *, method: str = "auto") -> Formula:
        """Return the R > 0 for which -R solves Lundberg's equation at delta = 0."""
        return self._formula(q.ADJUSTMENT_COEFFICIENT, method, {})

    def lundberg_roots(self, delta: Any = 0, *, method: str = "auto") -> LundbergRoots[Formula]:
        """Return a formula for each root of Lundberg's equation, on its side of the imaginary axis."""
        process, at_zero = self._process, DELTA.read(delta, "delta") == 0
        self._choose(q.LUNDBERG_ROOTS, method, {})
        left = process.left_count
        places = range(left + process.right_count)
        roots = tuple(self._formula(q.LUNDBERG_ROOTS, method, {"delta": delta}, (place, at_zero)) for place in places)
        return LundbergRoots(right=roots[left:], left=roots[:left])

    def lundberg_equation(self, s: Any = symbols.s, delta: Any = symbols.delta) -> Formula:
        """Return the equation k(delta - c s) p(s) = 1, for the transforms k of the waits and p of the claims."""
        return self._formula(q.LUNDBERG_EQUATION, "auto", {"s": s, "delta": delta})

    def double_transform(self, s: Any = symbols.s, delta: Any = symbols.delta, *, method: str = "auto") -> Formula:
        """Return the integral over u of exp(-s u) times `ruin_time_transform`, continued in s where that diverges."""
        return self._formula(q.DOUBLE_TRANSFORM, method, {"s": s, "delta": delta})

    def integro_differential_equation(self, u: Any = symbols.u, delta: Any = symbols.delta) -> Formula:
        """Return the equation that phi(u) = `ruin_time_transform` solves."""
        return self._formula(q.INTEGRO_DIFFERENTIAL_EQUATION, "auto", {"u": as_symbol(u, "u"), "delta": delta})

    def renewal_equation(self, u: Any = symbols.u, delta: Any = symbols.delta, penalty: Any = 1) -> Formula:
        """Return the defective renewal equation that phi(u) = `gerber_shiu` solves, for exponential waits."""
        options = (read_penalty(self._process, penalty), DELTA.read(delta, "delta") == 0)
        return self._formula(q.RENEWAL_EQUATION, "auto", {"u": as_symbol(u, "u"), "delta": delta}, options)

    def deficit_cdf(self, u: Any = symbols.u, y: Any = symbols.y, t: Any = sp.oo, *, method: str = "auto") -> Formula:
        """Return P(T <= t, deficit <= y)."""
        return self._of(q.DEFICIT_CDF, method, {"u": u, "y": y, "t": t})

    def deficit_density(self, u: Any = symbols.u, y: Any = symbols.y, *, method: str = "auto") -> Formula:
        """Return the defective density of the deficit at ruin."""
        return self._formula(q.DEFICIT_DENSITY, method, {"u": u, "y": y})

    def joint_density(
        self, u: Any = symbols.u, y: Any = symbols.y, t: Any = symbols.t, *, method: str = "auto"
    ) -> Formula:
        """Return the defective joint density of the deficit and T."""
        return self._formula(q.JOINT_DENSITY, method, {"u": u, "y": y, "t": t})

    def deficit_components(
        self, u: Any = symbols.u, t: Any = symbols.t, *, cumulative: bool = False, method: str = "auto"
    ) -> list[tuple[Formula, Law]]:
        """Return (weight, law) pairs whose weighted densities in y sum to `joint_density`.

        The laws are Erlang, by pole and then by shape. If some poles are complex or have no explicit form, they
        are the claims' law and its successive equilibrium laws. `cumulative` integrates each weight up to t.
        """
        values, cumulative = self._read(q.DEFICIT_COMPONENTS, {"u": u, "t": t}), check_flag(cumulative, "cumulative")
        if values["t"] == sp.oo and not cumulative:
            raise ModelError("t must be finite, unless cumulative is set")
        chosen = self._choose(q.DEFICIT_COMPONENTS, method, values)
        parts = enumerate(components(self._process.claims))
        return [(self._built(chosen, values, (place, cumulative)), part.law) for place, part in parts]

    def gerber_shiu(self, u: Any, delta: Any, penalty: Any, *, method: str = "auto") -> Formula:
        """Return E[exp(-delta T) penalty; T finite], for a penalty in x, the surplus before ruin, and y, the deficit.

        Polynomials and exponentials give closed forms. Any other penalty stays under an integral.
        """
        process = self._process
        options = (read_penalty(process, penalty), DELTA.read(delta, "delta") == 0)
        return self._formula(q.GERBER_SHIU, method, {"u": u, "delta": delta}, options)

    def claim_count_probability(self, u: Any = symbols.u, n: Any = N.symbol, *, method: str = "auto") -> Formula:
        """Return the probability that claim number n causes ruin."""
        return self._of(q.CLAIM_COUNT, method, {"u": u, "n": n})

    def scale_function(
        self, u: Any = symbols.u, delta: Any = 0, *, kind: str = "W", derivative: int = 0, method: str = "auto"
    ) -> Formula:
        """Return W(u), whose transform is 1/(kappa(s) - delta), or Z(u), or one of their derivatives."""
        return self._of(q.SCALE_FUNCTION, method, {"u": u, "delta": delta, "kind": kind, "derivative": derivative})

    def reach_probability(
        self, u: Any = symbols.u, level: Any = LEVEL.symbol, delta: Any = 0, *, method: str = "auto"
    ) -> Formula:
        """Return the probability of reaching `level` before ruin, discounted at `delta` until then."""
        return self._of(q.REACH_PROBABILITY, method, {"u": u, "level": level, "delta": delta})

    def dividends(
        self,
        u: Any = symbols.u,
        barrier: Any = BARRIER.symbol,
        delta: Any = symbols.delta,
        *,
        moment: int = 1,
        method: str = "auto",
    ) -> Formula:
        """Return a moment of the present value of all that is paid above the barrier until ruin."""
        return self._of(q.DIVIDENDS, method, {"u": u, "barrier": barrier, "delta": delta, "moment": moment})

    def optimal_barrier(self, delta: Any = symbols.delta, *, method: str = "auto") -> Formula:
        """Return the barrier with the largest expected dividends, for exponential claims without volatility."""
        return self._of(q.OPTIMAL_BARRIER, method, {"delta": delta})

    def parisian_ruin_probability(
        self, u: Any = symbols.u, delay: Any = DELAY.symbol, *, method: str = "auto"
    ) -> Formula:
        """Return the probability of staying below 0 for longer than `delay`: a time, or an `Exponential` law."""
        return self._of(q.PARISIAN_RUIN, method, {"u": u, "delay": delay})

    def root_expansion(self, eta: Any, delta: Any = symbols.delta) -> Formula:
        """Return Lagrange's series for `eta`, an expression in the root `rho` of Lundberg's equation."""
        return self._formula(q.ROOT_EXPANSION, "auto", {"delta": delta}, (self._in("rho", eta, "eta"),))

    def time_domain(self, f: Any, t: Any = symbols.t) -> Formula:
        """Return the g(t) whose Laplace transform at delta equals that of `f`, an expression in x, at rho."""
        return self._formula(q.TIME_DOMAIN, "auto", {"t": t}, (self._in("x", f, "f"),))

    def inverse_root_series(self, pole: Any, order: Any) -> list[sp.Expr]:
        """Return the first Maclaurin coefficients of 1/rho in z = R - pole, for a second root R of its equation.

        >>> from symruin import CramerLundberg, Erlang
        >>> from symruin.symbols import alpha, c, lam
        >>> model = CramerLundberg(Erlang(2, rate=alpha), intensity=lam, premium_rate=c)
        >>> model.symbolic.inverse_root_series(-alpha, 5)
        [0, 0, c/(alpha**2*lam), 0, c**2/(alpha**3*lam**2)]
        """
        pole, order = exact(pole, "pole"), whole(order, "order", 0, limits.MAX_ORDER)
        return methods.own_call(self._process, q.INVERSE_ROOT_SERIES)(self._process, pole, order)

    def _in(self, variable: str, expr: Any, name: str) -> sp.Expr:
        if any(symbol.name == variable for symbol in self._process.free_symbols):
            raise ModelError(f"{name} is written in {variable}, so the model's own symbols need other names")
        return exact_formula(expr, name)

    def _read(self, quantity: q.Quantity, arguments: Mapping[str, Any]) -> dict[str, sp.Expr]:
        values = {name: quantity.readers[name](value, name) for name, value in arguments.items()}
        own = {symbol.name for symbol in self._process.free_symbols}
        for argument in quantity.arguments:
            if (usual := argument.symbol).name in own and values.get(argument.name) == usual:
                raise ModelError(f"{usual.name} is a parameter of the model too: give the argument another symbol")
        return values

    def _choose(self, quantity: q.Quantity, method: str, values: Mapping[str, sp.Expr]) -> Method:
        finite = values["t"] != sp.oo if "t" in values else None
        return methods.choose(self._process, methods.Request(quantity, True, finite, values.get("u") == 0), method)[0]

    def _built(
        self, method: Method, values: Mapping[str, sp.Expr], options: tuple[Any, ...], given_ruin: bool = False
    ) -> Formula:
        known = methods.from_zero(self._process, method, values, options)
        if known is not None:
            return tidied(known)
        return self._at(methods.derived(self._process, method, options, given_ruin), values, options)

    def _at(self, formula: Formula, values: Mapping[str, sp.Expr], options: tuple[Any, ...]) -> Formula:
        """Return a formula in the usual symbols with the caller's arguments in their place."""
        usual = methods.workspace(self._process, options)
        changes = {usual.argument(name): v for name, v in values.items() if v not in (sp.oo, usual.argument(name))}
        return tidied(formula.subs(changes) if changes else formula)

    def _of(self, quantity: q.Quantity, method: str, arguments: Mapping[str, Any], given_ruin: bool = False) -> Formula:
        """Return the formula of a quantity whose record says all that its choices and arguments mean."""
        quantity, given = quantity.chosen(arguments)
        choices = {name: given.pop(name) for name in quantity.fixed(given)}
        quantity, values = quantity.at(self._process, self._read(quantity, given) | choices)
        arguments = {name: values[name] for name in quantity.names}
        return self._formula(quantity, method, arguments, quantity.options(values), given_ruin)

    def _formula(
        self,
        quantity: q.Quantity,
        method: str,
        arguments: Mapping[str, Any],
        options: tuple[Any, ...] = (),
        given_ruin: bool = False,
    ) -> Formula:
        values = self._read(quantity, arguments)
        return self._built(self._choose(quantity, method, values), values, options, given_ruin)
