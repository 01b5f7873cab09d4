"""Laws made of exponential stages with one rate."""

from collections import Counter
from functools import cached_property
from typing import Any

import sympy as sp

from symruin import limits
from symruin.algebra.rational import PartialFraction
from symruin.laws import sampling
from symruin.laws.base import Law
from symruin.laws.inspection.positivity import check_density
from symruin.laws.parameters import completed, rate_from, sum_condition, weights_from
from symruin.laws.phases import PhaseForm, chain
from symruin.parsing.exact import positive, sign, whole


class _Stages(Law):
    """A random number of stages: `_shapes` maps each number to its weight."""

    is_rational = True
    rate: sp.Expr
    _shapes: dict[int, sp.Expr]

    def _mixed(self, part: Any) -> sp.Expr:
        return sp.Add(*(weight * part(n) for n, weight in self._shapes.items()))

    def transform(self, s: sp.Symbol) -> sp.Expr:
        return self._mixed(lambda n: self.rate**n / (self.rate + s) ** n)

    def _partial_fractions(self) -> list[PartialFraction]:
        return [(weight * self.rate**n, self.rate, n) for n, weight in self._shapes.items()]

    def density(self, x: sp.Symbol) -> sp.Expr:
        return self._mixed(lambda n: self.rate**n * x ** (n - 1) / sp.factorial(n - 1)) * sp.exp(-self.rate * x)

    def tail(self, x: sp.Symbol) -> sp.Expr:
        beyond = [sp.Add(*(w for n, w in self._shapes.items() if n > k)) for k in range(max(self._shapes))]
        terms = (weight * (self.rate * x) ** k / sp.factorial(k) for k, weight in enumerate(beyond))
        return sp.Add(*terms) * sp.exp(-self.rate * x)

    def _moment(self, k: int) -> sp.Expr:
        return self._mixed(lambda n: sp.rf(n, k)) / self.rate**k

    def sum_density(self, n: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        if len(self._shapes) > 1:
            return None
        stages = max(self._shapes) * n
        return self.rate**stages * x ** (stages - 1) * sp.exp(-self.rate * x) / sp.factorial(stages - 1)

    def conditions(self) -> tuple[sp.Basic, ...]:
        return (self.rate > 0,)

    def _plainly_valid(self) -> sp.Basic:
        return sp.And(*(weight >= 0 for weight in self._shapes.values()))

    def _poles(self) -> Counter[Any]:
        return Counter({self.rate: max(self._shapes)})

    @cached_property
    def sampler(self) -> sampling.Sampler:
        if self._own_phases() is None:
            return super().sampler
        parts = [sampling.gamma(sp.Integer(shape), self.rate) for shape in self._shapes]
        return sampling.mixed(list(self._shapes.values()), parts)

    def _own_excess(self, deductible: sp.Expr) -> Law:
        # The number of stages that end within the deductible is Poisson.
        passed, longest = self.rate * deductible, max(self._shapes)
        left = [
            sp.Add(*(w * passed ** (n - k) / sp.factorial(n - k) for n, w in self._shapes.items() if n >= k))
            for k in range(1, longest + 1)
        ]
        return MixedErlang([weight / sp.Add(*left) for weight in left], rate=self.rate) if longest > 1 else self

    def _own_phases(self) -> PhaseForm | None:
        if any(sign(weight) == -1 for weight in self._shapes.values()):
            return None
        longest = max(self._shapes)
        return chain([self._shapes.get(longest - i, sp.S.Zero) for i in range(longest)], [self.rate] * longest)


class Exponential(_Stages):
    """The density rate * exp(-rate x). Give one of `rate`, `scale` and `mean`.

    >>> Exponential(mean=0.4)
    Exponential(rate='5/2')
    """

    def __init__(self, *, rate: Any = None, scale: Any = None, mean: Any = None) -> None:
        self.rate = rate_from(sp.S.One, rate, scale, mean)
        self._shapes = {1: sp.S.One}
        self.freeze(rate=self.rate)

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return Exponential(rate=self.rate / factor)


class Erlang(_Stages):
    """The sum of `shape` exponential amounts. Give one of `rate`, `scale` (of one stage) and `mean` (of the sum).

    >>> Erlang(3, mean=2).pdf("x")
    27*x**2*exp(-3*x/2)/16
    """

    def __init__(self, shape: Any, *, rate: Any = None, scale: Any = None, mean: Any = None) -> None:
        self.shape = whole(shape, "shape", 1, limits.MAX_PHASES)
        self.rate = rate_from(sp.Integer(self.shape), rate, scale, mean)
        self._shapes = {self.shape: sp.S.One}
        self.freeze(self.shape, rate=self.rate)

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return Erlang(self.shape, rate=self.rate / factor)


class MixedErlang(_Stages):
    """Erlang laws with one rate: `weights[i]` belongs to the shape i + 1.

    With `normalize=True`, weights that miss 1 by up to 1e-3, as printed ones do, are divided by their sum.

    >>> MixedErlang([0.2, 0.5, 0.3], rate="7/3").mean
    9/10
    """

    def __init__(self, weights: Any, *, rate: Any, normalize: bool = False) -> None:
        self.weights = weights_from(weights, "weights", normalize)
        self.rate = positive(rate, "rate")
        self._shapes = {i + 1: weight for i, weight in enumerate(completed(self.weights)) if weight != 0}
        self.freeze(self.weights, rate=self.rate)
        if not self.free_symbols and self._own_phases() is None:
            check_density(self, "weights")

    def conditions(self) -> tuple[sp.Basic, ...]:
        return (*super().conditions(), *sum_condition(self.weights))

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return MixedErlang(self.weights, rate=self.rate / factor)
