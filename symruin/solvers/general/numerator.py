"""The Gerber-Shiu function at one delta, by inverting its transform in u.

For the waits' transform A/B at delta - c s, the claims' transform p and the transform W of the expected penalty,
it is (A W - q)/(B - A p). The polynomial q equals A W at the roots on the right. With volatility, A W loses
sigma**2 s/2 times the penalty for ruin by oscillation.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from symruin.algebra.series import Series
from symruin.kinds import Number
from symruin.numeric.bromwich import Rule
from symruin.numeric.fixed_vectors import Vector
from symruin.numeric.horner import horner, horner_with_slope
from symruin.solvers.general.penalties import Penalty
from symruin.solvers.general.root_search import Found
from symruin.solvers.general.system import Claims, System


class Line:
    """The claims' transform at the nodes of a rule in u, on both sides of the real axis."""

    def __init__(self, system: System, rule: Rule) -> None:
        self.system, self.rule, mp = system, rule, system.mp
        degree = len(system.bottom) - 1
        scales = (rule.step, *filter(None, system.motion), mp.root(system.bottom[-1], degree))
        self.bits = system.bits + 32 + (degree + 2) * sum(abs(mp.mag(scale)) for scale in scales)
        self._order = np.abs(np.arange(1 - rule.size, rule.size))
        self.weights, self.rival = rule.weights[self._order], rule.rival[self._order]
        self.s: Number = self._mirrored(rule.nodes())
        self.expansion = cache(self._expansion)
        self.transform = cache(self._transform)

    def _mirrored(self, upper: list[Any]) -> Vector:
        vector = Vector.of(upper, self.bits)[self._order]
        vector.imag[: self.rule.size - 1] *= -1
        return vector

    def _exp(self, x: Number) -> Vector:
        return self._mirrored([self.system.mp.exp(-node * x) for node in self.rule.nodes()])

    def _transform(self, penalty: Penalty) -> Any:
        return penalty.transform(self.s, partial(self.expansion, penalty.claims or self.system.claims), self._exp)

    def _expansion(self, claims: Claims, a: Number, count: int) -> list[Vector]:
        rule, system = self.rule, self.system
        if a.imag:
            nodes = (rule.first + a + k * rule.step for k in range(1 - rule.size, rule.size))
            rows = [claims.at(node, system.bits, count) for node in nodes]
            return [Vector.of(column, self.bits) for column in zip(*rows, strict=True)]
        rows = claims.along(rule.first + a, rule.step, rule.size, system.bits, count)
        return [self._mirrored(list(column)) for column in zip(*rows, strict=True)]

    @property
    def p(self) -> Vector:
        """The claims' transform."""
        return self.expansion(self.system.claims, self.system.mp.zero, 1)[0]

    def inverted(self, values: Vector) -> tuple[Any, Any, Any]:
        """Return the sum by the rule, the sum by its rival, and the size of a function with this transform."""
        mp, rule = self.system.mp, self.rule
        size = abs(values[rule.size - 1 : rule.size].total(mp))
        return rule.factor * values.total(mp, self.weights), rule.factor * values.total(mp, self.rival), size


class Numerator:
    """The polynomial q in Newton's form, for one delta. That may be a series, and the roots and W with it."""

    def __init__(self, system: System, delta: Number, found: Found, at_roots: Sequence[Any], origin: Any = 1) -> None:
        self.system, self.delta, self.found = system, delta, found
        self.roots = roots = found.roots
        self.lost = system.motion.half_variance * origin
        self.differences = [
            value * horner(system.top, system.wait_argument(root, delta)) - root * self.lost
            for root, value in zip(roots, at_roots, strict=True)
        ]
        for order in range(1, len(roots)):
            for j in range(len(roots) - 1, order - 1, -1):
                self.differences[j] = (self.differences[j] - self.differences[j - 1]) / (roots[j] - roots[j - order])

    @classmethod
    def at(cls, system: System, delta: Number, found: Found, penalty: Penalty) -> "Numerator":
        """Return the numerator at one delta."""
        roots, bits, crowded = found

        def transform(root: Number) -> Any:
            @cache
            def expansion(a: Number, count: int) -> list[Any]:
                w = system.wait_argument(root, delta)
                is_known = not (a or crowded or penalty.claims) and count == 1 and root
                if is_known and (top := horner(system.top, w)):
                    return [horner(system.bottom, w) / top]
                return (penalty.claims or system.claims).at(root + a, bits, count)

            return penalty.transform(root, expansion, lambda x: system.mp.exp(-root * x))

        system.claims.work.spend(40 * len(roots) * penalty.size, bits)
        return cls(system, delta, found, [transform(root) for root in roots], penalty.origin)

    @classmethod
    def expanded(cls, system: System, found: Found, order: int) -> "Numerator":
        """Return the numerator for the penalty 1 as a series in delta, from the roots at delta = 0."""
        mp, (roots, bits, _) = system.mp, found
        delta = Series([mp.zero, mp.one, *[mp.zero] * (order - 1)])
        moved, at_roots = [], []
        for root in roots:
            system.claims.work.spend(10 * order**3 * (order + 2 * len(system.bottom)), bits)
            taylor = system.claims.at(root, bits, order + 1 + (not root))
            w = system.wait_argument(root, 0)
            top, top_slope = horner_with_slope(system.top, w)
            bottom_slope = horner_with_slope(system.bottom, w)[1]
            slope = system.motion.speed(root) * (top_slope * taylor[0] - bottom_slope) + top * taylor[1]
            # Each pass fixes one more coefficient of the root's displacement.
            shift = delta * 0
            for n in range(1, order + 1):
                _, value = system.lundberg(shift + root, delta, horner(taylor[::-1], -shift))
                shift.terms[n] -= value.terms[n] / slope
            # The expansion of (1 - p)/s at the root, in powers of minus the displacement.
            tails = [] if root else taylor[1:]
            for term in taylor if root else ():
                tails.append(((tails[-1] if tails else 1) - term) / root)
            moved.append(shift + root)
            at_roots.append(horner(tails[::-1], -shift))
        return cls(system, delta, found._replace(roots=moved), at_roots)

    def at_no_surplus(self, penalty: Penalty) -> Any:
        """Return the function at u = 0, which is the limit of s times its transform."""
        system = self.system
        if not self.roots:
            return (
                (self.delta * 0 + horner(system.top, self.delta))
                * penalty.at_zero()
                / horner(system.bottom, self.delta)
            )
        return -self.differences[-1] / (-system.motion.premium) ** len(self.roots)

    def on(self, line: Line, penalty: Penalty) -> Any:
        """Return the transform at the nodes of a line: a vector, or a series of vectors."""
        system, s, transform = self.system, line.s, line.transform(penalty)
        p: Any = line.p
        length = len(self.delta.terms) if isinstance(self.delta, Series) else 0
        system.claims.work.spend(len(line.weights) * (2 + 3 * len(system.bottom)) * max(length, 1) ** 2, line.bits)
        if length:
            s, p, transform = (Series([part, *[part * 0] * (length - 1)]) for part in (s, p, transform))
        (top, lundberg), q = system.lundberg(s, self.delta, p), 0
        for root, difference in zip(self.roots[::-1], self.differences[::-1], strict=True):
            q = difference if isinstance(q, int) else (s - root) * q + difference
        q = s * self.lost + q if self.lost else q
        return (transform * top - q) / lundberg
