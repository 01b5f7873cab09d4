"""All the roots of a polynomial, each to the working precision, by Aberth's iteration on integers.

A disc of radius n |p/p'| about any point holds a root. The roots are accepted only when those n discs,
widened by the rounding error of p, are small and disjoint, so none is missed or found twice.
"""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from symruin.errors import ModelError
from symruin.kinds import Context, Number
from symruin.numeric.runtime.work import Coincident, Work

Point = tuple[int, int]


@dataclass
class RootMemory:
    """What earlier polynomials teach about the next: where their roots lay, and the guard bits they needed."""

    last: list[Any] = field(default_factory=list)
    before: list[Any] = field(default_factory=list)
    # The sums of those two sets of roots.
    totals: tuple[Any, Any] = (0, 0)
    extra: int = 24

    def ratio(self, total: Number) -> Any:
        """Return how many times their last step the roots must go on to sum to `total`."""
        last, before = self.totals
        return (total - last) / (last - before) if len(self.before) == len(self.last) and last != before else 0 * total

    def record(self, mp: Context, roots: list[Number], total: Number, continued: bool) -> None:
        """Keep new roots. Unless each was continued from one of the last, they are paired by position."""
        if not continued:
            self.last, roots = (sorted(each, key=lambda z: (z.real, z.imag)) for each in (self.last, roots))
        if mp.mag(total - self.totals[0]) > mp.mag(total) - 40:
            self.before, self.totals = self.last, (total, self.totals[0])
        elif not continued:
            self.before = []
        self.last = roots


def polynomial_roots(
    mp: Context, coefficients: Callable[[], Sequence[Any]], work: Work, memory: RootMemory, split: Any = 0
) -> list[Any]:
    """Return the roots, sorted by real and then imaginary part. Real roots of a real polynomial are real.

    `coefficients` gives them highest power first, at the precision in force when it is called. A multiple root
    other than 0 raises Coincident, unless `split` moves the constant term by that relative amount.
    """
    prec = mp.prec
    while True:
        with mp.workprec(prec + memory.extra):
            poly, zeros = _stripped([mp.convert(a) for a in coefficients()], split)
            found, missing = _solve(mp, poly, prec, work, memory)
        if missing <= 0:
            break
        if memory.extra > 2 * prec + 8 * len(poly):
            memory.last, memory.extra = [], 24
            raise Coincident("a polynomial has roots too close to tell apart")
        memory.extra += max(missing + 16, memory.extra // 2)
    roots = [+z for z in found] + [mp.zero] * zeros
    if not any(a.imag for a in poly):
        # The discs are disjoint, so one that meets its own mirror image holds a real root.
        roots = [z.real if mp.mag(z.imag) < mp.mag(z) - prec else z for z in roots]
    return in_order(mp, roots, prec - 4)


def in_order(mp: Context, roots: Sequence[Number], bits: int, number: Callable[[Any], Any] = lambda z: z) -> list[Any]:
    """Sort by the real part of each root's number, and by the imaginary part where those agree to so many bits."""
    roots = sorted(roots, key=lambda root: number(root).real)
    runs = [[root] for root in roots[:1]]
    for last, root in pairwise(roots):
        if mp.mag(number(root).real - number(last).real) >= mp.mag(number(root)) - bits:
            runs.append([])
        runs[-1].append(root)
    return [root for run in runs for root in (sorted(run, key=lambda z: number(z).imag) if len(run) > 1 else run)]


def _stripped(poly: list[Number], split: Any) -> tuple[list[Any], int]:
    """Return the polynomial without leading zeros or roots at 0, and the number of those roots."""
    while poly and not poly[0]:
        poly = poly[1:]
    if not poly:
        raise ModelError("the polynomial that defines a root vanishes at these values")
    zeros = next(k for k, a in enumerate(reversed(poly)) if a)
    if split and not zeros:
        return [*poly[:-1], poly[-1] * (1 + split)], 0
    if split and len(poly) > zeros + 1 and poly[-zeros - 2]:
        lowest = poly[-zeros - 1]
        return [*poly[:-1], -split * lowest * (lowest / poly[-zeros - 2]) ** zeros], 0
    return poly[: len(poly) - zeros], zeros


def _solve(mp: Context, poly: list[Number], prec: int, work: Work, memory: RootMemory) -> tuple[list[Any], int]:
    """Return the roots, and the number of bits by which the worst of them falls short of `prec`."""
    degree = len(poly) - 1
    if degree < 2:
        return [-poly[1] / poly[0]] * degree if degree else [], 0
    iteration = _Aberth(mp, poly, prec, work)
    total = -poly[1] / poly[0]
    continued = len(memory.last) == degree and iteration.run(iteration.carried(memory, total), 25 + degree)
    # Two guesses may have run into one root.
    continued = continued and (iteration.missing_bits() > 0 or iteration.disjoint())
    if not continued and not iteration.run(iteration.fixed(_first_guesses(mp, poly)), 100 + 4 * degree + 2 * mp.prec):
        raise Coincident("the roots of a polynomial did not converge")
    missing = iteration.missing_bits()
    if missing <= 0 and not continued and not iteration.disjoint():
        raise Coincident("a polynomial has roots too close to tell apart")
    memory.record(mp, iteration.roots(), total, continued)
    return memory.last, missing


def _circles(mp: Context, poly: list[Number]) -> list[tuple[float, int]]:
    """Return Newton's polygon as (log2 of a radius, the number of roots near that radius), smallest first."""
    hull: list[tuple[int, float]] = []
    for power, a in enumerate(reversed(poly)):
        if not a:
            continue
        mantissa, exponent = mp.frexp(abs(a))
        height = math.log2(mantissa) + exponent
        while len(hull) > 1 and (hull[-1][1] - hull[-2][1]) * (power - hull[-1][0]) <= (height - hull[-1][1]) * (
            hull[-1][0] - hull[-2][0]
        ):
            hull.pop()
        hull.append((power, height))
    return [((low - high) / (j - i), j - i) for (i, low), (j, high) in pairwise(hull)]


def _first_guesses(mp: Context, poly: list[Number]) -> list[Any]:
    """Return points on the polygon's circles, about 0 or about the roots' centre if that gives smaller circles."""
    degree = len(poly) - 1
    choices = [(mp.zero, _circles(mp, poly))]
    if degree > 6 and poly[1]:
        # The mean of the roots, and their mean without one that dwarfs the rest.
        for centre in (-poly[1] / poly[0] / degree, -poly[2] / poly[1] / (degree - 1)):
            shifted = list(poly)
            for top in range(degree, 0, -1):
                for k in range(1, top + 1):
                    shifted[k] += centre * shifted[k - 1]
            if shifted[-1]:
                choices.append((centre, _circles(mp, shifted)))
    centre, circles = min(choices, key=lambda choice: sum(n * mp.power(2, size) for size, n in choice[1]))
    return [
        centre + mp.power(2, size) * mp.mpc(cmath.rect(1, 2 * math.pi * k / n + 0.7 + 1.3 * ring))
        for ring, (size, n) in enumerate(circles)
        for k in range(n)
    ]


class _Aberth:
    """The roots are pairs of integers in units of 2**unit. The polynomial is rescaled to each root's size."""

    def __init__(self, mp: Context, poly: list[Number], prec: int, work: Work) -> None:
        self.mp, self.prec, self.work, self.bits = mp, prec, work, mp.prec
        self.degree = len(poly) - 1
        self.poly = [(a.real, a.imag, mp.mag(a)) for a in poly]
        last = self.poly[-1][2]
        smallest = min((last - size) // k for k, (_, _, size) in enumerate(self.poly[::-1]) if k and poly[-1 - k])
        self.unit = smallest - 4 - self.bits
        self.scaled: dict[int, tuple[list[Point], list[float]]] = {}
        self.points: list[Point] = []
        self.radii: list[int] = []

    def fixed(self, numbers: Sequence[Any]) -> list[Point]:
        return [self._point(z.real, z.imag, -self.unit) for z in numbers]

    def _point(self, re: Any, im: Any, shift: int) -> Point:
        ldexp = self.mp.ldexp
        return int(ldexp(re, shift)), int(ldexp(im, shift)) if im else 0

    def carried(self, memory: RootMemory, total: Number) -> list[Point]:
        """Return the last roots, carried on along their last step until they sum to `total`."""
        last, ratio = self.fixed(memory.last), memory.ratio(total)
        if not ratio:
            return last
        p, q = self._point(ratio.real, ratio.imag, self.bits)
        steps = [(a - c, b - d) for (a, b), (c, d) in zip(last, self.fixed(memory.before), strict=True)]
        return [
            (a + (x * p - y * q >> self.bits), b + (x * q + y * p >> self.bits))
            for (a, b), (x, y) in zip(last, steps, strict=True)
        ]

    def run(self, guesses: list[Point], sweeps: int) -> bool:
        """Iterate from the guesses, and say whether every root stopped moving."""
        self.points = guesses
        self.radii = [0] * self.degree
        moving = list(range(self.degree))
        for _ in range(sweeps):
            self.work.spend(len(moving) * (self.degree + 4), self.bits + self.degree)
            moving = [i for i in moving if self._improve(i)]
            if not moving:
                return True
        return False

    def roots(self) -> list[Any]:
        mp, unit = self.mp, self.unit
        return [mp.mpc(mp.ldexp(re, unit), mp.ldexp(im, unit)) for re, im in self.points]

    def missing_bits(self) -> int:
        pairs = zip(self.points, self.radii, strict=True)
        return max(radius.bit_length() - _length(*point) + self.prec + 3 for point, radius in pairs)

    def disjoint(self) -> bool:
        discs = list(zip(self.points, self.radii, strict=True))
        return all(
            max(abs(a - c), abs(b - d)) > 4 * (r + q) for i, ((a, b), r) in enumerate(discs) for (c, d), q in discs[:i]
        )

    def _rescaled(self, size: int) -> tuple[list[Point], list[float]]:
        """Return the coefficients for x = z/2**size as integers, and their moduli relative to the largest."""
        if size not in self.scaled:
            shifts = [(size + self.unit) * power for power in range(self.degree, -1, -1)]
            top = max(mag + shift for (_, _, mag), shift in zip(self.poly, shifts, strict=True))
            width = self.bits + self.degree + 8
            pairs = [
                self._point(re, im, shift - top + width) for (re, im, _), shift in zip(self.poly, shifts, strict=True)
            ]
            self.scaled[size] = pairs, [(abs(re) + abs(im)) / (1 << width) for re, im in pairs]
        return self.scaled[size]

    def _improve(self, i: int) -> bool:
        """Take one step with root i, and say whether it needs another."""
        bits, degree = self.bits, self.degree
        zr, zi = self.points[i]
        size = max(((zr * zr + zi * zi).bit_length() + 1) // 2, bits)
        xr, xi = zr >> (size - bits), zi >> (size - bits)
        pairs, moduli = self._rescaled(size)
        pr = pi = dr = di = 0
        for ar, ai in pairs:
            dr, di = ((dr * xr - di * xi) >> bits) + pr, ((dr * xi + di * xr) >> bits) + pi
            pr, pi = ((pr * xr - pi * xi) >> bits) + ar, ((pr * xi + pi * xr) >> bits) + ai
        modulus, total = math.hypot(xr / (1 << bits), xi / (1 << bits)), 0.0
        for a in moduli:
            total = total * modulus + a
        noise = int(math.ldexp(total, degree + 12)) * degree + 4 * degree
        slope = max(abs(dr), abs(di), 1)
        residual = abs(pr) + abs(pi)
        self.radii[i] = (degree * (residual + noise) << size) // slope + (2 << (size - bits))
        if residual <= noise or self.radii[i].bit_length() < size - self.prec - 6:
            return False
        norm = dr * dr + di * di or 1
        nr, ni = ((pr * dr + pi * di) << size) // norm, ((pi * dr - pr * di) << size) // norm
        # Aberth's correction to Newton's step is a small factor, so doubles serve for it.
        drop = max(_length(nr, ni) - 100, 0)
        pull = 0j
        for j, (wr, wi) in enumerate(self.points):
            if j != i:
                try:
                    pull += 1 / complex((zr - wr) >> drop, (zi - wi) >> drop)
                except OverflowError:  # too far away to matter
                    continue
                except ZeroDivisionError:
                    pull += 1j
        pull *= complex(nr >> drop, ni >> drop)
        if abs(pull) > 0.5:
            factor, keep = 1 / (1 - pull or 1), 0
        else:
            factor, keep = pull / (1 - pull), 1
        scale = 60 - min(math.frexp(abs(factor))[1], 0)
        fr, fi = int(math.ldexp(factor.real, scale)), int(math.ldexp(factor.imag, scale))
        self.points[i] = (
            zr - keep * nr - ((nr * fr - ni * fi) >> scale),
            zi - keep * ni - ((nr * fi + ni * fr) >> scale),
        )
        return True


def _length(re: int, im: int) -> int:
    return max(re.bit_length(), im.bit_length())
