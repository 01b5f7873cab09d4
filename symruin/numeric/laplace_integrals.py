"""The Laplace transform of a function on one interval, by the trapezoid rule after a change of variable.

The rule converges geometrically for a function that is analytic inside the interval, so the sums over the even and
the odd nodes differ by about the square root of its error. An unbounded interval is turned into the complex plane,
against the argument of s, which takes the oscillation out of exp(-s x).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from symruin.compat import cos_sin_fixed, exp_fixed, fixed_parts, ln2_fixed, pi_fixed
from symruin.errors import PrecisionError
from symruin.kinds import Context, Number
from symruin.numeric.fixed_vectors import Vector
from symruin.numeric.runtime.machine import Machine
from symruin.numeric.runtime.work import Work

_GUARD = 32  # bits, for the roundings of up to _MOST_NODES terms
# Budgets: the nodes of one sum, the halvings of its step, and the search along evenly spaced nodes.
_MOST_NODES = 200_000
_DEEPEST_LEVEL = 12
_EVEN_SEARCH = 5_000_000
# A function this many nats below its peak is not followed further: it may be too small to compute.
_VANISHED = 10**12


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


class _Path:
    """The nodes of one change of variable x(t): the logarithm of f(x) x'(t), and x, both in fixed point."""

    def __init__(
        self, piece: Piece, work: Work, bits: int, angle: float, left: int, right: int | None, bend: int | None
    ) -> None:
        self.piece, self.left, self.right, self.bend, self.work = piece, left, right, bend, work
        # Near an end other than 0, x must hold its distance from that end.
        self.machine, self.finer = Machine(bits + _GUARD, work), Machine(4 * (bits + _GUARD), work)
        mp = self.machine.mp
        self.low, self.high = piece.low(self.finer), piece.high and piece.high(self.finer)
        self.unit = mp.exp(mp.mpc(piece.centre, -angle) if angle else piece.centre)
        self.bits = bits + 2 * _GUARD + max(int(1.5 * (left * piece.width - piece.centre)), 0)
        # The step follows the precision, so two precisions never share their error.
        self.stride = mp.mpf(40 if piece.high is None else 24) / (bits + 16)
        self._nodes: dict[int, Any] = {}

    def node(self, index: int) -> tuple[tuple[int, int], tuple[int, int]] | None:
        """Return the node at t = index/2**_DEEPEST_LEVEL strides, or None where the function is 0."""
        if index not in self._nodes:
            machine, mp = self.machine, self.machine.mp
            self.work.spend(200, mp.prec)
            end, offset, slope = self._place(mp, mp.ldexp(self.stride * index, -_DEEPEST_LEVEL))
            machine = self.finer if end and mp.mag(offset) < mp.mag(end) - _GUARD // 2 else machine
            x = machine.mp.convert(end) + offset
            weight = slope * self.piece.function(machine, x) if x != end else 0
            self._nodes[index] = (fixed_parts(mp.log(weight), self.bits), fixed_parts(x, self.bits)) if weight else None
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


class Quadrature:
    """Integrals of f(x) exp(-s x) x**n/n! over one piece, each to `bits` bits of its largest term."""

    def __init__(self, piece: Piece, work: Work) -> None:
        self.piece, self.work = piece, work
        self._paths: dict[tuple[Any, ...], _Path] = {}

    def along(self, s: Number, step: Number, number: int, bits: int, count: int) -> list[list[Any]]:
        """Return the integrals for n below `count`, at `number` points that go up from s by the imaginary `step`."""
        mp = s.context
        if s.imag < 0 and number == 1:
            return [[mp.conj(value) for value in self.along(mp.conj(s), step, 1, bits, count)[0]]]
        piece, last = self.piece, s + step * (number - 1)
        angle = piece.angle if s.real >= 0 and 2 * last.imag > s.real else 0.0
        reach = float(mp.log(abs(last) * piece.width)) + piece.centre if last else 0.0
        waves = not piece.angle and piece.width == 1 and piece.high is None and last.imag > 2 * s.real > 0
        # The search along evenly spaced nodes grows with the slope of s, the square of the bits and the fineness.
        steepest = max(60, _EVEN_SEARCH // bits**2 >> max(piece.level - 3, 0))
        bend = 7 - mp.mag(last.imag) if waves and steepest * s.real > last.imag else None
        key = (bits, angle, 3 + 4 * max(math.ceil(reach / piece.width / 4), 0), None if s else 8, bend)
        if key not in self._paths:
            self._paths[key] = _Path(piece, self.work, *key)
        path = self._paths[key]
        first, final, peak = self._extent(path, s, bits, count)
        for level in range(max(piece.level, 3), _DEEPEST_LEVEL + 1):
            indices = range(first, final + 1, 1 << _DEEPEST_LEVEL - level)
            if len(indices) > _MOST_NODES:
                break
            if rows := self._sums(path, indices, peak, s, step, number, bits, count):
                scale = mp.exp(peak) * mp.ldexp(path.stride, -level)
                return [[value * scale for value in row] for row in rows]
        raise PrecisionError("an integral of the density does not settle: it may have a spike, a jump or a kink")

    def _extent(self, path: _Path, s: Number, bits: int, count: int) -> tuple[int, int, int]:
        """Return the first and the last index that matter, and the logarithm of the largest term."""
        real, imag = fixed_parts(s, path.bits)
        nats, jump = int(0.7 * bits) + 12, 1 << _DEEPEST_LEVEL - max(self.piece.level - 3, 0)
        searched = not self.piece.unimodal and path.high is None
        sizes: dict[int, list[int]] = {}
        peaks: list[Any] = [-math.inf, -math.inf]
        for direction in (-1, 1):
            for index in range(0, direction * jump * _MOST_NODES // 8, direction * jump):
                t = float(path.stride) * index / 2**_DEEPEST_LEVEL
                node, decay = path.node(index), 0
                if node is not None:
                    (weight, _), (x, y) = node
                    decay = (real * x - imag * y) >> 2 * path.bits
                    size = (weight >> path.bits) - decay
                    power = (count - 1) * int(0.7 * (max(abs(x), abs(y)).bit_length() - path.bits))
                    sizes[index] = [size, size + power]
                    peaks = list(map(max, peaks, sizes[index]))
                    if any(size > peak - nats for size, peak in zip(sizes[index], peaks, strict=True)):
                        if path.right is not None and t > path.right + 14:
                            raise PrecisionError("an integral of the density converges too slowly, or not at all")
                        continue
                if node is not None and size < peaks[0] - _VANISHED:
                    done = True
                elif path.high is not None:
                    done = abs(t) > math.log(nats)
                elif direction < 0:
                    done = not searched or t < -path.left - math.log(nats)
                else:
                    done = not searched or decay > nats - peaks[0] or (path.bend is None and t > (path.right or 60) + 4)
                if done:
                    break
            else:
                raise PrecisionError("an integral of the density converges too slowly, or not at all")
        kept = [i for i, pair in sizes.items() if any(a > b - nats for a, b in zip(pair, peaks, strict=True))]
        return (min(kept) - jump, max(kept) + jump, peaks[0]) if kept else (0, 0, 0)

    def _sums(
        self, path: _Path, indices: range, peak: int, s: Number, step: Number, number: int, bits: int, count: int
    ) -> list[list[Any]] | None:
        """Return the sums divided by exp(peak), or None if the step is too coarse."""
        mp, places = s.context, path.bits
        self.work.require(len(indices) * (40 + 3 * number * count), places)
        nodes = {place: node for place, index in enumerate(indices) if (node := path.node(index))}
        if not nodes:
            return [[mp.zero] * count] * number
        self.work.spend(len(nodes) * (40 + 3 * number * count), places)
        logs, x = (Vector.of_parts([node[part] for node in nodes.values()], places) for part in (0, 1))
        signs = Vector.of_parts([((-1) ** place, 0) for place in nodes], 0).real
        # Far out, a power of x magnifies a term that fixed point would round to 0.
        longest = max(max(abs(x.real)), max(abs(x.imag))).bit_length() - places
        spare = (count - 1) * abs(longest)
        exponents, x = _widened(logs - x * s - peak, spare), _widened(x, spare)
        terms, turn = _exp(exponents, bits + _GUARD + spare), _exp(x * -step, bits + _GUARD) if number > 1 else None
        rows: list[list[Any]] = []
        limits: list[Any] = []
        for k in range(number):
            row, moment = [], terms
            for n in range(count):
                moment = moment * x / n if n else moment
                if len(limits) == n:
                    size = Vector(abs(moment.real), abs(moment.imag), moment.bits).total(mp)
                    limits.append(mp.ldexp(abs(size), -(bits * (5 if self.piece.unimodal else 7)) // 9))
                if (k % 4 == 0 or k == number - 1) and abs(moment.total(mp, signs)) > limits[n]:
                    return None
                row.append(moment.total(mp))
            rows.append(row)
            terms = terms * turn if turn is not None else terms
        return rows


def _widened(vector: Vector, extra: int) -> Vector:
    return Vector(vector.real << extra, vector.imag << extra, vector.bits + extra)


def _exp(vector: Vector, bits: int) -> Vector:
    """Return the exponential of each entry, right to about `bits` binary places."""
    drop, parts = vector.bits - bits, []
    ln2, quarter, floor = ln2_fixed(bits), pi_fixed(bits - 1), -bits << bits
    for real, imag in zip(vector.real >> drop, vector.imag >> drop, strict=True):
        if real > -floor:
            raise PrecisionError("the density has a spike too narrow to integrate")
        size = exp_fixed(real, bits, ln2) if real > floor else 0
        cos, sin = cos_sin_fixed(imag, bits, quarter) if imag and size else (1 << bits, 0)
        parts.append((size * cos >> bits << drop, size * sin >> bits << drop))
    return Vector.of_parts(parts, vector.bits)
