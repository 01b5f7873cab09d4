"""Where the lines start, so that a tiny value in a light tail is not the sum of large terms.

If s <= 0 and k(delta - c s) p(s) <= 1 with delta >= 0, the probability of ruin is at most exp(s u + delta t) for all u
and t. Lines that start from there alias no more than that, times exp(-nats).
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from symruin.laws.on_arrays import number
from symruin.numeric.horner import horner
from symruin.numeric.tracked import Tracked
from symruin.solvers.arrays.equation import Equation

_SLACK = 9  # the nats by which a cell's bound may exceed its best, so that cells share their lines; found by trial
_ODDS = np.exp(np.linspace(-12, 12, 1500))  # of the points s, between 0 and the end of the claims' transform


class Tilt(NamedTuple):
    """The edges of the lines in u and in t."""

    u: float = 0.0
    t: float = 0.0


class Tilts:
    """The tilts that one process allows."""

    def __init__(self, equation: Equation) -> None:
        self.equation, decay = equation, equation.process.claims.tail_decay()
        # Where the claims' transform ends. Without a finite end it has no closed form, and is known only up to 0.
        self.end = -float(number(decay)) if decay not in (None, sp.oo) else 0.0

    @cached_property
    def _curve(self) -> tuple[np.ndarray, np.ndarray]:
        """Some s from 0 down, and the least delta for each."""
        equation, s = self.equation, self.end * _ODDS / (1 + _ODDS)
        p = equation.claims(Tracked.of(s + 0j), False)[0]
        p = (p.value.real + p.error) * (1 + 1e-12)
        top, bottom = ([*map(float, poly)] for poly in (equation.top, equation.bottom))
        # The waits' transform falls from its last pole on. `above` stays where k p <= 1.
        below, above = np.full(len(s), equation.last_pole), np.full(len(s), -equation.last_pole)
        for _ in range(60):
            above = np.where(horner(top, above) * p > horner(bottom, above), 4 * above, above)
        for _ in range(45):
            middle = (below + above) / 2
            low = horner(top, middle) * p > horner(bottom, middle)
            below, above = np.where(low, middle, below), np.where(low, above, middle)
        delta = np.maximum(above - equation.rough_motion.wait_argument(s, 0), 0)
        known = np.logical_and.accumulate((p < 1e15) & np.isfinite(delta))
        return np.r_[0, s[known]], np.r_[0, delta[known]]

    def groups(self, u: np.ndarray, t: np.ndarray, discount: float) -> Iterator[tuple[Tilt, np.ndarray]]:
        """Yield tilts, each with the cells that it suits. The horizons are all finite, or all infinite."""
        waiting = np.arange(len(u))
        if self.end * u.max() > -_SLACK:
            yield Tilt(), waiting
            return
        s, delta = self._curve
        if t[0] == np.inf:
            last = np.count_nonzero(np.logical_and.accumulate(delta <= discount)) - 1
            best, t, delta = np.full(len(u), last), 0 * u, 0 * delta
        else:
            best = np.searchsorted(np.maximum.accumulate(-np.diff(delta) / np.diff(s)), u / t)
        least = s[best] * u + delta[best] * t
        while len(waiting):
            # Untilted lines are shared most widely.
            k = np.sort(best[waiting])[len(waiting) // 2] if least[waiting].min() < -_SLACK else 0
            suited = ~((s[k] * u + delta[k] * t - least)[waiting] > _SLACK)
            yield Tilt(s[k], delta[k]), waiting[suited]
            waiting = waiting[~suited]
