"""Lundberg's equation B(w) = A(w) p(s) on arrays, where A/B is the waits' transform and w = delta - c s - D s**2."""

from typing import Any

import numpy as np

from symruin.laws.on_arrays import ArrayTransform, number
from symruin.numeric.exact_roots import distinct_roots
from symruin.numeric.horner import horner, horner_with_slope
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.tracked import Tracked
from symruin.process import Motion, Process

_MOST_STEPS = 60


class Equation:
    """The parts of the equation. B has the leading coefficient 1."""

    def __init__(self, process: Process, claims: ArrayTransform) -> None:
        waits, mp = process.waits.rational_form, new_context(128)
        self.process, self.claims, self.motion = process, claims, process.motion(mp)
        self.top, self.bottom = (
            [number(part / waits.denominator.LC()) for part in poly.all_coeffs()]
            for poly in (waits.numerator, waits.denominator)
        )
        self.poles = [(complex(pole), n) for factor, n in waits.factors for pole in distinct_roots(factor, mp)]
        self.last_pole, self.rough_motion = max(pole.real for pole, _ in self.poles), Motion(*map(float, self.motion))

    def right_roots(self, delta: Tracked) -> Tracked:
        """Return a row of roots for each delta, or NaN. At delta = 0, a root at 0 is left out.

        So many distinct roots right of the imaginary axis are all of them. Aberth's iteration finds them in doubles,
        and Newton's steps add the other digits.
        """
        at_zero = not delta.size.any()
        count = self.process.right_count - (at_zero and self.process.drift != -1)
        if count <= 0:
            return Tracked.of(np.zeros((len(delta.size), 0), complex), True)
        delta = delta[:, None]
        roots = self._guesses(delta.rounded)
        roots = roots[:, np.argsort(abs(roots[0]))[-count:]] if at_zero else roots
        active = np.arange(len(roots))
        for _ in range(_MOST_STEPS):
            s = roots[active]
            step = self._step(Tracked.of(s), Tracked(delta.rounded[active]))
            # Whichever side it belongs to, the root at 0 must repel the others.
            move = step.value / (1 - step.value * ((1 / _gaps(s)).sum(axis=2) + at_zero / s))
            roots[active] = s - move * np.where(move.real < s.real, 1, 0.75 * s.real / move.real)
            if not len(active := active[(step.size > np.maximum(2 * step.error, 1e-9 * _room(s))).any(axis=1)]):
                break
        found = Tracked.of(roots, True)
        for _ in range(3):
            step = self._step(found, delta)
            # The equation bends on the scale of the distance to another root, or to the axis.
            bend = 4 * count * step.size**2 / _room(found.rounded)
            error, found = step.error + bend, Tracked((found - step).value, roundings=0)
            if not (bend > 10 * step.error).any():
                break
        return Tracked(found.value, np.where(error < _room(found.rounded) / 1000, error, np.nan))

    def _guesses(self, delta: np.ndarray) -> np.ndarray:
        """Return the roots with A/B replaced by its leading term at each pole, and p by its value there."""
        motion, columns = self.rough_motion, []
        for pole, n in self.poles:
            centre = motion.inverse(delta - pole)
            residue = horner([*map(float, self.top)], pole) / np.prod(
                [(pole - a) ** k for a, k in self.poles if a != pole]
            )
            p = self.claims(Tracked.of(centre[:, 0]), False)[0].value[:, None]
            radius = (p * residue) ** (1 / n) / motion.speed(centre)
            radius *= np.minimum(1, 0.9 * centre.real / abs(radius))
            # A slight turn lets real guesses reach complex roots.
            columns.append(centre - radius * np.exp(1j * np.pi * (2 * np.arange(n) + (len(self.bottom) > 2) / 64) / n))
        return np.concatenate(columns, axis=1)

    def _step(self, s: Tracked, delta: Tracked) -> Tracked:
        """Return Newton's step."""
        p, moment = (part.moved(lambda a: a.reshape(s.size.shape)) for part in self.claims(s.moved(np.ravel), False))
        w = self.motion.wait_argument(s, delta)
        (top, top_slope), (bottom, bottom_slope) = (horner_with_slope(poly, w) for poly in (self.top, self.bottom))
        return (bottom - p * top) / ((top_slope * p - bottom_slope) * self.motion.speed(s) + moment * top)


def _gaps(roots: np.ndarray) -> Any:
    """Return the differences within each row, and infinity for that of a root from itself."""
    return np.where(np.eye(roots.shape[1], dtype=bool), np.inf, roots[:, :, None] - roots[:, None, :])


def _room(roots: np.ndarray) -> Any:
    return np.minimum(abs(_gaps(roots)).min(axis=2), roots.real)
