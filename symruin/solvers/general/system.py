"""A process as numbers."""

import math
from functools import lru_cache
from typing import Any

import sympy as sp

from symruin.errors import PrecisionError
from symruin.kinds import Number
from symruin.laws import Law
from symruin.numeric.bridge import approximate
from symruin.numeric.exact_roots import distinct_roots
from symruin.numeric.horner import horner
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.scalar import increasing_root
from symruin.numeric.runtime.work import Unresolved, Work
from symruin.process import Process

# A budget of work, far below the limit: with atoms, what needs more hardly ever converges.
_MOST_AT_ATOMS = 8_000_000
_USUAL_LOSS = 24  # bits, which every precision has to spare


class InfiniteMoment(ArithmeticError):
    """The quantity depends on a moment of the claims that is infinite."""


def affordable_nodes(law: Law, height: Any, searches: bool = False) -> float:
    """Return how many nodes up to a frequency one value may have, if each has a transform or `searches` for a root."""
    if not law.has_atoms():
        return math.inf
    places = law.break_points()
    clusters = 1 + 16 * float(height * approximate(places[-1], new_context(53))) if places else 1
    each = min(300 * len(places), 2000 * clusters) if searches else min(2 * len(places), 150 * clusters)
    return _MOST_AT_ATOMS / (60 + each)


class Claims:
    """The claims' transform for one call of a solver. `evaluations` counts the points at which it was computed."""

    def __init__(self, process: Process) -> None:
        self.process, self.work, self.evaluations = process, Work(), 0
        self._transform = process.claims.evaluator(self.work)
        self.system = lru_cache(maxsize=16)(lambda bits: System(self, bits))

    def along(self, s: Number, step: Number, number: int, bits: int, count: int = 1) -> list[list[Any]]:
        """Return E[X**n exp(-z X)]/n! for n below `count`, at the points z = s + k step."""
        self.evaluations += number
        return self._transform(s, step, number, bits, count)

    def at(self, s: Number, bits: int, count: int = 1) -> list[Any]:
        """Return the same at one point. At 0 they come from the moments."""
        if s:
            return self.along(s, 0, 1, bits, count)[0]
        moments = [self.process.claims.moment(n) for n in range(count)]
        if sp.oo in moments:
            raise InfiniteMoment
        return [approximate(moment, s.context) / math.factorial(n) for n, moment in enumerate(moments)]


class System:
    """The motion and the waits' transform top/bottom, for results good to `bits` bits.

    The context has twice as many, for roots that lie close together.
    """

    def __init__(self, claims: Claims, bits: int) -> None:
        self.claims, self.bits, self.process = claims, bits, claims.process
        waits = self.process.waits.rational_form
        self.mp = mp = new_context(2 * bits + 64 + 2 * waits.degree)
        self.motion = self.process.motion(mp)
        self.wait_argument = self.motion.wait_argument
        self.top, self.bottom = (
            [approximate(part, mp) for part in poly.all_coeffs()] for poly in (waits.numerator, waits.denominator)
        )
        self.poles = [(mp.convert(pole), n) for factor, n in waits.factors for pole in distinct_roots(factor, mp)]
        self.abscissa = max(pole.real for pole, _ in self.poles)

    def lost_at(self, delta: Any) -> int:
        """Return the further bits that Lundberg's function needs at a tiny delta, where its terms cancel."""
        lost = self.mp.mag(self.abscissa) - self.mp.mag(delta) - _USUAL_LOSS if delta else 0
        # In coarse steps, so that cells share their system.
        return 32 * max(math.ceil(lost / 32), 0)

    def lundberg(self, s: Any, delta: Any, p: Any) -> tuple[Any, Any]:
        """Return A and B - A p, for the waits' transform A/B and the claims' p. They may be vectors or series."""
        w = self.wait_argument(s, delta)
        top = horner(self.top, w)
        return top, horner(self.bottom, w) - p * top

    def waits(self, w: Number) -> Any:
        """Return the waits' transform."""
        return horner(self.top, w) / self.mp.fprod((w - pole) ** n for pole, n in self.poles)

    def delta_at(self, s: Number, p: Number) -> Any:
        """Return the real delta for which Lundberg's equation holds at a real s, where the claims' transform is p."""
        mp = self.mp
        try:
            w = increasing_root(mp, lambda w: -mp.log(self.waits(w).real * p), self.abscissa, mp.zero, self.bits - 16)
        except Unresolved as cause:
            if p > 1:
                raise PrecisionError(str(cause)) from None
            w = self.abscissa
        return w - self.wait_argument(s, 0)
