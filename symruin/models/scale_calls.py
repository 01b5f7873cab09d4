"""The numeric calls for the scale function and what stands on it."""

from __future__ import annotations

from typing import TYPE_CHECKING, overload

from symruin import quantities as q
from symruin.laws import Law
from symruin.models.numeric import compute
from symruin.models.settings import Answer, Floats, Grid, InDigits, InDoubles, Scalar, Settings, numeric_call
from symruin.numeric.objects import NumberArray
from symruin.process import Process
from symruin.value import Value

if TYPE_CHECKING:
    from typing_extensions import Unpack


class ScaleCalls:
    """Part of `RiskModel`. Each call needs exponential waits."""

    _process: Process

    @overload
    def scale_function(
        self, u: Scalar, delta: Scalar = ..., *, kind: str = ..., derivative: int = ..., **how: Unpack[InDigits]
    ) -> Value: ...
    @overload
    def scale_function(
        self, u: Scalar, delta: Scalar = ..., *, kind: str = ..., derivative: int = ..., **how: Unpack[InDoubles]
    ) -> float: ...
    @overload
    def scale_function(
        self, u: Grid, delta: Grid = ..., *, kind: str = ..., derivative: int = ..., **how: Unpack[InDigits]
    ) -> NumberArray: ...
    @overload
    def scale_function(
        self, u: Grid, delta: Grid = ..., *, kind: str = ..., derivative: int = ..., **how: Unpack[InDoubles]
    ) -> Floats: ...
    @numeric_call
    def scale_function(
        self, u: Grid, delta: Grid = 0, *, kind: str = "W", derivative: int = 0, how: Settings
    ) -> Answer:
        """Return W(u), whose transform is 1/(kappa(s) - delta), or Z(u), which is 1 + delta times its integral.

        kappa is the Laplace exponent of the surplus. At 0, and at a kink, a derivative is taken from the right.
        """
        arguments = {"u": u, "delta": delta, "kind": kind, "derivative": derivative}
        return compute(self._process, q.SCALE_FUNCTION, arguments, how)

    @overload
    def reach_probability(self, u: Scalar, level: Scalar, delta: Scalar = ..., **how: Unpack[InDigits]) -> Value: ...
    @overload
    def reach_probability(self, u: Scalar, level: Scalar, delta: Scalar = ..., **how: Unpack[InDoubles]) -> float: ...
    @overload
    def reach_probability(self, u: Grid, level: Grid, delta: Grid = ..., **how: Unpack[InDigits]) -> NumberArray: ...
    @overload
    def reach_probability(self, u: Grid, level: Grid, delta: Grid = ..., **how: Unpack[InDoubles]) -> Floats: ...
    @numeric_call
    def reach_probability(self, u: Grid, level: Grid, delta: Grid = 0, *, how: Settings) -> Answer:
        """Return the probability of reaching `level` before ruin, discounted at `delta` until then."""
        return compute(self._process, q.REACH_PROBABILITY, {"u": u, "level": level, "delta": delta}, how)

    @overload
    def dividends(
        self, u: Scalar, barrier: Scalar, delta: Scalar, *, moment: int = ..., **how: Unpack[InDigits]
    ) -> Value: ...
    @overload
    def dividends(
        self, u: Scalar, barrier: Scalar, delta: Scalar, *, moment: int = ..., **how: Unpack[InDoubles]
    ) -> float: ...
    @overload
    def dividends(
        self, u: Grid, barrier: Grid, delta: Grid, *, moment: int = ..., **how: Unpack[InDigits]
    ) -> NumberArray: ...
    @overload
    def dividends(
        self, u: Grid, barrier: Grid, delta: Grid, *, moment: int = ..., **how: Unpack[InDoubles]
    ) -> Floats: ...
    @numeric_call
    def dividends(self, u: Grid, barrier: Grid, delta: Grid, *, moment: int = 1, how: Settings) -> Answer:
        """Return a moment of the present value of all that is paid above the barrier until ruin.

        >>> from symruin import CramerLundberg
        >>> CramerLundberg("exponential(rate=5/2)", intensity=1.5, premium_rate=0.9).dividends(0.7, 2, 0.05, digits=8)
        2.7780785
        """
        return compute(self._process, q.DIVIDENDS, {"u": u, "barrier": barrier, "delta": delta, "moment": moment}, how)

    @overload
    def optimal_barrier(self, delta: Scalar, **how: Unpack[InDigits]) -> Value: ...
    @overload
    def optimal_barrier(self, delta: Scalar, **how: Unpack[InDoubles]) -> float: ...
    @overload
    def optimal_barrier(self, delta: Grid, **how: Unpack[InDigits]) -> NumberArray: ...
    @overload
    def optimal_barrier(self, delta: Grid, **how: Unpack[InDoubles]) -> Floats: ...
    @numeric_call
    def optimal_barrier(self, delta: Grid, *, how: Settings) -> Answer:
        """Return the barrier with the largest expected dividends: the last at which W' has its least value.

        A strategy with several bands can be better than any barrier.
        """
        return compute(self._process, q.OPTIMAL_BARRIER, {"delta": delta}, how)

    @overload
    def parisian_ruin_probability(self, u: Scalar, delay: Scalar | Law, **how: Unpack[InDigits]) -> Value: ...
    @overload
    def parisian_ruin_probability(self, u: Scalar, delay: Scalar | Law, **how: Unpack[InDoubles]) -> float: ...
    @overload
    def parisian_ruin_probability(self, u: Grid, delay: Grid | Law, **how: Unpack[InDigits]) -> NumberArray: ...
    @overload
    def parisian_ruin_probability(self, u: Grid, delay: Grid | Law, **how: Unpack[InDoubles]) -> Floats: ...
    @numeric_call
    def parisian_ruin_probability(self, u: Grid, delay: Grid | Law, *, how: Settings) -> Answer:
        """Return the probability that the surplus ever stays below 0 for longer than the delay.

        `delay` is a time, or an `Exponential` law from which each fall below 0 draws a new one.
        """
        return compute(self._process, q.PARISIAN_RUIN, {"u": u, "delay": delay}, how)
