"""Where the Bromwich lines go, so that a tiny value is not the sum of large terms.

On the real curve k(delta - c s) p(s) = 1, Chernoff's inequality puts a value at about exp(s u + delta t) or below.
The lines start from the best point of that curve that is not past a pole of the quantity.
"""

from functools import cache
from typing import Any

import sympy as sp

from symruin.kinds import Number
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.scalar import golden_minimum
from symruin.solvers.general.root_search import left_root
from symruin.solvers.general.system import System

# The lines move to a saddle only for a gain of this many nats, because cells then share nothing.
_WORTH_A_SADDLE = 40
_FEW_CLAIMS = 8  # below so many mean claims of surplus, moving the line gains little; found by trial


class Edges:
    """Finds the edges for one process."""

    def __init__(self, system: System) -> None:
        self.system, self.mp, claims = system, system.mp, system.process.claims
        self.mean = self.mp.convert(1 if claims.mean == sp.oo else approximate(claims.mean, new_context(53)))
        decay = claims.tail_decay() or sp.S.Zero
        # A tail that turns light only this far out is heavy at every surplus that can be reached.
        decay = sp.S.Zero if decay and decay != sp.oo and approximate(decay, self.mp) * self.mean < 1e-30 else decay
        self.end = self.mp.ninf if decay == sp.oo else -approximate(decay, self.mp)
        self._left = cache(lambda delta: -left_root(system, delta, 56)[0])
        self.in_time = cache(self._in_time)

    def in_surplus(self, u: sp.Expr, delta: Number) -> Any:
        """Return the edge in s for one delta."""
        far = self.end and approximate(u, self.mp) >= _FEW_CLAIMS * self.mean
        return self._left(self.mp.mpf(delta.real)) if far else self.mp.zero

    def _in_time(self, u: sp.Expr, t: sp.Expr, decays: bool) -> tuple[Any, Any]:
        """Return the edges in s and in delta. Only a quantity that `decays` in t has no pole at delta = 0."""
        mp, plain = self.mp, self.in_surplus(u, self.mp.zero)
        place, time = approximate(u, mp), approximate(t, mp)
        fastest = -self.system.wait_argument(min(-self.end, _FEW_CLAIMS**2 / self.mean), self.system.abscissa)
        late = decays and fastest * time > _WORTH_A_SADDLE and (self.end or self.system.process.drift == -1)
        if not late and not (self.end and place >= _FEW_CLAIMS * self.mean):
            return plain, mp.zero

        @cache
        def point(z: Number) -> tuple[Any, Any]:
            s = mp.sinh(z) / self.mean if self.end == mp.ninf else self.end + mp.exp(z) * (-self.end or 1 / self.mean)
            return s, self.system.delta_at(s, self.system.claims.at(s, self.system.bits)[0].real)

        def exponent(z: Number) -> Any:
            s, delta = point(z)
            return s * place + delta * time

        step = mp.mpf(-0.5 if exponent(mp.mpf(-0.25)) < exponent(mp.mpf(0.25)) else 0.5)
        best = step / 2
        while exponent(best + step) < exponent(best) - 0.05:
            best += step
        best = golden_minimum(exponent, (best - 0.5, best, best + 0.5), lambda least, most: most < least + 2, 200)
        if exponent(best) > plain * place - _WORTH_A_SADDLE or (point(best)[1] < 0 and not decays):
            return plain, mp.zero
        return point(best)
