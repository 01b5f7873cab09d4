"""The usual laws of large claims. Their transforms are computed from their densities."""

import math
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy as sp

from symruin.errors import ModelError
from symruin.laws import evaluators, on_arrays, sampling
from symruin.laws.base import Cut, Law
from symruin.numeric.laplace_integrals import Piece
from symruin.numeric.runtime.work import Work
from symruin.parsing.exact import positive, real, sign
from symruin.parsing.exponents import as_exponent

# A budget: the largest shape for which an exponential integral is written out in Ei.
_LONGEST_POLYNOMIAL = 8


class _Analytic(Law):
    """A density with one peak in log x, analytic in a sector around the positive axis."""

    is_rational, _always_valid = False, True

    def _outline(self) -> tuple[float, float, float]:
        """Return the place and the width of the peak in log x, and how far the path of integration may turn."""
        raise NotImplementedError

    def transform(self, s: sp.Symbol) -> sp.Expr:
        v = sp.Dummy("x", positive=True, dummy_index=0)
        return sp.Integral(sp.exp(-s * v) * self.density(v), (v, 0, sp.oo))

    def is_heavy(self) -> sp.Basic:
        return sp.true

    def _turn(self) -> float:
        return min(self._outline()[2], math.pi / 4)

    def evaluator(self, work: Work) -> evaluators.Transform:
        centre, width, _ = self._outline()
        density = evaluators.function_of(self.density(evaluators.X), evaluators.X)
        piece = Piece(density, centre=centre, width=min(width, 1), angle=self._turn(), unimodal=True)
        return evaluators.integrated([piece], work)

    @cached_property
    def array_transform(self) -> on_arrays.ArrayTransform | None:
        centre, width, _ = self._outline()
        return on_arrays.integrated(self.density(evaluators.X), centre, min(width, 1), self._turn(), unimodal=True)


class Lomax(_Analytic):
    """Pareto's law of type II, with P(X > x) = (scale/(scale + x))**shape. Moments from `shape` up are infinite.

    In SciPy it is `lomax(shape, scale=scale)`, and in R's actuar `dpareto(x, shape, scale)`.

    >>> law = Lomax(2, scale=3)
    >>> law.mean, law.moment(2)
    (3, oo)
    """

    def __init__(self, shape: Any, *, scale: Any) -> None:
        self.shape, self.scale = positive(shape, "shape"), positive(scale, "scale")
        self.freeze(self.shape, scale=self.scale)

    def transform(self, s: sp.Symbol) -> sp.Expr:
        return self.shape * sp.exp(self.scale * s) * sp.expint(self.shape + 1, self.scale * s, evaluate=False)

    def density(self, x: sp.Symbol) -> sp.Expr:
        return self.shape / self.scale * (1 + x / self.scale) ** (-as_exponent(self.shape) - 1)

    def tail(self, x: sp.Symbol) -> sp.Expr:
        return (1 + x / self.scale) ** -as_exponent(self.shape)

    def _moment(self, k: int) -> sp.Expr:
        return _below_shape(k, self.shape, lambda: self.scale**k * sp.factorial(k) / sp.ff(self.shape - 1, k))

    def conditions(self) -> tuple[sp.Basic, ...]:
        return self.shape > (0 if self.shape.is_number else 1), self.scale > 0

    def cut(self, x: sp.Symbol) -> Cut:
        a, z = self.shape, self.scale * x
        weight = z ** as_exponent(a) * sp.exp(-z) / sp.gamma(a)
        if a.is_Integer and a <= _LONGEST_POLYNOMIAL:
            powers = sp.Add(*(sp.factorial(a - k - 2) * z**k for k in range(a - 1)))
            tail = powers / sp.gamma(a) - weight * sp.Ei(z) / z
        elif a.is_Rational and not a.is_Integer:
            tail = sp.hyper([1], [2 - a], -z) / (a - 1) - sp.pi * sp.cot(sp.pi * a) * weight / z
        else:
            tail = sp.exp(-z) * sp.re(sp.expint(a, -z, evaluate=False), evaluate=False)
        return Cut(sp.S.Zero, weight, self.scale * tail)

    def stop_loss(self, x: sp.Symbol) -> sp.Expr:
        return self.mean * (1 + x / self.scale) ** (1 - as_exponent(self.shape))

    @cached_property
    def sampler(self) -> sampling.Sampler:
        shape, scale = map(sampling.double, (self.shape, self.scale))
        return lambda random, count: scale * random.pareto(shape, count)

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return Lomax(self.shape, scale=factor * self.scale)

    def _own_excess(self, deductible: sp.Expr) -> Law:
        return Lomax(self.shape, scale=self.scale + deductible)

    def _outline(self) -> tuple[float, float, float]:
        return evaluators.log_of(self.scale / (1 + self.shape)), 1, math.pi / 4


def Pareto(*arguments: Any, **keywords: Any) -> Law:
    """Raise: two laws go by the name of Pareto."""
    raise ModelError(
        "Pareto names two laws. For P(X > x) = (scale/(scale + x))**shape on x > 0, which is type II and the usual "
        "one in ruin theory, write Lomax(shape, scale=...). For P(X > x) = (2/x)**3 on x > 2, which is type I, write "
        "ParetoI(3, minimum=2)"
    )


def _below_shape(k: int, shape: sp.Expr, finite: Callable[[], sp.Expr]) -> sp.Expr:
    """Return a moment that is finite only for an order below the shape."""
    if sign(shape - k) in (0, -1):
        return sp.oo
    # The mean is part of every formula, so its condition stands with theirs.
    return finite() if k < 2 else sp.Piecewise((finite(), shape > k), (sp.oo, True))


class Lognormal(_Analytic):
    """The law of exp(Y), where Y is normal with mean `meanlog` and standard deviation `sdlog`.

    In SciPy it is `lognorm(sdlog, scale=exp(meanlog))`, and in R `dlnorm(x, meanlog, sdlog)`.

    >>> Lognormal(meanlog=1, sdlog=2).mean
    exp(3)
    """

    def __init__(self, *, meanlog: Any, sdlog: Any) -> None:
        self.meanlog, self.sdlog = real(meanlog, "meanlog"), positive(sdlog, "sdlog")
        self.freeze(meanlog=self.meanlog, sdlog=self.sdlog)

    def density(self, x: sp.Symbol) -> sp.Expr:
        bell = sp.exp(-((sp.log(x) - self.meanlog) ** 2) / (2 * self.sdlog**2))
        return sp.Piecewise((0, sp.Eq(x, 0)), (bell / (x * self.sdlog * sp.sqrt(2 * sp.pi)), True))

    def tail(self, x: sp.Symbol) -> sp.Expr:
        return sp.erfc((sp.log(x) - self.meanlog) / (self.sdlog * sp.sqrt(2))) / 2

    def _moment(self, k: int) -> sp.Expr:
        return sp.exp(k * self.meanlog + k**2 * self.sdlog**2 / 2)

    def conditions(self) -> tuple[sp.Basic, ...]:
        return (self.sdlog > 0,)

    def stop_loss(self, x: sp.Symbol) -> sp.Expr:
        above = sp.erfc((sp.log(x) - self.meanlog - self.sdlog**2) / (self.sdlog * sp.sqrt(2))) / 2
        return sp.Piecewise((self.mean * above - x * self.tail(x), x > 0), (self.mean, True))

    @cached_property
    def sampler(self) -> sampling.Sampler:
        meanlog, sdlog = map(sampling.double, (self.meanlog, self.sdlog))
        return lambda random, count: random.lognormal(meanlog, sdlog, count)

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return Lognormal(meanlog=self.meanlog + sp.log(factor), sdlog=self.sdlog)

    def _outline(self) -> tuple[float, float, float]:
        return float(self.meanlog), float(self.sdlog), 2 * float(self.sdlog)


class Weibull(_Analytic):
    """The law with P(X > x) = exp(-(x/scale)**shape). Its tail is heavy for a shape below 1.

    In SciPy it is `weibull_min(shape, scale=scale)`, and in R `dweibull(x, shape, scale)`.

    >>> Weibull("1/2", scale=3).mean
    6
    """

    def __init__(self, shape: Any, *, scale: Any) -> None:
        self.shape, self.scale = positive(shape, "shape"), positive(scale, "scale")
        self.is_rational = self.shape == 1
        self.freeze(self.shape, scale=self.scale)

    def transform(self, s: sp.Symbol) -> sp.Expr:
        return 1 / (1 + self.scale * s) if self.is_rational else super().transform(s)

    def density(self, x: sp.Symbol) -> sp.Expr:
        return self.shape / self.scale * (x / self.scale) ** (as_exponent(self.shape) - 1) * self.tail(x)

    def tail(self, x: sp.Symbol) -> sp.Expr:
        return sp.exp(-((x / self.scale) ** as_exponent(self.shape)))

    def _moment(self, k: int) -> sp.Expr:
        return self.scale**k * sp.gamma(1 + k / self.shape)

    def conditions(self) -> tuple[sp.Basic, ...]:
        return self.shape > 0, self.scale > 0

    def tail_decay(self) -> sp.Expr:
        return {-1: sp.S.Zero, 0: 1 / self.scale, 1: sp.oo}[sign(self.shape - 1) or 0]

    def _poles(self) -> Counter[Any]:
        return Counter({1 / self.scale: 1} if self.is_rational else {})

    def is_heavy(self) -> sp.Basic:
        return self.shape < 1

    def stop_loss(self, x: sp.Symbol) -> sp.Expr:
        return self.scale / self.shape * sp.uppergamma(1 / self.shape, (x / self.scale) ** as_exponent(self.shape))

    @cached_property
    def sampler(self) -> sampling.Sampler:
        shape, scale = map(sampling.double, (self.shape, self.scale))
        return lambda random, count: scale * random.weibull(shape, count)

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return Weibull(self.shape, scale=factor * self.scale)

    def _outline(self) -> tuple[float, float, float]:
        return evaluators.log_of(self.scale), 1 / float(self.shape), math.pi / 4 / float(self.shape)
