"""The questions that have only numbers for answers: the three inverses, and simulation."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any, overload

import numpy as np
import sympy as sp

from symruin import limits
from symruin import quantities as q
from symruin.errors import ModelError, PrecisionError, UnsupportedError
from symruin.formula import Formula
from symruin.laws.sampling import double
from symruin.models import execution, methods
from symruin.models.method import ANY, WAITS
from symruin.models.numeric import cells_of, check_particular, compute
from symruin.models.settings import Answer, Floats, Grid, InDigits, InDoubles, Scalar, Settings, numeric_call
from symruin.models.symbolic import Symbolic
from symruin.numeric.objects import NumberArray
from symruin.parsing.exact import real, sign, whole
from symruin.parsing.grid import broadcast, check_cells
from symruin.parsing.text import shorten
from symruin.process import Process
from symruin.quantities import Cell
from symruin.solvers.crossing import Crossing, compare
from symruin.solvers.simulation import Simulation
from symruin.value import Value, exact_value, quotient

if TYPE_CHECKING:
    from typing_extensions import Unpack

_MOST_CLAIMS = 10**10  # a budget for the time of one simulation
# These give a relative error below 1e-12.
_DOUBLE_DIGITS = 12


class Questions:
    """Part of `RiskModel`."""

    _process: Process

    @overload
    def capital_for(self, probability: Scalar, t: Scalar = ..., **how: Unpack[InDigits]) -> Value: ...
    @overload
    def capital_for(self, probability: Scalar, t: Scalar = ..., **how: Unpack[InDoubles]) -> float: ...
    @overload
    def capital_for(self, probability: Grid, t: Grid = ..., **how: Unpack[InDigits]) -> NumberArray: ...
    @overload
    def capital_for(self, probability: Grid, t: Grid = ..., **how: Unpack[InDoubles]) -> Floats: ...
    @numeric_call
    def capital_for(self, probability: Grid, t: Grid = sp.oo, *, how: Settings) -> Answer:
        """Return the least u at which `ruin_probability(u, t)` is at most `probability`. It may be 0.

        >>> from symruin import CramerLundberg, Exponential
        >>> CramerLundberg(Exponential(mean=2), intensity=3, loading=0.25).capital_for(0.01)  # 10 log(80)
        43.8202663467388
        """
        return _answers(self._process, _Inverses.capital, {"probability": probability, "t": t}, how)

    @overload
    def premium_rate_for(self, probability: Scalar, u: Scalar, t: Scalar = ..., **how: Unpack[InDigits]) -> Value: ...
    @overload
    def premium_rate_for(self, probability: Scalar, u: Scalar, t: Scalar = ..., **how: Unpack[InDoubles]) -> float: ...
    @overload
    def premium_rate_for(self, probability: Grid, u: Grid, t: Grid = ..., **how: Unpack[InDigits]) -> NumberArray: ...
    @overload
    def premium_rate_for(self, probability: Grid, u: Grid, t: Grid = ..., **how: Unpack[InDoubles]) -> Floats: ...
    @numeric_call
    def premium_rate_for(self, probability: Grid, u: Grid, t: Grid = sp.oo, *, how: Settings) -> Answer:
        """Return the least premium rate at which `ruin_probability(u, t)` is at most `probability`. It may be 0.

        The model's own premium rate plays no part.
        """
        arguments = {"probability": probability, "u": u, "t": t}
        return _answers(replace(self._process, premium=sp.S.Zero), _Inverses.premium, arguments, how)

    @overload
    def ruin_time_quantile(self, u: Scalar, p: Scalar, **how: Unpack[InDigits]) -> Value: ...
    @overload
    def ruin_time_quantile(self, u: Scalar, p: Scalar, **how: Unpack[InDoubles]) -> float: ...
    @overload
    def ruin_time_quantile(self, u: Grid, p: Grid, **how: Unpack[InDigits]) -> NumberArray: ...
    @overload
    def ruin_time_quantile(self, u: Grid, p: Grid, **how: Unpack[InDoubles]) -> Floats: ...
    @numeric_call
    def ruin_time_quantile(self, u: Grid, p: Grid, *, how: Settings) -> Answer:
        """Return the t at which P(T <= t), given ruin, equals p. It is 0 at p = 0, and infinite at p = 1."""
        return _answers(self._process, _Inverses.quantile, {"u": u, "p": p}, how)

    def simulate(self, u: Any, t: Any, *, paths: int, seed: int) -> Simulation:
        """Estimate `ruin_probability(u, t)` for a finite t. The cells of a grid share the same paths.

        The result has `.estimate`, `.standard_error`, and a 95% `.interval`.
        """
        process, paths, seed = self._process, whole(paths, "paths", 1, _MOST_CLAIMS), whole(seed, "seed", 0, 2**128 - 1)
        shape, cells = cells_of(process, q.RUIN_PROBABILITY, {"u": u, "t": t})
        check_particular(process)
        count_ruined = methods.own_call(process, q.SIMULATION)
        if any(cell["t"] == sp.oo for cell in cells):
            raise UnsupportedError("simulate needs a finite t, for a path must end: ruin_probability takes t = inf")
        if not cells:
            return Simulation(np.zeros(shape, dtype=np.int64), paths, seed)
        as_double = cache(double)
        (surpluses, columns), (horizons, rows) = (
            np.unique([as_double(cell[name]) for cell in cells], return_inverse=True) for name in ("u", "t")
        )
        check_cells(len(surpluses) * len(horizons))
        if (claims := paths * float(horizons[-1]) / double(process.usual_wait)) > _MOST_CLAIMS:
            raise ModelError(
                f"paths and t ask for about {claims:.1e} claims; the limit is {_MOST_CLAIMS:.0e}: use fewer paths"
            )
        ruined = count_ruined(process, surpluses, horizons, paths, seed)[rows, columns]
        return Simulation(ruined.reshape(shape) if shape else int(ruined[0]), paths, seed)


def _answers(process: Process, question: Callable[..., Value], arguments: Mapping[str, Any], how: Settings) -> Any:
    """Check the arguments, and answer a question once for each distinct cell."""
    if how.digits > limits.MAX_DIGITS - 10:
        raise ModelError(f"digits must be at most {limits.MAX_DIGITS - 10:,} here: the probability needs some more")

    def read(value: Any, name: str) -> sp.Expr:
        if name in ("u", "t"):
            return cells_of(process, q.RUIN_PROBABILITY, {name: value})[1][0][name]
        chance = real(value, name)
        if not chance.is_number or sign(chance) not in (0, 1) or sign(1 - chance) not in (0, 1):
            raise ModelError(f"{name} must be a number from 0 to 1, not {shorten(chance)}: 0.05 is a chance of 5%")
        return sp.S.Zero if sign(chance) == 0 else sp.S.One if sign(1 - chance) == 0 else chance

    shape, cells = broadcast(arguments, dict.fromkeys(arguments, read))
    check_particular(process)
    # The targets that need no search rest on the same theory as the probability itself.
    methods.choose(process, methods.Request(q.RUIN_PROBABILITY, False), "auto")
    keys = [tuple(cell.items()) for cell in cells]
    distinct = dict.fromkeys(keys)
    task = partial(
        _each,
        question,
        _Inverses(process, Settings(_DOUBLE_DIGITS if how.floats else how.digits, how.method, how.proved)),
    )
    pieces = execution.in_pieces([[dict(key)] for key in distinct], 1)
    found = dict(zip(distinct, execution.run(task, pieces, how.executor, how.progress), strict=True))
    results = np.array([found[key] for key in keys], dtype=object).reshape(shape)
    return (results.astype(float) if how.floats else results)[()]


def _each(question: Callable[..., Value], inverses: _Inverses, cells: list[Cell]) -> list[Value]:
    return [question(inverses, **cell) for cell in cells]


class _Inverses:
    """Settles the targets that need no search, and sets up the search for the others."""

    def __init__(self, process: Process, how: Settings) -> None:
        self.process, self.how, self.digits = process, how, how.digits
        # The size of a claim and its cost in a unit of time, for a first guess.
        self.size = process.claims.mean if process.claims.mean != sp.oo else sp.S.One
        self.cost = self.size / process.usual_wait

    def capital(self, probability: sp.Expr, t: sp.Expr) -> Value:
        process = self.process
        if self._needs_nothing(process, probability, sp.S.Zero, t, "capital"):
            return self._exactly(0)
        if t == sp.oo and process.certain_ruin:
            raise ModelError(
                f"no capital brings the probability of ruin down to {shorten(probability)}: without a positive "
                "loading, ruin is certain. Raise the premium rate, or give a finite t"
            )
        quantity, target, rising = _smaller_side(probability)
        start = 4 * self.size + (0 if t == sp.oo else self.size * sp.sqrt(t / process.usual_wait))
        return Crossing(lambda u, digits: self._values(process, quantity, u, t, digits), target, rising, start).solve(
            self.digits
        )

    def premium(self, probability: sp.Expr, u: sp.Expr, t: sp.Expr) -> Value:
        process = self.process
        if process.diffuses and u == 0 and probability != 1:
            raise ModelError("no premium rate helps from u = 0: with volatility, ruin then comes at once")
        if self._needs_nothing(process, probability, u, t, "premium rate"):
            return self._exactly(0)
        if t == sp.oo and process.claims.mean == sp.oo:
            raise ModelError(
                f"no premium rate brings the probability of ruin down to {shorten(probability)}: the mean claim is "
                "infinite, so ruin is certain. Give a finite t"
            )
        quantity, target, rising = _smaller_side(probability)

        def curve(rates: list[sp.Expr], digits: int) -> list[Value]:
            return [self._values(replace(process, premium=c), quantity, u, t, digits) for c in rates]

        # Ultimate ruin is certain up to the cost of the claims.
        is_costly = t == sp.oo and process.waits.mean != sp.oo
        start, edge = (self.cost / 3, self.cost) if is_costly else (self.cost * 4 / 3, sp.S.Zero)
        return Crossing(curve, target, rising, start, edge).solve(self.digits)

    def quantile(self, u: sp.Expr, p: sp.Expr) -> Value:
        process = self.process
        if p == 0 or (process.diffuses and u == 0):
            return self._exactly(0)
        if p == 1:
            return self._exactly(math.inf)
        if process.waits.has_atoms() or process.first_law.has_atoms():
            raise UnsupportedError("a quantile needs waits with a density: with atoms, the law of the time has steps")
        start = process.usual_wait * (1 + u / self.size)
        if process.certain_ruin:
            quantity, target, flipped = _smaller_side(p)
            return Crossing(
                lambda t, digits: self._values(process, quantity, u, t, digits), target, not flipped, start
            ).solve(self.digits)
        ever = cache(lambda digits: self._values(process, q.RUIN_PROBABILITY, u, sp.oo, digits, "auto"))

        def given_ruin(times: list[sp.Expr], digits: int) -> list[Value]:
            values = self._values(process, q.RUIN_PROBABILITY, u, times, digits + 1)
            return [quotient(value, ever(digits + 1), digits) for value in values]

        return Crossing(given_ruin, p, True, start).solve(self.digits)

    def _values(self, process: Process, quantity: q.Quantity, u: Any, t: Any, digits: int, method: str = "") -> Any:
        return compute(
            process, quantity, {"u": u, "t": t}, replace(self.how, digits=digits, method=method or self.how.method)
        )

    def _exactly(self, number: float) -> Value:
        return exact_value(number, self.digits, self.how.proved)

    def _needs_nothing(self, process: Process, probability: sp.Expr, u: sp.Expr, t: sp.Expr, what: str) -> bool:
        """Say whether the probability of ruin at u and t already meets the target. Refuse a target of 0."""
        first = process.first_law
        if probability == 1 or t == 0 or (first.break_points() and first.cdf(t) == 0):
            return True
        if probability == 0:
            raise ModelError(f"no {what} makes the probability of ruin 0: claims can always come fast enough")
        if t == sp.oo and process.certain_ruin:
            return False
        quantity, target, rising = _smaller_side(probability)
        exact = _from_nothing(process, t) if u == 0 else None
        if exact is not None and sign(exact - probability) == 0:
            return True

        def curve(at: list[sp.Expr], digits: int) -> list[Value]:
            return self._values(process, quantity, at, t, digits, "auto")

        try:
            return bool((compare(curve, [u], target, 3)[0].gap > 0) == rising)
        except PrecisionError:
            # No number of digits shows a tie, but a closed form may.
            if t == sp.oo and process.claims.is_rational:
                ruin = Symbolic(process).ruin_probability(u)
                if Formula(ruin.expr - probability, ruin.where).evaluate(digits=3) == 0:
                    return True
            raise


def _smaller_side(probability: sp.Expr) -> tuple[q.Quantity, sp.Expr, bool]:
    """Return the quantity whose target is at most 1/2, that target, and whether it is the complement."""
    if sign(2 * probability - 1) == 1:
        return q.SURVIVAL_PROBABILITY, 1 - probability, True
    return q.RUIN_PROBABILITY, probability, False


def _from_nothing(process: Process, t: sp.Expr) -> sp.Expr | None:
    """Return the probability of ruin from u = 0 where it is elementary, for a user may well ask for exactly that."""
    if process.features - ANY - WAITS:
        return None
    if process.premium == 0:
        return process.first_law.cdf(t)
    return 1 / (1 + process.loading) if t == sp.oo and process.is_stationary else None
