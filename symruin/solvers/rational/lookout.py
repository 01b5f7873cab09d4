"""How far up the Bromwich line the plain sum must go before acceleration is safe.

Acceleration assumes that the rest of the series is smooth. It is blind to a branch point or a saddle further up,
and two runs that both stop short of one agree with each other. So the line is scouted first. At each height, each
term nu_i exp(delta t - R_i u) is followed sideways, as far as the nearest meeting of a left root with a right one.
Where that does not make it negligible, the plain sum must pass that height. This is an estimate, not a bound.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from symruin.kinds import Context
from symruin.numeric.runtime.work import Work
from symruin.process import Motion, Process
from symruin.solvers.arguments import nearby_fraction
from symruin.solvers.rational.singularity import LogTransform, pole_reach

# Gives at one delta every root -s of Lundberg's equation, the left roots last, and the weights of those.
Terms = Callable[[Any], tuple[Sequence[Any], Sequence[Any]]]


class Branch(NamedTuple):
    """One root R_i at one node: log |nu_i|, the root, and its first two derivatives in delta."""

    log_weight: Any
    root: Any
    slope: Any
    bend: Any


class View(NamedTuple):
    """The branches at one node, and the distance from there to the nearest singularity."""

    branches: list[Branch]
    reach: Any


def safe_height(process: Process) -> Fraction:
    """Return a height above which the roots on the two sides stay apart, each near its own law's poles."""
    rough = Motion(*(nearby_fraction(part, 53) for part in process.motion()))
    return 3 * (pole_reach(process.waits) - rough.wait_argument(pole_reach(process.claims), 0))


class Lookout:
    """Scouts the lines of one process, in one context. That may be mpmath's context of doubles."""

    def __init__(self, process: Process, mp: Context, terms: Terms, work: Work) -> None:
        self.process, self.mp, self.terms, self.work = process, mp, terms, work
        self.height, self._motion = safe_height(process), process.motion(mp)
        self._logs = [LogTransform(law.rational_form, mp) for law in (process.claims, process.waits)]
        self._view = lru_cache(maxsize=1024)(self._look)

    def _look(self, delta: Any) -> View:
        (roots, weights), (claims, waits) = self.terms(delta), self._logs
        mp, m, motion = self.mp, len(roots) - len(weights), self._motion
        slopes, bends = [], []
        for root in roots:
            # Differentiate log k(delta + c R) + log p(-R) = 0 twice.
            (p1, p2), (k1, k2) = claims.slopes(-root), waits.slopes(motion.wait_argument(-root, delta))
            c, p2 = motion.speed(-root), p2 - 2 * motion.half_variance * k1
            slopes.append(k1 / (p1 - c * k1))
            bends.append((k2 * (1 + c * slopes[-1]) ** 2 + p2 * slopes[-1] ** 2) / (p1 - c * k1))
        # Near a meeting the gap is a square root, so this ratio is the distance to it; elsewhere it is less.
        pairs = [(i, j) for i in range(m, len(roots)) for j in range(m)]
        ratios = [(roots[i] - roots[j]) / (slopes[i] - slopes[j]) for i, j in pairs] or [
            delta - pole for pole in waits.poles
        ]
        branches = [
            Branch(mp.log(abs(nu)), *rest) for nu, *rest in zip(weights, roots[m:], slopes[m:], bends[m:], strict=True)
        ]
        return View(branches, min(map(abs, ratios)) / 2)

    def plain_terms(self, line: Fraction, t: Any, u: Any, order: int, log_tolerance: Any, least: int) -> int:
        """Return the number of nodes to sum plainly, for the transform divided by delta**order."""
        mp = self.mp
        line, t, u, log_tolerance = map(mp.convert, (line, t, u, log_tolerance))
        spacing = mp.pi / t

        def clear_below(node: int) -> int:
            """Return how many nodes down from this one need no plain sum: 0 if it needs one itself."""
            delta = mp.mpc(line, node * spacing)
            branches, reach = self._view(delta)
            reach = min(reach, abs(delta)) if order else reach
            scale = line * t + (1 - order) * mp.log(abs(delta)) - log_tolerance
            step = reach / 2
            for log_weight, root, slope, bend in branches:
                rate, curve = min(abs(t - u * slope.real), t), u * abs(bend)
                distance = min(reach, rate / curve) if curve else reach
                slack = distance * (rate - curve * distance / 2) - (scale + log_weight - u * root.real)
                if not slack >= 0:
                    return 0
                growth = -u * slope.imag
                step = min(step, slack / growth) if growth > 0 else step
            return max(int(step / spacing), 1)

        node = _rounded_up(max(int(mp.convert(self.height) / spacing), least), 8)
        while not clear_below(node):
            node = _rounded_up(node + node // 4, 8)
            self.work.require(node * 30 * self.process.left_count, mp.prec)
        while node > least:
            # Round nodes let the cells of a grid share their views.
            step = min(max(clear_below(node), min(node // 16, 8)), node // 3)
            lower = max(_rounded_up(node - step, 2 * node // step), least)
            if not clear_below(lower):
                break
            node = lower
        return node


def _rounded_up(node: int, parts: int) -> int:
    """Return the next multiple of a power of 2 that is at most node/parts."""
    unit = 1 << max((node // parts).bit_length() - 1, 0)
    return -(-node // unit) * unit
