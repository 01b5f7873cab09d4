"""A law's transform on arrays of doubles, or of pairs of doubles, with its error. It needs Re s > 0.

Where a transform cannot be found, its entries are NaN. These functions keep no state that threads could spoil.
"""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from symruin.laws.evaluators import S, X, derivative
from symruin.numeric.bridge import approximate
from symruin.numeric.filtered import progression
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.tracked import Tracked, joined

# transform(s, spaced) gives E[exp(-s X)] and E[X exp(-s X)] in the arithmetic of s, whose entries may be evenly spaced.
ArrayTransform = Callable[[Tracked, bool], tuple[Tracked, Tracked]]

# Budgets: the nodes of one integral, the terms of one call, and the terms held at once.
_MOST_NODES = 20_000
_MOST_TERMS = 20_000_000
_BLOCK = 2**13
_FINEST_LEVEL = 9
# The widest strip around a path that a step may count on, in widths of the peak. The change of variable allows pi/4.
_STRIP = 0.7


@lru_cache(maxsize=1024)
def number(value: sp.Expr) -> Any:
    """Return an exact number to more digits than a pair of doubles holds."""
    return approximate(value, new_context(128))


def _is_elementary(expr: sp.Expr, variable: sp.Symbol) -> bool:
    if not expr.has(variable):
        return bool(expr.is_number and not number(expr).imag)
    known = expr == variable or isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.log)
    return known and all(_is_elementary(part, variable) for part in expr.args)


def _value(expr: sp.Expr, at: Tracked) -> Tracked:
    """Return an elementary expression in one variable."""
    if expr.is_number:
        return Tracked.of(number(expr), at.is_paired)
    if expr.is_Symbol:
        return at
    if expr.is_Add or expr.is_Mul:
        return reduce(operator.add if expr.is_Add else operator.mul, (_value(part, at) for part in expr.args))
    if isinstance(expr, sp.log):
        return _value(expr.args[0], at).log()
    return _value(expr.base, at) ** int(expr.exp) if expr.is_Pow and expr.exp.is_Integer else _log(expr, at).exp()


def _log(expr: sp.Expr, at: Tracked) -> Tracked:
    """Return some logarithm of that, which does not overflow where its factors would."""
    if expr.is_number:
        value = number(expr)
        return Tracked.of(value.context.log(value) if value > 0 else math.nan, at.is_paired)
    if expr.is_Mul:
        return reduce(operator.add, (_log(part, at) for part in expr.args))
    if isinstance(expr, sp.exp):
        return _value(expr.exp, at)
    if expr.is_Pow:
        return (_log(expr.base, at) if expr.exp.is_Integer else _value(expr.base, at).log()) * _value(expr.exp, at)
    return _value(expr, at).log()


def closed(expr: sp.Expr) -> ArrayTransform | None:
    """Return the transform that an expression in S is, if that is elementary."""
    if not _is_elementary(expr, S):
        return None
    moment = derivative(expr, S, 1)
    return lambda s, spaced: (_value(expr, s), _value(moment, s))


def mixed(parts: Sequence[tuple[sp.Expr, ArrayTransform | None]]) -> ArrayTransform | None:
    """Return the transform of a weighted sum."""
    known = [(number(weight), part) for weight, part in parts if part]

    def transform(s: Tracked, spaced: bool) -> Any:
        terms = ([each * weight for each in part(s, spaced)] for weight, part in known)
        return tuple(reduce(operator.add, column) for column in zip(*terms, strict=True))

    return transform if len(known) == len(parts) else None


def convolved(parts: Sequence[ArrayTransform | None]) -> ArrayTransform | None:
    """Return the transform of a sum of independent amounts."""

    def transform(s: Tracked, spaced: bool) -> tuple[Tracked, Tracked]:
        factors = (part(s, spaced) for part in parts if part)
        return reduce(lambda a, b: (a[0] * b[0], a[0] * b[1] + a[1] * b[0]), factors)

    return transform if all(parts) else None


def scaled(inner: ArrayTransform | None, factor: sp.Expr) -> ArrayTransform | None:
    """Return the transform of a multiple of an amount."""

    def transform(s: Tracked, spaced: bool) -> tuple[Tracked, Tracked]:
        assert inner is not None
        p, moment = inner(s * number(factor), spaced)
        return p, moment * number(factor)

    return inner and transform


def equilibrium(inner: ArrayTransform | None, mean: sp.Expr) -> ArrayTransform | None:
    """Return the transform of the law with the density P(X > x)/mean."""

    def transform(s: Tracked, spaced: bool) -> tuple[Tracked, Tracked]:
        assert inner is not None
        p, moment = inner(s, spaced)
        p = (1 - p) / (s * number(mean))
        return p, (p - moment / number(mean)) / s

    return inner and transform


def integrated(
    density: sp.Expr, centre: float, width: float, angle: float, unimodal: bool = False, level: int = 3
) -> ArrayTransform | None:
    """Return the transform of a density in X, if that is elementary. `_Integral` describes the other arguments."""
    if not _is_elementary(density, X):
        return None
    rules = (_Integral(density, centre, width, angle, unimodal, each) for each in range(level, _FINEST_LEVEL + 1))
    # A spike can fall between all the nodes of a rule and of its rival, and then only the missing mass shows it.
    return next((rule for rule in rules if unimodal or rule.finds_all_mass()), None)


@dataclass(frozen=True)
class _Integral:
    """The trapezoid rule in t, where log x = centre + width (t - exp(-t - left)) - i angle.

    The fields are those of `laplace_integrals.Piece`. In a strip of half-width d around the path, the error falls like
    exp(-2 pi d/step). So for a `unimodal` density, whose strip is known, it is about the square of the error that twice
    the step has. For any other it is taken to be that error itself.
    """

    density: sp.Expr
    centre: float
    width: float
    angle: float
    unimodal: bool
    level: int

    @property
    def widest_step(self) -> float:
        return 0.3 / 2**self.level

    def at(self, places: np.ndarray, step: float, left: int, paired: bool) -> tuple[Tracked, Tracked]:
        """Return x and the logarithm of the weight, where t is some multiples of the step."""
        t = Tracked.of(places * step, paired)
        squeeze = (-t - left).exp()
        log_x = (t - squeeze) * self.width + np.array(complex(self.centre, -self.angle))
        x = log_x.exp()
        return x, _log(self.density, x) + log_x + ((1 + squeeze) * self.width * step).log()

    def finds_all_mass(self) -> bool:
        """Say whether the widest step, in doubles, gives the mass 1 within exp(120) times the peak's place."""
        step = self.widest_step
        reach = min(120 / self.width, 2 * _MOST_NODES * step)
        left = math.ceil(reach / 4)
        places = np.arange(-int((left + math.log(500 / self.width)) / step), int(reach / step))
        with np.errstate(all="ignore"):
            weights = self.at(places, step, left, False)[1].exp()
            known = weights.error < 1e-9
        return bool(abs(weights.value[known].sum() - 1) < weights.error[known].sum() + 1e-13)

    def __call__(self, s: Tracked, spaced: bool) -> tuple[Tracked, Tracked]:
        below, nats = s.rounded.imag < 0, math.ceil(-math.log(s.eps))

        def reflected(array: Tracked) -> Tracked:
            return array.moved(lambda part: np.where(below, part.conj(), part))

        s, result = reflected(s), (s * math.nan, s * math.nan)
        strip = min((self.angle + math.pi / 2 - np.angle(s.rounded).max()) / self.width * 0.9, _STRIP)
        slowest = (s.rounded * np.exp(-1j * self.angle)).real.min()
        if not (strip > 1e-4 and slowest > 1e-100 and s.size.max() < 1e100):
            return result
        # The ends and the step come from short lists, so that one table of nodes serves many calls.
        left = 3 + 4 * max(math.ceil((math.log(s.size.max()) + self.centre) / self.width / 4), 0)
        right = 4 * math.ceil((math.log(1.5 * nats / slowest) - self.centre) / self.width / 4)
        step = 2 * math.pi * strip / nats if self.unimodal else min(math.pi * strip / nats, self.widest_step)
        for fineness in range(math.ceil(-4 * math.log2(step)), 60, 2)[:4]:
            step = float(np.float32(2 ** (-fineness / 4)))
            nodes = _nodes(self, s.is_paired, step, left, right)
            if nodes is None or len(nodes[2]) * len(s.size) > _MOST_TERMS:
                break
            sums, gain = _sums(s, spaced, *nodes), math.exp(-math.pi * strip / step)
            gaps = sums.size[:, 2:]
            errors = gaps * (10 * np.maximum(gaps / sums.size[:, :2].max(axis=0), gain) if self.unimodal else 1)
            sums = sums[:, :2].widened(errors + s.eps * np.array([1, nodes[0].size.max()]))
            result = reflected(sums[:, 0]), reflected(sums[:, 1])
            if np.all(errors[:, 0] < 0.9 * sums.error[:, 0]):
                break
        return result


@lru_cache(maxsize=64)
def _nodes(law: _Integral, paired: bool, step: float, left: int, right: int) -> tuple[Tracked, Tracked, Any] | None:
    """Return x, the logarithm of the weight, and the sign in the rival rule, at the nodes that matter."""
    # On the left, x has then fallen to exp(-500) of its size.
    first, last = math.floor(-(left + math.log(500 / law.width)) / step), math.ceil(right / step)
    if not 0 < last - first < 10 * _MOST_NODES:
        return None
    places = np.arange(first, last + 1)
    sizes = law.at(places, step, left, False)[1].value.real
    floor = math.log(Tracked.of(0.0, paired).eps * step) - 4
    kept = np.flatnonzero(sizes > floor)
    if not (0 < len(kept) < _MOST_NODES and kept[0]):
        return None
    # Beyond its one peak, a density may be too small to compute.
    if np.isnan(sizes[kept[0] - 1 : kept[-1] + 2] if law.unimodal else sizes).any():
        return None
    return (*law.at(places[kept], step, left, paired), 1.0 - 2 * (kept % 2))


def _sums(s: Tracked, spaced: bool, x: Tracked, logs: Tracked, signs: np.ndarray) -> Tracked:
    """Return the two integrals at each s, and how far twice the step would move them."""
    columns = joined([x[:, None] ** 0, x[:, None]], 1)
    columns = joined([columns, columns * signs[:, None]], 1)
    count, weights = len(s.rounded), logs.exp() if spaced else None
    # A progression needs a few exponentials of its own, and two entries at least.
    rows = max(_BLOCK // len(signs), 64 if spaced else 1)
    blocks = (s[index] for index in np.array_split(np.arange(count), -(-count // rows)))
    terms = (progression(-block, x, weights) if spaced else (logs - block[:, None] * x).exp() for block in blocks)
    return joined([block @ columns for block in terms])
