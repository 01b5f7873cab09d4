"""The claims in units of their first break, where their kinks recur, and the space of one run."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import sympy as sp

from symruin.errors import PrecisionError
from symruin.kinds import Context
from symruin.laws.evaluators import X
from symruin.laws.pieces import closed_terms
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.quadrature import exact_fraction
from symruin.numeric.runtime.work import Work
from symruin.parsing.exact import sign
from symruin.process import Process
from symruin.solvers.kinks.curves import Curve, spline_of
from symruin.solvers.kinks.plan import Attempt, Plan, settled, shared_bits
from symruin.solvers.kinks.splines import Space, log2
from symruin.value import Value

# Places, each with the bits by which its kink is taken to be weaker than a jump.
Kinks = dict[Fraction, float]
MOST_PIECES = 200
# A budget: each kink is a cell, and most cells that share no step need a matrix of their own.
_MOST_KINKS = 4_000


class Layout:
    """What the runs for one process share. Lengths are in units of `unit`."""

    def __init__(self, process: Process) -> None:
        self.process, self.work = process, Work()
        self.pieces = process.claims.tail_pieces(X) or []
        self._number = cache(lambda value, bits: approximate(value, new_context(bits)))
        self.unit = self.pieces[1].start
        self.tail = self.tail_from(sp.S.Zero)

    def settled(self, run: Attempt, digits: int, lead: int = 5) -> list[Value]:
        """Return the values of a run, to so many digits."""
        is_entire = all(closed_terms(piece.tail, X) is not None for piece in self.pieces)
        return settled(run, digits, self.work, is_entire, lead)

    def tail_from(self, origin: sp.Expr) -> Curve:
        """Return the claims' tail from an amount on."""
        return Curve([(piece.start, piece.tail) for piece in self.pieces], self.unit, origin, self.work, True)

    def number(self, value: sp.Expr, mp: Context) -> Any:
        """Return an exact number. A mean may be an integral, and so runs share it."""
        return +mp.convert(self._number(value, shared_bits(mp.prec)))

    def place(self, amount: sp.Expr, plan: Plan) -> Fraction:
        ratio = amount / self.unit
        if ratio.is_Rational:
            return Fraction(ratio.p, ratio.q)
        return exact_fraction(self.number(ratio, new_context(plan.precision)))

    def rate(self, in_time: sp.Expr, mp: Context) -> Any:
        """Return a rate in time as one for each unit of premium."""
        return approximate(in_time * self.unit, mp) / self.number(self.process.premium, mp)

    def scale(self, delta: sp.Expr = sp.S.Zero) -> Fraction:
        """Return a length over which the solutions change little."""
        mp, least = new_context(53), self._typical
        if self.process.premium != 0:
            least = min(least, 1 / self.rate(self.process.intensity + delta, mp))
        return Fraction(2) ** int(mp.floor(mp.log(least, 2)))

    @cached_property
    def _typical(self) -> Any:
        """The largest x P(X > x) near the breaks: a little below the mean, and finite."""
        places = self.tail.places(Plan(0, 0))
        x, best = 16 * places[-1], new_context(53).zero
        while best.context.convert(x) > best:
            best, x = max(best, self.tail.value(bisect_left(places, x) - 1, x, 53) * x.numerator / x.denominator), x / 2
        return best

    def steps(self, plan: Plan, atom: float, other: float) -> Kinks:
        """Return the breaks, with the weakness that one convolution gives a kink that it moves by so much."""
        places = self.tail.places(plan)
        return {place: other if piece.atom == 0 else atom for place, piece in zip(places, self.pieces, strict=True)}


def moved(kinks: Kinks, steps: Kinks, length: Fraction, weakest: float) -> Kinks:
    """Return the kinks after one more convolution."""
    found: Kinks = {}
    for place, weakness in kinks.items():
        for step, more in steps.items():
            if (total := weakness + more) <= weakest and (end := place + step) <= length:
                found[end] = min(found.get(end, total), total)
        if len(found) > _MOST_KINKS:
            break
    return counted(found)


def counted(kinks: Kinks) -> Kinks:
    """Return the kinks, unless they are too many."""
    if len(kinks) > _MOST_KINKS:
        raise PrecisionError(
            f"the sums of the claims' breaks make more than {_MOST_KINKS:,} kinks: round the breaks to a common step, "
            "or try fewer digits"
        )
    return kinks


def reach(targets: Iterable[Fraction], scale: Fraction) -> Fraction:
    """Return a round length a little beyond the targets."""
    farthest = max(targets) or scale
    step = Fraction(2) ** (int(log2(farthest)) - 4)
    return (farthest // step + 2) * step


class Frame:
    """The space of one run, with the splines of some curves. It is accurate at some amounts, its targets.

    Each kink is singular on the side on which a curve is. No cell follows such a point, but those next to it are
    made narrow beside its distance from the targets. A target at a kink is read from the left.
    """

    def __init__(
        self,
        layout: Layout,
        plan: Plan,
        curves: Sequence[Curve],
        kinks: Iterable[Fraction],
        amounts: Sequence[sp.Expr],
        scale: Fraction,
    ) -> None:
        targets = [layout.place(amount, plan) for amount in amounts]
        self.length = reach(targets, scale)
        # Places that were rounded count as one when they are this close.
        exact = [*(amount / layout.unit for amount in amounts), *(start for curve in curves for start in curve.starts)]
        self.slack = Fraction(0) if all(x.is_Rational for x in exact) else self.length / 2 ** (plan.bits + 30)
        self._kinks = [Fraction(0), *self._distinct(kinks)]
        if (last := bisect_left(self._kinks, max(targets))) and last < len(self._kinks):
            self.length = self._kinks[last]
        fine = min([scale, *(self._gap(x, -1) / 2 for x in targets if x)])
        fits = [curve.patches(plan, self.length, fine) for curve in curves]
        if any(patch.rough > 0 for fit in fits for patch in fit):
            fine = min([fine, *(max(self._gap(x, 1) / 2, fine / 2 ** (plan.bits // 5)) for x in targets if x)])
            fits = [curve.patches(plan, self.length, fine) for curve in curves]
        patches = [patch for fit in fits for patch in fit]
        rough = [patch.end - patch.start for patch in patches if patch.rough]
        halved = [a.end - a.start for fit in fits for a, b in pairwise(fit) if b.end - b.start >= a.end - a.start]
        finest = min(fine, max(rough)) if rough else min([scale, *halved]) / 4
        gaps = [b - a for a, b in pairwise([Fraction(0), *self.points(self._kinks)])]
        narrowest = min(finest / 2, *gaps, *(patch.end - patch.start for patch in patches))
        self.space = Space(plan, self.length, finest, narrowest, layout.work)
        self.splines = [spline_of(self.space, fit) for fit in fits]

    def passed(self, distance: sp.Expr) -> bool:
        """Say whether a target so many units beyond a kink is read from its left, and so lacks its jump."""
        return (side := sign(distance)) == 0 or (side == 1 and sign(distance - sp.Rational(self.slack)) == -1)

    def _distinct(self, places: Iterable[Fraction]) -> list[Fraction]:
        ordered = [Fraction(0), *sorted(place for place in places if place <= self.length)]
        return [b for a, b in pairwise(ordered) if b - a > self.slack]

    def _gap(self, x: Fraction, side: int) -> Any:
        """Return the distance to the nearest kink on one side. One at x itself lies on the right."""
        i = max(bisect_left(self._kinks, x - self.slack), 1)
        return x - self._kinks[i - 1] if side < 0 else self._kinks[i] - x if i < len(self._kinks) else x

    def points(self, kinks: Iterable[Fraction]) -> list[Fraction]:
        """Return the places at which cells must end."""
        return [*(x for x in self._distinct(kinks) if x < self.length - self.slack), self.length]
