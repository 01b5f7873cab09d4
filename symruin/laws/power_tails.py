"""More laws whose tail falls like a power."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symruin.laws import elementary, evaluators, sampling
from symruin.laws.base import Law
from symruin.laws.heavy import Lomax, _Analytic, _below_shape
from symruin.laws.pieces import AT, Pieces, TailPiece
from symruin.laws.spliced import Spliced
from symruin.numeric.runtime.work import Work
from symruin.parsing.exact import positive, sign
from symruin.parsing.exponents import as_exponent


class ParetoI(Spliced):
    """Pareto's law of type I, with P(X > x) = (minimum/x)**shape above `minimum`. Moments from `shape` up are infinite.

    In SciPy it is `pareto(shape, scale=minimum)`, and in R's actuar `dpareto1(x, shape, minimum)`.

    >>> law = ParetoI(3, minimum=2)
    >>> law.mean, law.cdf(4)
    (3, 7/8)
    """

    _always_valid = True

    def __init__(self, shape: Any, *, minimum: Any) -> None:
        self.shape, self.minimum = positive(shape, "shape"), positive(minimum, "minimum")
        self._above = Lomax(self.shape, scale=self.minimum)  # the law of X - minimum
        self.freeze(self.shape, minimum=self.minimum)

    def _own_pieces(self) -> Pieces:
        zero = sp.S.Zero
        return [TailPiece(zero, zero, sp.S.One), TailPiece(self.minimum, zero, self._beyond(AT))]

    def _beyond(self, x: sp.Expr) -> sp.Expr:
        return (self.minimum / x) ** as_exponent(self.shape)

    def transform(self, s: sp.Symbol) -> sp.Expr:
        return self.shape * sp.expint(self.shape + 1, self.minimum * s, evaluate=False)

    def _moment(self, k: int) -> sp.Expr:
        return _below_shape(k, self.shape, lambda: self.shape * self.minimum**k / (self.shape - k))

    def stop_loss(self, x: sp.Symbol) -> sp.Expr:
        above = x * self._beyond(x) / (self.shape - 1)
        return sp.Piecewise((self.mean - x, x < self.minimum), (above, True))

    def conditions(self) -> tuple[sp.Basic, ...]:
        return self._above.conditions()

    def tail_decay(self) -> sp.Expr:
        return sp.S.Zero

    def is_heavy(self) -> sp.Basic:
        return sp.true

    def evaluator(self, work: Work) -> evaluators.Transform:
        return evaluators.convolved(
            [elementary.of_atoms([(self.minimum, sp.S.One)], work), self._above.evaluator(work)]
        )

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return ParetoI(self.shape, minimum=factor * self.minimum)

    def _own_excess(self, deductible: sp.Expr) -> Law | None:
        return Lomax(self.shape, scale=deductible) if sign(deductible - self.minimum) in (0, 1) else None

    def _turn(self) -> float:
        return math.pi / 4

    @cached_property
    def sampler(self) -> sampling.Sampler:
        above, minimum = self._above.sampler, sampling.double(self.minimum)
        return lambda random, count: minimum + above(random, count)


class Burr(_Analytic):
    """Burr's law of type XII, with P(X > x) = (1 + (x/scale)**power)**-shape. A shape of 1 makes it log-logistic.

    Moments from shape * power up are infinite. In SciPy it is `burr12(power, shape, scale=scale)`, and in R's actuar
    `dburr(x, shape, power, scale=scale)`.

    >>> Burr(1, power=2, scale=3).mean
    3*pi/2
    """

    def __init__(self, shape: Any, *, power: Any, scale: Any) -> None:
        self.shape, self.power = positive(shape, "shape"), positive(power, "power")
        self.scale = positive(scale, "scale")
        self.freeze(self.shape, power=self.power, scale=self.scale)

    def density(self, x: sp.Symbol) -> sp.Expr:
        a, b, z = as_exponent(self.shape), as_exponent(self.power), x / self.scale
        return a * b / self.scale * z ** (b - 1) * (1 + z**b) ** (-a - 1)

    def tail(self, x: sp.Symbol) -> sp.Expr:
        return (1 + (x / self.scale) ** as_exponent(self.power)) ** -as_exponent(self.shape)

    def stop_loss(self, x: sp.Symbol) -> sp.Expr:
        n, z = 1 / self.power, (x / self.scale) ** as_exponent(self.power)
        return self.mean - x * sp.hyper([self.shape, n], [1 + n], -z)

    def _moment(self, k: int) -> sp.Expr:
        a, n = self.shape, k / self.power
        return _below_shape(k, a * self.power, lambda: self.scale**k * sp.gamma(1 + n) * sp.gamma(a - n) / sp.gamma(a))

    def conditions(self) -> tuple[sp.Basic, ...]:
        index = self.shape * self.power
        return self.power > 0, index > (0 if index.is_number else 1), self.scale > 0

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return Burr(self.shape, power=self.power, scale=factor * self.scale)

    @cached_property
    def sampler(self) -> sampling.Sampler:
        shape, root, scale = map(sampling.double, (self.shape, 1 / self.power, self.scale))
        return lambda random, count: scale * random.pareto(shape, count) ** root

    def _outline(self) -> tuple[float, float, float]:
        width = 1 / float(self.power)
        return evaluators.log_of(self.scale) - width * evaluators.log_of(self.shape), width, math.pi / 4 * width


class InverseGamma(_Analytic):
    """The law of scale/Y, where Y has the gamma law with this shape and rate 1. Moments from `shape` up are infinite.

    In SciPy it is `invgamma(shape, scale=scale)`, and in R's actuar `dinvgamma(x, shape, scale=scale)`.

    >>> InverseGamma(3, scale=4).mean
    2
    """

    def __init__(self, shape: Any, *, scale: Any) -> None:
        self.shape, self.scale = positive(shape, "shape"), positive(scale, "scale")
        self.freeze(self.shape, scale=self.scale)

    def density(self, x: sp.Symbol) -> sp.Expr:
        form = (self.scale / x) ** as_exponent(self.shape) * sp.exp(-self.scale / x) / (x * sp.gamma(self.shape))
        return sp.Piecewise((0, sp.Eq(x, 0)), (form, True))

    def tail(self, x: sp.Symbol) -> sp.Expr:
        return sp.Piecewise((self._below(self.shape, x), x > 0), (1, True))

    def _below(self, order: sp.Expr, x: sp.Expr) -> sp.Expr:
        return sp.lowergamma(as_exponent(order), self.scale / x, evaluate=False) / sp.gamma(self.shape)

    def stop_loss(self, x: sp.Symbol) -> sp.Expr:
        above = self.scale * self._below(self.shape - 1, x) - x * self._below(self.shape, x)
        return sp.Piecewise((above, x > 0), (self.mean, True))

    def _moment(self, k: int) -> sp.Expr:
        return _below_shape(k, self.shape, lambda: self.scale**k / sp.ff(self.shape - 1, k))

    def conditions(self) -> tuple[sp.Basic, ...]:
        return self.shape > (0 if self.shape.is_number else 1), self.scale > 0

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return InverseGamma(self.shape, scale=factor * self.scale)

    @cached_property
    def sampler(self) -> sampling.Sampler:
        inverse = sampling.gamma(self.shape, self.scale)
        return lambda random, count: 1 / np.maximum(inverse(random, count), 1e-300)

    def _outline(self) -> tuple[float, float, float]:
        width = float(self.shape) ** -0.5
        return evaluators.log_of(self.scale / self.shape), width, width
