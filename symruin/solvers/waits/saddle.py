"""Where a line of inversion starts, so that a tiny value is not the sum of large terms.

On the real curve z k(delta + c R) p(-R) = 1, Chernoff's inequality puts a value at about exp(delta t - R u)/z**n times
the first wait's transform. Right of any point of that curve, the roots that count are those with a real part above R.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import sympy as sp

from symruin.kinds import Context, Number
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.scalar import golden_minimum, increasing_root
from symruin.numeric.runtime.work import Unresolved
from symruin.solvers.rational.singularity import LogTransform
from symruin.solvers.waits.terms import Terms, Wait

_STEPS = 200  # a budget: each multiplies the distance from 0 by 4, or divides that from an end


class Edge(NamedTuple):
    """A value of delta, or of -log z, and a real part that the roots exceed to the right of it."""

    place: Any
    floor: Any


class Saddle:
    """Finds the best points of one process's curve, in a context of low precision."""

    def __init__(self, terms: Terms, mp: Context) -> None:
        process = terms.process
        self.mp, self.claims = mp, LogTransform(process.claims.rational_form, mp)
        self.premium, self.mean = (approximate(part, mp) for part in (process.premium, process.claims.mean))
        decay = min(law.tail_decay() or sp.S.Zero for law in (process.waits, process.first_law))
        self.lowest = mp.ninf if decay == sp.oo else -approximate(decay, mp)

        def log_of(wait: Wait) -> Callable[[Any], Any]:
            return cache(lambda w: mp.log(abs(wait.series(w, 1)[0])))

        self.log_k = log_of(terms.waits)
        self.log_first = log_of(terms.first) if terms.first else self.log_k

    def in_time(self, u: Number, t: Number) -> Edge:
        mp, claims = self.mp, self.claims

        @cache
        def point(w: Number) -> Edge:
            level = self.log_k(w)
            s = increasing_root(mp, lambda s: -claims.log(s) - level, claims.edge, mp.zero, mp.prec - 32) if w else w
            return Edge(w + self.premium * s, -s)

        def exponent(w: Number) -> Any:
            try:
                return point(w).place * t - point(w).floor * u + self.log_first(w)
            except Unresolved:  # the root cannot be told from the pole, and is of no use as a floor
                return (w + self.premium * claims.edge) * t + claims.edge * u + self.log_first(w) if w > 0 else mp.inf

        best = self._least(cache(exponent), self.lowest, mp.inf, 1 / t)
        try:
            return point(best)
        except Unresolved:
            return Edge(max(best + self.premium * claims.edge, 0), mp.zero)

    def in_claims(self, u: Number, n: Number) -> Edge:
        mp, c = self.mp, self.premium

        def place(root: Number) -> Any:
            return self.log_k(c * root) + self.claims.log(-root)

        exponent = cache(lambda root: place(root) * (n - 1) - root * u + self.log_first(c * root))
        best = self._least(exponent, self.lowest / c if c else mp.ninf, -self.claims.edge, 1 / (u + n * self.mean))
        return Edge(place(best), best)

    def _least(self, f: Callable[[Any], Any], low: Number, high: Number, step: Number) -> Any:
        """Return a point of an interval about 0 at which a convex function is within about 1 of its least."""
        zero = self.mp.zero
        for end in (high, low):
            before, best, gain = zero, min(step, end / 2) if end > 0 else max(-step, end / 2), zero
            if not best or f(best) >= f(zero):
                continue
            for _ in range(_STEPS):
                after = min(4 * best, best + (end - best) * 3 / 4, key=abs)
                if f(after) >= f(best):
                    return golden_minimum(f, tuple(sorted((before, best, after))), lambda a, b: b < a + 1, _STEPS)
                if f(best) - f(after) < min(gain, 0.1) or abs(end - after) < abs(after) * 2**-40:
                    break
                before, best, gain = best, after, f(best) - f(after)
            return best
        return zero
