"""The Laplace transform of a function on one interval, by the trapezoid rule after a change of variable.

The rule converges geometrically for a function that is analytic inside the interval, so the sums over the even and
the odd nodes differ by about the square root of its error. An unbounded interval is turned into the complex plane,
against the argument of s, which takes the oscillation out of exp(-s x).

A search for roots asks for many points close together. It is answered from the Taylor series of the rule on a disc.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count as counted
from typing import Any, NamedTuple

import numpy as np

from symruin.compat import fixed_parts, from_fixed, ln2_fixed
from symruin.errors import PrecisionError
from symruin.kinds import Context, Number
from symruin.numeric.fixed_vectors import Vector
from symruin.numeric.horner import horner
from symruin.numeric.runtime.machine import Machine
from symruin.numeric.runtime.work import Work

_GUARD = 32  # bits, for the roundings of up to _MOST_NODES terms
# Budgets: the nodes of one sum, the halvings of its step, and the search along evenly spaced nodes.
_MOST_NODES = 200_000
_DEEPEST_LEVEL = 12
_EVEN_SEARCH = 5_000_000
# A function this many nats below its peak is not followed further: it may be too small to compute.
_VANISHED = 10**12
_REMEMBERED = 24  # points and discs, enough for a search for several roots at once


@dataclass(frozen=True)
class Piece:
    """A function, analytic between two ends. Each callable takes a machine, and `high` is None for infinity.

    On an unbounded piece the mass lies within about `width` of `centre` in the logarithm of x - low. `angle` says
    how far the path may be turned. Unless the function is `unimodal` there, all of the path is searched for mass.
    `level` counts the halvings of the step that are known to be needed.
    """

    function: Callable[[Machine, Any], Any]
    low: Callable[[Machine], Any] = lambda machine: machine.mp.zero
    high: Callable[[Machine], Any] | None = None
    centre: float = 0.0
    width: float = 1.0
    angle: float = 0.0
    unimodal: bool = False
    level: int = 0


class _Node(NamedTuple):
    """The weight f(x) x'(t) is exp(`log`) times a `factor` near 1 in size. All is in fixed point."""

    log: tuple[int, int]
    factor: tuple[int, int]
    x: tuple[int, int]


class _Extent(NamedTuple):
    """The first and the last index that matter, and the logarithm and the index of the largest term."""

    first: int
    final: int
    peak: int
    summit: int


class _Path:
    """The nodes of one change of variable x(t), for sums that are right to `goal` bits."""

    def __init__(
        self, piece: Piece, work: Work, bits: int, angle: float, left: int, right: int | None, bend: int | None
    ) -> None:
        self.piece, self.left, self.right, self.bend, self.work = piece, left, right, bend, work
        self.goal, self.angle = bits, angle
        # Near an end other than 0, x must hold its distance from that end.
        self.machine, self.finer = Machine(bits + _GUARD, work), Machine(4 * (bits + _GUARD), work)
        mp = self.machine.mp
        self.low, self.high = piece.low(self.finer), piece.high and piece.high(self.finer)
        self.unit = mp.exp(mp.mpc(piece.centre, -angle) if angle else piece.centre)
        self.bits = bits + 2 * _GUARD + max(int(1.5 * (left * piece.width - piece.centre)), 0)
        # The step follows the precision, so two precisions never share their error.
        self.stride = mp.mpf(40 if piece.high is None else 24) / (bits + 16)
        self._nodes: dict[int, _Node | None] = {}

    def node(self, index: int) -> _Node | None:
        """Return the node at t = index/2**_DEEPEST_LEVEL strides, or None where the function is 0."""
        if index not in self._nodes:
            machine, mp = self.machine, self.machine.mp
            self.work.spend(200, mp.prec)
            end, offset, slope = self._place(mp, mp.ldexp(self.stride * index, -_DEEPEST_LEVEL))
            machine = self.finer if end and mp.mag(offset) < mp.mag(end) - _GUARD // 2 else machine
            x, node = machine.mp.convert(end) + offset if end else offset, None
            if x != end and (weight := slope * self.piece.function(machine, x)):
                size = int(mp.mag(weight))
                log = size * ln2_fixed(self.bits + size.bit_length()) >> size.bit_length()
                node = _Node((log, 0), fixed_parts(weight, self.bits - size), fixed_parts(x, self.bits))
            self._nodes[index] = node
        return self._nodes[index]

    def _place(self, mp: Context, t: Number) -> tuple[Any, Any, Any]:
        """Return the nearer end, the offset of x from it, and x'(t)."""
        if self.high is not None:
            grown = mp.exp(abs(t))
            odds = mp.exp(1 / grown - grown)
            inset = odds / (1 + odds) * (self.high - self.low)
            slope = inset * (grown + 1 / grown) / (1 + odds)
            return (self.low, inset, slope) if t < 0 else (self.high, -inset, slope)
        # Linear in log x, and exponential beyond the places where anything happens.
        before, after = mp.exp(-t - self.left), 0 if self.right is None else mp.exp(t - self.right)
        offset = self.unit * mp.exp((t - before + after) * self.piece.width)
        slope = offset * (1 + before + after) * self.piece.width
        if self.bend is not None:
            # Beyond 2**bend the nodes are evenly spaced in x, as the oscillation needs.
            ratio = mp.ldexp(offset, -self.bend)
            offset, slope = mp.ldexp(mp.asinh(ratio), self.bend), slope / mp.hypot(1, ratio)
        return self.low, offset, slope

    def extent(self, s: Number, count: int) -> _Extent:
        """Return where the terms at s matter, for `count` powers of x."""
        places, stride = self.bits - min(s.context.mag(s or 1), 0), float(self.stride)
        real, imag = fixed_parts(s, places)
        nats, jump = int(0.7 * self.goal) + 12, 1 << _DEEPEST_LEVEL - max(self.piece.level - 3, 0)
        searched = not self.piece.unimodal and self.high is None
        sizes: dict[int, list[int]] = {}
        peaks: list[Any] = [-math.inf, -math.inf]
        for direction in (-1, 1):
            for index in range(0, direction * jump * _MOST_NODES // 8, direction * jump):
                t = stride * index / 2**_DEEPEST_LEVEL
                node, decay = self.node(index), 0
                if node is not None:
                    (weight, _), _, (x, y) = node
                    decay = (real * x - imag * y) >> self.bits + places
                    size = (weight >> self.bits) - decay
                    power = (count - 1) * int(0.7 * (max(abs(x), abs(y)).bit_length() - self.bits))
                    sizes[index] = [size, size + power]
                    peaks = list(map(max, peaks, sizes[index]))
                    if any(size > peak - nats for size, peak in zip(sizes[index], peaks, strict=True)):
                        if self.right is not None and t > self.right + 14:
                            raise PrecisionError("an integral of the density converges too slowly, or not at all")
                        continue
                if node is not None and size < peaks[0] - _VANISHED:
                    done = True
                elif self.high is not None:
                    done = abs(t) > math.log(nats)
                elif direction < 0:
                    done = not searched or t < -self.left - math.log(nats)
                else:
                    done = not searched or decay > nats - peaks[0] or (self.bend is None and t > (self.right or 60) + 4)
                if done:
                    break
            else:
                raise PrecisionError("an integral of the density converges too slowly, or not at all")
        kept = [i for i, pair in sizes.items() if any(a > b - nats for a, b in zip(pair, peaks, strict=True))]
        if not kept:
            return _Extent(0, 0, 0, 0)
        return _Extent(min(kept) - jump, max(kept) + jump, peaks[0], max(sizes, key=sizes.__getitem__))

    def grids(self, extent: _Extent, each: int) -> Iterator["_Grid"]:
        """Yield the rule with ever smaller steps. A node will cost `each` operations."""
        for level in range(max(self.piece.level, 3), _DEEPEST_LEVEL + 1):
            indices = range(extent.first, extent.final + 1, 1 << _DEEPEST_LEVEL - level)
            if len(indices) > _MOST_NODES:
                break
            self.work.require(len(indices) * each, self.bits)
            nodes = {place: node for place, index in enumerate(indices) if (node := self.node(index))}
            self.work.spend(len(nodes) * each, self.bits)
            yield _Grid(self, nodes, level, extent.peak)
        raise PrecisionError("an integral of the density does not settle: it may have a spike, a jump or a kink")


class _Grid:
    """The rule with one step. Its terms are in units of `scale`."""

    def __init__(self, path: _Path, nodes: dict[int, _Node], level: int, peak: int) -> None:
        self.path, self.level, self.peak, mp = path, level, peak, path.machine.mp
        self.scale = mp.exp(peak) * mp.ldexp(path.stride, -level)
        self.logs, self.factors, self.x = (Vector.of_parts([n[k] for n in nodes.values()], path.bits) for k in range(3))
        self.is_odd = np.array([place % 2 for place in nodes], dtype=bool)
        self.longest = self.x.magnitude()

    def terms(self, s: Number, spare: int) -> Vector:
        """Return the terms at s, with `spare` more binary places."""
        exponents = self.logs.widened(spare) - self.x.widened(spare).times(s) - self.peak
        try:
            return exponents.exp(self.path.goal + _GUARD + spare) * self.factors.widened(spare)
        except OverflowError:
            raise PrecisionError("the density has a spike too narrow to integrate") from None

    def limit(self, terms: Vector) -> int:
        """Return how far the sums over the even and the odd nodes may differ, if the step is fine enough."""
        size = abs(terms.real).sum() + abs(terms.imag).sum()
        return int(size * 3 // 4 >> self.path.goal * (5 if self.path.piece.unimodal else 7) // 9) + 1

    def rows(self, s: Number, step: Number, number: int, count: int) -> list[list[Any]] | None:
        """Return the integrals, or None if the step is too coarse."""
        # Far out, a power of x magnifies a term that fixed point would round to 0.
        mp, spare = s.context, (count - 1) * abs(self.longest)
        terms, x, scale = self.terms(s, spare), self.x.widened(spare), mp.convert(self.scale)
        turn = x.times(-step).exp(self.path.goal + _GUARD) if number > 1 else None
        rows: list[list[Any]] = []
        limits: list[int] = []
        for k in range(number):
            row, moment = [], terms
            for n in range(count):
                moment = moment * x / n if n else moment
                limits += [self.limit(moment)] if not k else []
                total, difference = _sum_and_difference(moment, self.is_odd)
                if max(map(abs, difference)) > limits[n]:
                    return None
                row.append(from_fixed(mp, *total, moment.bits) * scale)
            rows.append(row)
            terms = terms * turn if turn is not None else terms
        return rows


def _sum_and_difference(terms: Vector, is_odd: Any) -> tuple[tuple[int, int], tuple[int, int]]:
    """Return the sum of the even and the odd terms, and their difference."""
    even, odd = ((part.real.sum(), part.imag.sum()) for part in (terms[~is_odd], terms[is_odd]))
    return (even[0] + odd[0], even[1] + odd[1]), (even[0] - odd[0], even[1] - odd[1])


class _Disc:
    """The Taylor series of one rule, in powers of (centre - s)/radius, and that of its check in units of the limit."""

    def __init__(self, grid: _Grid, centre: Number, radius: Number, spare: int) -> None:
        self.centre, self.radius, self.scale, self.goal = centre, radius, grid.scale, grid.path.goal
        # The series of exp(radius x) magnifies the rounding of a far term.
        growth = int(1.5 * centre.context.ldexp(radius, grid.longest)) + 1
        terms, is_odd = grid.terms(centre, spare + growth), grid.is_odd
        terms, x = terms.widened(-_GUARD), grid.x.widened(spare + growth).times(radius).widened(-_GUARD)
        self.bits, limit = terms.bits, grid.limit(terms)
        self.series: list[tuple[int, int]] = []
        self.checks: list[complex] = []
        for n in counted(1):
            total, difference = _sum_and_difference(terms, is_odd)
            self.series.insert(0, total)
            self.checks.insert(
                0, complex(*(max(min(part, limit << 900), -limit << 900) / limit for part in difference))
            )
            terms = terms * x / n
            if n % 4 == 0:
                # A term that is this small stays negligible, once n has passed its radius x.
                kept = (abs(terms.real) + abs(terms.imag) >> growth > 2) | (abs(x.real) + abs(x.imag) >> x.bits >= n)
                terms, x, is_odd = terms[kept], x[kept], is_odd[kept]
                if not len(is_odd):
                    break

    def at(self, s: Number) -> list[Any] | None:
        """Return the first two integrals, unless s is outside the disc or the step is too coarse there."""
        mp, bits, z = s.context, self.bits, (self.centre - s) / self.radius
        if abs(rough := complex(z)) > 1 or not abs(horner(self.checks, rough)) <= 1:
            return None
        (a, b), real, imag, slope_real, slope_imag = fixed_parts(z, bits), 0, 0, 0, 0
        for c, d in self.series:
            slope_real, slope_imag = (
                (slope_real * a - slope_imag * b >> bits) + real,
                (slope_real * b + slope_imag * a >> bits) + imag,
            )
            real, imag = (real * a - imag * b >> bits) + c, (real * b + imag * a >> bits) + d
        value, slope = from_fixed(mp, real, imag, bits), from_fixed(mp, slope_real, slope_imag, bits)
        return [value * self.scale, slope * self.scale / self.radius]


class Quadrature:
    """Integrals of f(x) exp(-s x) x**n/n! over one piece, each to `bits` bits of its largest term."""

    def __init__(self, piece: Piece, work: Work) -> None:
        self.piece, self.work = piece, work
        self._paths: dict[tuple[Any, ...], _Path] = {}
        self._asked: deque[tuple[Number, int]] = deque(maxlen=_REMEMBERED)
        self._discs: deque[_Disc] = deque(maxlen=_REMEMBERED)

    def along(self, s: Number, step: Number, number: int, bits: int, count: int) -> list[list[Any]]:
        """Return the integrals for n below `count`, at `number` points that go up from s by the imaginary `step`."""
        mp = s.context
        if s.imag < 0 and number == 1:
            return [[mp.conj(value) for value in self.along(mp.conj(s), step, 1, bits, count)[0]]]
        if number == 1 and count == 2 and s.real > 0 and (row := self._in_search(s, bits)):
            rows = [row]
        else:
            path = self._path(s, s + step * (number - 1), bits)
            grids = path.grids(path.extent(s, count), 40 + 3 * number * count)
            rows = next(filter(None, (grid.rows(s, step, number, count) for grid in grids)))
        return rows if s.imag else [[mp.mpc(value.real) for value in rows[0]], *rows[1:]]

    def measured(self, mp: Context, bits: int) -> tuple[Piece, Number]:
        """Return the piece with a step at which other precisions will see all that this one saw, and its integral."""
        path = self._path(mp.zero, mp.zero, bits)
        sums = ((grid, grid.rows(mp.zero, 0, 1, 1)) for grid in path.grids(path.extent(mp.zero, 1), 43))
        level, mass = next((grid.level, rows[0][0].real) for grid, rows in sums if rows)
        return replace(self.piece, level=max(self.piece.level, level - 1)), mass

    def _path(self, s: Number, last: Number, bits: int) -> _Path:
        """Return the path for the points from s up to `last`."""
        mp, piece = s.context, self.piece
        reach = float(mp.log(abs(last))) + piece.centre if last else -math.inf
        # Near the real axis a turn is not needed, and costs about |s x| angle**2/2 nats. A small cost saves a path.
        turns = piece.angle and last and (2 * last.imag > s.real or reach < math.log(8 / piece.angle**2))
        angle = piece.angle if turns and s.real >= 0 else 0.0
        waves = not piece.angle and piece.width == 1 and piece.high is None and last.imag > 2 * s.real > 0
        # The search along evenly spaced nodes grows with the slope of s, the square of the bits and the fineness.
        steepest = max(60, _EVEN_SEARCH // bits**2 >> max(piece.level - 3, 0))
        bend = 7 - mp.mag(last.imag) if waves and steepest * s.real > last.imag else None
        # Few values of this are used, so that a search and a line share their path.
        left = 3 + 4 * math.ceil(max((reach + math.log(piece.width)) / piece.width / 4, bool(angle)))
        key = (bits, angle, left, None if s else 8, bend)
        if key not in self._paths:
            self._paths[key] = _Path(piece, self.work, *key)
        return self._paths[key]

    def _in_search(self, s: Number, bits: int) -> list[Any] | None:
        """Return the first two integrals from a disc. A new one is made only close to an earlier point."""
        for disc in self._discs:
            if bits <= disc.goal and (row := disc.at(s)):
                self.work.spend(2 * len(disc.series), bits)
                break
        else:
            near = (point for point, goal in self._asked if goal == bits and abs(s - point) < abs(s) / 6)
            before = next(near, None)
            row = None if before is None else self._from_new_disc(s, s - before, bits)
        self._asked.appendleft((s, bits))
        return row

    def _from_new_disc(self, s: Number, move: Number, bits: int) -> list[Any] | None:
        mp, path = s.context, self._path(s, s, bits)
        extent, ray = path.extent(s, 2), mp.expj(path.angle)
        if not (node := path.node(extent.summit)) or not any(node.x):
            return None
        # Over the disc the terms still decay, and the largest changes by a few nats at most.
        summit = abs(from_fixed(mp, *node.x, path.bits))
        radius = min((s / ray).real / 4, 2 / summit)
        if abs(move) > radius:
            return None
        centre = s + mp.sign(move) * radius * 0.7
        ends = [path.extent(centre + side * radius * ray, 2) for side in (-1, 1)]
        extent = extent._replace(first=min(end.first for end in ends), final=max(end.final for end in ends))
        for grid in path.grids(extent, 40 + bits // 2):
            if mp.ldexp(radius, grid.longest) > 4 * bits:
                return None
            disc = _Disc(grid, centre, radius, max(-mp.mag(radius * summit), 0))
            if row := disc.at(s):
                self._discs.appendleft(disc)
                return row
        return None
