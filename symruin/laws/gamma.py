"""The two laws whose transforms and convolutions are elementary but not rational."""

import math
from collections import Counter
from functools import cached_property
from typing import Any

import sympy as sp

from symruin import limits
from symruin.laws import sampling
from symruin.laws.base import Cut, Law
from symruin.laws.erlang import Erlang
from symruin.laws.parameters import rate_from
from symruin.laws.phases import PhaseForm, chain
from symruin.parsing.exact import positive
from symruin.parsing.exponents import as_exponent


class Gamma(Law):
    """The density rate**shape x**(shape - 1) exp(-rate x)/gamma(shape). Give one of `rate`, `scale` and `mean`.

    A whole shape of at most 400 makes the law rational. In SciPy it is `gamma(shape, scale=1/rate)`, and in R
    `dgamma(x, shape, rate)`.

    >>> Gamma(2.5, mean=1).laplace("s")
    (2*s/5 + 1)**(-5/2)
    """

    _always_valid = True

    def __init__(self, shape: Any, *, rate: Any = None, scale: Any = None, mean: Any = None) -> None:
        self.shape = positive(shape, "shape")
        self.rate = rate_from(self.shape, rate, scale, mean)
        self.is_rational = bool(self.shape.is_Integer and self.shape <= limits.MAX_PHASES)
        self._order = as_exponent(self.shape)
        self.freeze(self.shape, rate=self.rate)

    def transform(self, s: sp.Symbol) -> sp.Expr:
        if self.is_rational:
            return self.rate**self.shape / (self.rate + s) ** self.shape
        return (1 + s / self.rate) ** -self._order

    def density(self, x: sp.Symbol) -> sp.Expr:
        return self.sum_density(sp.S.One, x)

    def tail(self, x: sp.Symbol) -> sp.Expr:
        return self.sum_tail(sp.S.One, x)

    def sum_tail(self, n: sp.Expr, x: sp.Expr) -> sp.Expr:
        return sp.uppergamma(self._order * n, self.rate * x, evaluate=self.is_rational) / _gamma(self.shape * n)

    def stop_loss(self, x: sp.Symbol) -> sp.Expr:
        above = sp.uppergamma(self._order + 1, self.rate * x, evaluate=self.is_rational) / _gamma(self.shape)
        return above / self.rate - x * self.tail(x)

    def sum_shortfall(self, n: sp.Expr, x: sp.Expr) -> sp.Expr:
        shape, stages = self.shape * n, self.rate * x
        return (x * sp.lowergamma(shape, stages) - sp.lowergamma(shape + 1, stages) / self.rate) / _gamma(shape)

    def _moment(self, k: int) -> sp.Expr:
        return sp.rf(self.shape, k) / self.rate**k

    def sum_density(self, n: sp.Expr, x: sp.Expr) -> sp.Expr:
        order = self._order * n
        return self.rate**order * x ** (order - 1) * sp.exp(-self.rate * x) / _gamma(self.shape * n)

    def conditions(self) -> tuple[sp.Basic, ...]:
        return self.shape > 0, self.rate > 0

    def tail_decay(self) -> sp.Expr:
        return self.rate

    def cut(self, x: sp.Symbol) -> Cut | None:
        if (self.shape < 1) == sp.false:
            return None
        size, angle = (x / self.rate - 1) ** -self._order, sp.pi * self.shape
        return Cut(self.rate, size * sp.sin(angle) / sp.pi, (size * sp.cos(angle) - 1) / x, self.shape < 1)

    def is_heavy(self) -> sp.Basic:
        return sp.false

    @cached_property
    def sampler(self) -> sampling.Sampler:
        return sampling.gamma(self.shape, self.rate)

    def _poles(self) -> Counter[Any]:
        return Counter({self.rate: int(self.shape)} if self.is_rational else {})

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return Gamma(self.shape, rate=self.rate / factor)

    def _own_excess(self, deductible: sp.Expr) -> Law | None:
        return Erlang(self.shape, rate=self.rate).excess(deductible) if self.is_rational else None

    def _turn(self) -> float:
        return min(float(self.shape) ** -0.5, math.pi / 4)

    def _own_phases(self) -> PhaseForm | None:
        return chain([sp.S.One] + [sp.S.Zero] * int(self.shape - 1), [self.rate] * int(self.shape))


def _gamma(shape: sp.Expr) -> sp.Expr:
    # SymPy would write out a large factorial.
    return sp.gamma(shape, evaluate=not (shape.is_number and shape > limits.MAX_PHASES))


class InverseGaussian(Law):
    """The density sqrt(shape/(2 pi x**3)) exp(-shape (x - mean)**2/(2 mean**2 x)).

    In SciPy it is `invgauss(mean/shape, scale=shape)`, and in R's actuar `dinvgauss(x, mean, shape)`.

    >>> InverseGaussian(mean=2, shape=3).moment(2)
    20/3
    """

    is_rational, _always_valid = False, True

    def __init__(self, *, mean: Any, shape: Any) -> None:
        self.mean, self.shape = positive(mean, "mean"), positive(shape, "shape")
        self.freeze(mean=self.mean, shape=self.shape)

    def transform(self, s: sp.Symbol) -> sp.Expr:
        return sp.exp(self.shape / self.mean * (1 - sp.sqrt(1 + s / self.tail_decay())))

    def density(self, x: sp.Symbol) -> sp.Expr:
        return sp.Piecewise((0, sp.Eq(x, 0)), (self.sum_density(sp.S.One, x), True))

    def tail(self, x: sp.Symbol) -> sp.Expr:
        return self.sum_tail(sp.S.One, x)

    def stop_loss(self, x: sp.Symbol) -> sp.Expr:
        near, far = (self._normal_tail(sp.S.One, x, side) for side in (-1, 1))
        return sp.Piecewise(((self.mean - x) * near + (self.mean + x) * far, x > 0), (self.mean, True))

    def _normal_tail(self, n: sp.Expr, x: sp.Expr, side: int, turn: int = 1) -> sp.Expr:
        """Return one of the two normal tails of which the distribution function of n amounts is made."""
        weight = sp.exp(2 * n * self.shape / self.mean) if side > 0 else 1
        return weight * sp.erfc(turn * sp.sqrt(self.shape / (2 * x)) * (x / self.mean + side * n), evaluate=False) / 2

    def sum_tail(self, n: sp.Expr, x: sp.Expr) -> sp.Expr:
        return self._normal_tail(n, x, -1) - self._normal_tail(n, x, 1)

    def sum_shortfall(self, n: sp.Expr, x: sp.Expr) -> sp.Expr:
        return (x - n * self.mean) * self._normal_tail(n, x, -1, -1) + (x + n * self.mean) * self._normal_tail(n, x, 1)

    def _moment(self, k: int) -> sp.Expr:
        ratio = self.mean / (2 * self.shape)
        terms = (sp.ff(k - 1 + i, 2 * i) / sp.factorial(i) * ratio**i for i in range(max(k, 1)))
        return self.mean**k * sp.Add(*terms)

    def sum_density(self, n: sp.Expr, x: sp.Expr) -> sp.Expr:
        return n * sp.sqrt(self.shape / (2 * sp.pi * x**3)) * sp.exp(-self.tail_decay() * (x - n * self.mean) ** 2 / x)

    def conditions(self) -> tuple[sp.Basic, ...]:
        return self.mean > 0, self.shape > 0

    def is_heavy(self) -> sp.Basic:
        return sp.false

    @cached_property
    def sampler(self) -> sampling.Sampler:
        mean, shape = map(sampling.double, (self.mean, self.shape))
        return lambda random, count: random.wald(mean, shape, count)

    def tail_decay(self) -> sp.Expr:
        return self.shape / (2 * self.mean**2)

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return InverseGaussian(mean=factor * self.mean, shape=factor * self.shape)
